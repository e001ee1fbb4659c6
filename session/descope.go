package session

import "context"

// Descope describes a Descope project.
type Descope struct {
	// ProjectID is required.
	ProjectID string
	// BaseURL is the project's custom domain. It defaults to Descope's API in the project's region.
	BaseURL string
	// Audience, if set, must be in the aud claim of session tokens. If not, an access key is
	// refused if it has an audience other than the project.
	Audience string
	// UsernameClaim names the claim for [access.Identity.Username], which is the email or
	// else the ID where a token lacks it. It defaults to "sub".
	UsernameClaim string
	// SelfReview has the cluster judge callers by their own tokens, which it must be
	// configured to trust. See [access.Identity.Token].
	SelfReview bool
	// Client, if set, replaces the built-in client, as with one made from Descope's SDK.
	Client DescopeClient
}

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

func (d Descope) enabled() bool { return d.ProjectID != "" }
