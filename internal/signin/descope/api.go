package descope

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwk"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/keyset"
	"github.com/mlgate/mlgate/internal/signin/login"
)

// maxRateLimitPause bounds how long a Retry-After is obeyed.
const maxRateLimitPause = time.Minute

var errorCodePattern = regexp.MustCompile(`^[A-Z][0-9]{6}$`)

// api speaks Descope's HTTP protocol. It never retries: with rotation, a refresh that
// is sent twice looks like theft and ends the login.
type api struct {
	client    *http.Client
	baseURL   string
	projectID string

	pausedUntil sync.Map // From each of the few paths to a time.Time.
}

func (a *api) keys(ctx context.Context) (jwk.Set, error) {
	data, err := fetch.Get(ctx, a.client, a.baseURL+"/v2/keys/"+a.projectID)
	if err != nil {
		return nil, err
	}
	return keyset.Parse(data)
}

func (a *api) refresh(ctx context.Context, refreshToken string) (login.Login, error) {
	return a.obtainTokens(ctx, "/v1/auth/refresh", refreshToken)
}

func (a *api) ExchangeKey(ctx context.Context, accessKey string) (string, error) {
	issued, err := a.obtainTokens(ctx, "/v1/auth/accesskey/exchange", accessKey)
	return issued.Session, err
}

func (a *api) Logout(ctx context.Context, refreshToken string) error {
	res, err := a.call(ctx, http.MethodPost, "/v1/auth/logout", refreshToken)
	if err == nil && len(res.Body) > 0 && !json.Valid(res.Body) {
		return errors.New("the response from Descope to a logout is not JSON")
	}
	return err
}

func (a *api) Me(ctx context.Context, refreshToken string) (email, name string, err error) {
	res, err := a.call(ctx, http.MethodGet, "/v1/auth/me", refreshToken)
	if err != nil {
		return "", "", err
	}
	var user struct {
		ID    string `json:"userId"`
		Email string `json:"email"`
		Name  string `json:"name"`
	}
	if json.Unmarshal(res.Body, &user) != nil || user.ID == "" {
		return "", "", errors.New("the response from Descope has no user")
	}
	return user.Email, user.Name, nil
}

// obtainTokens finds each token in the body or in a cookie, as the project's settings have it.
func (a *api) obtainTokens(ctx context.Context, path, secret string) (issued login.Login, err error) {
	res, err := a.call(ctx, http.MethodPost, path, secret)
	if err != nil {
		return issued, err
	}
	var body struct {
		Session       string  `json:"sessionJwt"`
		Refresh       string  `json:"refreshJwt"`
		RefreshCookie string  `json:"cookieName"`
		NextRefresh   float64 `json:"nextRefreshSeconds"`
	}
	_ = json.Unmarshal(res.Body, &body) // A body that is not JSON has no token.
	issued.Session = cmp.Or(body.Session, res.Cookie(sessionCookie))
	issued.Refresh = cmp.Or(body.Refresh, res.Cookie(body.RefreshCookie), res.Cookie(refreshCookie))
	issued.RefreshBy = login.After(body.NextRefresh)
	if issued.Session == "" {
		err = fmt.Errorf("the response from Descope to %s has no session token", path)
	}
	return issued, err
}

func (a *api) call(ctx context.Context, method, path, secret string) (_ fetch.Response, err error) {
	defer func() { err = refusal.OfService("Descope", err) }()
	paused, _ := a.pausedUntil.Load(path)
	if until, _ := paused.(time.Time); time.Now().Before(until) {
		return fetch.Response{}, fmt.Errorf("waiting out Descope's rate limit on %s", path)
	}
	var body io.Reader = http.NoBody
	if method == http.MethodPost {
		body = strings.NewReader("{}")
	}
	request, err := http.NewRequestWithContext(ctx, method, a.baseURL+path, body)
	if err != nil {
		return fetch.Response{}, err
	}
	request.Header.Set("Authorization", "Bearer "+a.projectID+":"+secret)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Descope-Project-Id", a.projectID)
	res, err := fetch.Send(a.client, request)
	if err != nil {
		return fetch.Response{}, err
	}
	return res, a.failure(path, res)
}

// failure takes a response for a refusal only if it is in Descope's own shape. A 403 from a
// firewall on the way must not sign anyone out.
func (a *api) failure(path string, res fetch.Response) error {
	switch res.Status {
	case http.StatusOK, http.StatusNoContent:
		return nil
	case http.StatusTooManyRequests:
		if seconds, err := strconv.ParseUint(res.Header.Get("Retry-After"), 10, 32); err == nil {
			a.pausedUntil.Store(path, time.Now().Add(min(time.Duration(seconds)*time.Second, maxRateLimitPause)))
		}
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		var body struct {
			Code string `json:"errorCode"`
		}
		if json.Unmarshal(res.Body, &body) == nil && errorCodePattern.MatchString(body.Code) {
			return refusal.BadCredential("Descope refused it with %s", body.Code)
		}
	}
	return fmt.Errorf("the response from Descope to %s has status %d", path, res.Status)
}
