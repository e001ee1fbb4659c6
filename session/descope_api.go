package session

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
)

// maxRateLimitPause bounds how long a Retry-After is obeyed.
const maxRateLimitPause = time.Minute

var errorCodePattern = regexp.MustCompile(`^[A-Z][0-9]{6}$`)

// descopeAPI speaks Descope's HTTP protocol. It never retries: with rotation, a refresh that
// is sent twice looks like theft and ends the login.
type descopeAPI struct {
	client    *http.Client
	baseURL   string
	projectID string

	pausedUntil sync.Map // From each of the few paths to a time.Time.
}

func (a *descopeAPI) keys(ctx context.Context) (jwk.Set, error) {
	data, err := get(ctx, a.client, a.baseURL+"/v2/keys/"+a.projectID)
	if err != nil {
		return nil, err
	}
	return parseKeys(data)
}

func (a *descopeAPI) Refresh(ctx context.Context, refreshToken string) (sessionToken, rotatedToken string, err error) {
	return a.obtainTokens(ctx, "/v1/auth/refresh", refreshToken)
}

func (a *descopeAPI) ExchangeKey(ctx context.Context, accessKey string) (string, error) {
	sessionToken, _, err := a.obtainTokens(ctx, "/v1/auth/accesskey/exchange", accessKey)
	return sessionToken, err
}

func (a *descopeAPI) Logout(ctx context.Context, refreshToken string) error {
	res, err := a.call(ctx, http.MethodPost, "/v1/auth/logout", refreshToken)
	if err == nil && len(res.body) > 0 && !json.Valid(res.body) {
		return errors.New("the response from Descope to a logout is not JSON")
	}
	return err
}

func (a *descopeAPI) Me(ctx context.Context, refreshToken string) (email, name string, err error) {
	res, err := a.call(ctx, http.MethodGet, "/v1/auth/me", refreshToken)
	if err != nil {
		return "", "", err
	}
	var user struct {
		ID    string `json:"userId"`
		Email string `json:"email"`
		Name  string `json:"name"`
	}
	if json.Unmarshal(res.body, &user) != nil || user.ID == "" {
		return "", "", errors.New("the response from Descope has no user")
	}
	return user.Email, user.Name, nil
}

// obtainTokens finds each token in the body or in a cookie, as the project's settings have it.
func (a *descopeAPI) obtainTokens(ctx context.Context, path, secret string) (sessionToken, refreshToken string, err error) {
	res, err := a.call(ctx, http.MethodPost, path, secret)
	if err != nil {
		return "", "", err
	}
	var body struct {
		Session string `json:"sessionJwt"`
		Refresh string `json:"refreshJwt"`
	}
	_ = json.Unmarshal(res.body, &body) // A body that is not JSON has no token.
	sessionToken = cmp.Or(body.Session, res.cookie(sessionCookie))
	refreshToken = cmp.Or(body.Refresh, res.cookie(refreshCookie))
	if sessionToken == "" {
		err = fmt.Errorf("the response from Descope to %s has no session token", path)
	}
	return sessionToken, refreshToken, err
}

func (a *descopeAPI) call(ctx context.Context, method, path, secret string) (_ response, err error) {
	defer func() { err = refusal.OfService("Descope", err) }()
	paused, _ := a.pausedUntil.Load(path)
	if until, _ := paused.(time.Time); time.Now().Before(until) {
		return response{}, fmt.Errorf("waiting out Descope's rate limit on %s", path)
	}
	var body io.Reader = http.NoBody
	if method == http.MethodPost {
		body = strings.NewReader("{}")
	}
	request, err := http.NewRequestWithContext(ctx, method, a.baseURL+path, body)
	if err != nil {
		return response{}, err
	}
	request.Header.Set("Authorization", "Bearer "+a.projectID+":"+secret)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Descope-Project-Id", a.projectID)
	res, err := send(a.client, request)
	if err != nil {
		return response{}, err
	}
	return res, a.failure(path, res)
}

// failure takes a response for a refusal only if it is in Descope's own shape. A 403 from a
// firewall on the way must not sign anyone out.
func (a *descopeAPI) failure(path string, res response) error {
	switch res.status {
	case http.StatusOK, http.StatusNoContent:
		return nil
	case http.StatusTooManyRequests:
		if seconds, err := strconv.ParseUint(res.header.Get("Retry-After"), 10, 32); err == nil {
			a.pausedUntil.Store(path, time.Now().Add(min(time.Duration(seconds)*time.Second, maxRateLimitPause)))
		}
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		var body struct {
			Code string `json:"errorCode"`
		}
		if json.Unmarshal(res.body, &body) == nil && errorCodePattern.MatchString(body.Code) {
			return badCredential("Descope refused it with %s", body.Code)
		}
	}
	return fmt.Errorf("the response from Descope to %s has status %d", path, res.status)
}
