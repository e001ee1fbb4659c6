package session

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwk"

	"github.com/mlgate/mlgate/access"
)

// A DescopeClient makes the calls that a Manager needs of Descope. An error must wrap
// [access.ErrBadCredential] if Descope refused the credential, and only then; any other is
// taken for an outage. No error may quote a credential.
type DescopeClient interface {
	// Verify checks the signature of a session or refresh token, and is called for every
	// request. The Manager checks the token's issuer, kind, audience and expiry itself.
	Verify(ctx context.Context, token string) error
	// Refresh returns a new session token, and a new refresh token if the old one is spent.
	Refresh(ctx context.Context, refreshToken string) (sessionToken, rotatedToken string, err error)
	// Logout revokes a refresh token.
	Logout(ctx context.Context, refreshToken string) error
	// Me returns the labels of a refresh token's user.
	Me(ctx context.Context, refreshToken string) (email, name string, err error)
	// ExchangeKey returns a session token for an access key.
	ExchangeKey(ctx context.Context, accessKey string) (sessionToken string, err error)
}

// descopeCalls is the part of a [DescopeClient] that the built-in client has. It leaves
// signatures to a keySet.
type descopeCalls interface {
	Refresh(ctx context.Context, refreshToken string) (sessionToken, rotatedToken string, err error)
	Logout(ctx context.Context, refreshToken string) error
	Me(ctx context.Context, refreshToken string) (email, name string, err error)
	ExchangeKey(ctx context.Context, accessKey string) (sessionToken string, err error)
}

// A project is the configured Descope project. It reports each call to its observer.
type project struct {
	issuer  *issuer
	calls   descopeCalls
	observe func(operation string, duration time.Duration, err error)
}

func (d Descope) withDefaults() Descope {
	host := "api.descope.com"
	// A long project ID has its region in its second to fifth characters.
	if len(d.ProjectID) >= 32 {
		host = "api." + d.ProjectID[1:5] + ".descope.com"
	}
	d.BaseURL = strings.TrimRight(cmp.Or(d.BaseURL, "https://"+host), "/")
	d.UsernameClaim = cmp.Or(d.UsernameClaim, "sub")
	return d
}

func newProject(config Descope, client *http.Client, observe func(string, time.Duration, error), logger *slog.Logger) *project {
	p := &project{
		issuer: &issuer{
			source:        access.SourceDescope,
			project:       config.ProjectID,
			audience:      config.Audience,
			usernameClaim: config.UsernameClaim,
			selfReview:    config.SelfReview,
			client:        config.Client,
		},
		calls:   config.Client,
		observe: observe,
	}
	if config.Client == nil {
		api := &descopeAPI{client: client, baseURL: config.BaseURL, projectID: config.ProjectID}
		p.calls = api
		p.issuer.keys = newKeySet(access.SourceDescope, func(ctx context.Context) (_ jwk.Set, err error) {
			defer p.report("keys", time.Now(), &err)
			return api.keys(ctx)
		}, logger)
	}
	return p
}

func (p *project) refresh(ctx context.Context, refreshToken string) (sessionToken, rotatedToken string, err error) {
	defer p.report("refresh", time.Now(), &err)
	return p.calls.Refresh(ctx, refreshToken)
}

func (p *project) logout(ctx context.Context, refreshToken string) (err error) {
	defer p.report("logout", time.Now(), &err)
	return p.calls.Logout(ctx, refreshToken)
}

func (p *project) me(ctx context.Context, refreshToken string) (email, name string, err error) {
	defer p.report("me", time.Now(), &err)
	return p.calls.Me(ctx, refreshToken)
}

func (p *project) exchange(ctx context.Context, accessKey string) (sessionToken string, err error) {
	defer p.report("exchange", time.Now(), &err)
	return p.calls.ExchangeKey(ctx, accessKey)
}

func (p *project) report(operation string, start time.Time, err *error) {
	if p.observe != nil {
		p.observe(operation, time.Since(start), *err)
	}
}

// namesProject reports whether iss has one of the forms that Descope gives a project: the
// bare ID, or a URL with the ID as its last or next-to-last segment. The host varies with
// the region and custom domain, and proves nothing: the project's own keys do.
func namesProject(iss, projectID string) bool {
	if iss == projectID {
		return true
	}
	u, err := url.Parse(iss)
	if err != nil || u.Host == "" {
		return false
	}
	segments := strings.Split(strings.Trim(u.Path, "/"), "/")
	return slices.Contains(segments[max(len(segments)-2, 0):], projectID)
}
