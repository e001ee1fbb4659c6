package session

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
)

// errOtherIssuer is the one refusal after which a token may be shown to Kubernetes.
var errOtherIssuer = badCredential("the token is not from an issuer that is accepted here")

// An issuer signs tokens: it is the Descope project, or an OIDC provider.
type issuer struct {
	source        string
	project       string // Set for Descope only.
	audience      string
	usernameClaim string
	selfReview    bool

	// One of these checks signatures.
	keys   *keySet
	client DescopeClient
}

// checkSignature returns the keys that it went by, or nil if a user's client decided.
func (i *issuer) checkSignature(ctx context.Context, token jwt) (*publishedKeys, error) {
	if i.keys == nil {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return nil, i.client.Verify(ctx, token.raw)
	}
	return i.keys.verify(ctx, token)
}

// verified is what a good token says.
type verified struct {
	identity access.Identity
	due      time.Time
	issuer   *issuer
	keys     *publishedKeys
}

// A verifier checks the tokens of all configured issuers.
type verifier struct {
	descope *issuer            // Nil without Descope.
	oidc    map[string]*issuer // By URL.
	mapping claimMapping
	known   *memory[*verified]
}

func newVerifier(config Config, client *http.Client, logger *slog.Logger) *verifier {
	v := &verifier{
		oidc: map[string]*issuer{},
		mapping: claimMapping{
			agent:        cmp.Or(config.AgentClaim, "agent_id"),
			agentSession: cmp.Or(config.AgentSessionClaim, "agent_session_id"),
		},
		known: newMemory[*verified](),
	}
	for _, provider := range config.Issuers {
		v.oidc[provider.URL] = newOIDCIssuer(provider, client, logger)
	}
	return v
}

// verify checks a token that a caller presents.
func (v *verifier) verify(ctx context.Context, raw string) (*verified, error) {
	if err := checkSize(raw); err != nil {
		return nil, err
	}
	if known := v.recall(ctx, raw); known != nil {
		return known, nil
	}
	if err := checkSecret(raw); err != nil {
		return nil, err
	}
	token, ok := parseJWT(raw)
	if !ok {
		return nil, errOtherIssuer
	}
	kind, provider := token.claims.text("drn"), v.oidc[token.claims.text("iss")]
	switch {
	case kind == kindRefresh:
		return nil, badCredential("the token is a refresh token, not a session token")
	case kind == kindSession && v.isDescopes(token):
		return v.check(ctx, v.descope, token)
	case provider != nil:
		return v.check(ctx, provider, token)
	case v.isDescopes(token):
		return nil, badCredential("the token is not a session token")
	}
	return nil, errOtherIssuer
}

// verifySession is verify for where only a Descope session token belongs.
func (v *verifier) verifySession(ctx context.Context, raw string) (*verified, error) {
	result, err := v.verify(ctx, raw)
	if err == nil && result.issuer != v.descope {
		return nil, errOtherIssuer
	}
	return result, err
}

// verifyRefresh checks a refresh token offline, so that forged ones cost no call to Descope.
func (v *verifier) verifyRefresh(ctx context.Context, raw string) (claims, error) {
	if err := checkSecret(raw); err != nil {
		return nil, err
	}
	token, ok := parseJWT(raw)
	if !ok || !v.isRefreshToken(token) {
		return nil, badCredential("the refresh token is not one of this Descope project")
	}
	if err := token.claims.checkTimes(time.Now()); err != nil {
		return nil, err
	}
	if _, err := v.descope.checkSignature(ctx, token); err != nil {
		return nil, err
	}
	return token.claims, nil
}

// verifyIssued checks a session token that came straight from Descope. If it is bad, that is
// Descope's fault and not the caller's.
func (v *verifier) verifyIssued(ctx context.Context, raw string) (*verified, error) {
	if err := checkSize(raw); err != nil {
		return nil, err
	}
	if known := v.recall(ctx, raw); known != nil && known.issuer == v.descope {
		return known, nil
	}
	token, ok := parseJWT(raw)
	if !ok || !v.isDescopes(token) || token.claims.text("drn") == kindRefresh {
		return nil, fmt.Errorf("the response from Descope has no session token of project %s", v.descope.project)
	}
	if v.descope.keys != nil {
		if err := v.descope.keys.expect(ctx, token.keyID); err != nil {
			return nil, err
		}
	}
	result, err := v.check(ctx, v.descope, token)
	if isBad(err) {
		return nil, fmt.Errorf("the session token from Descope is unusable: %s", err.Error())
	}
	return result, err
}

// recall returns an earlier verdict, as long as the keys behind it are the current ones.
func (v *verifier) recall(ctx context.Context, raw string) *verified {
	known, ok := v.known.get(raw)
	if !ok {
		return nil
	}
	if keys, err := known.issuer.keys.current(ctx); err != nil || keys != known.keys {
		return nil
	}
	return known
}

func (v *verifier) check(ctx context.Context, from *issuer, token jwt) (*verified, error) {
	if err := token.claims.checkTimes(time.Now()); err != nil {
		return nil, err
	}
	keys, err := from.checkSignature(ctx, token)
	if err != nil {
		return nil, err
	}
	if err := token.claims.checkAudience(from.audience); err != nil {
		return nil, err
	}
	if token.claims["cnf"] != nil {
		return nil, badCredential("the token is bound to a key, and proofs of possession are not supported")
	}
	id, err := v.mapping.identity(from, token.claims)
	if err != nil {
		return nil, err
	}
	result := &verified{identity: id, due: token.claims.due(), issuer: from, keys: keys}
	// A user's client is asked every time, because only it knows when a key is revoked.
	if keys != nil {
		v.known.put(token.raw, result, id.Expires)
	}
	return result, nil
}

func (v *verifier) isDescopes(token jwt) bool {
	return v.descope != nil && namesProject(token.claims.text("iss"), v.descope.project)
}

func (v *verifier) isRefreshToken(token jwt) bool {
	return v.isDescopes(token) && token.claims.text("drn") == kindRefresh
}
