package session

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/descope"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// bearerTokens gives each token to the one issuer that it names, or else to Kubernetes.
type bearerTokens struct {
	descope *descope.Provider // Nil without Descope.
	// byIssuer has each OIDC issuer's URL. The verifier is nil for one that has no audience.
	byIssuer   map[string]*token.Verifier
	verifiers  []*token.Verifier // Of all those.
	kubernetes access.TokenAuthenticator
}

func (b *bearerTokens) authenticate(ctx context.Context, raw string) (access.Identity, error) {
	if err := token.CheckSize(raw); err != nil {
		return access.Identity{}, err
	}
	for _, verifier := range b.verifiers { // This saves parsing it.
		if v, ok := verifier.Recall(ctx, raw); ok {
			return v.Identity, nil
		}
	}
	if err := token.CheckSecret(raw); err != nil {
		return access.Identity{}, err
	}
	c := token.Unverified(raw)
	if descope.IsRefreshToken(c) || b.descope != nil && b.descope.IsRefreshToken(c) {
		return access.Identity{}, refusal.BadCredential("the token is a refresh token, not a session token")
	}
	if verifier := b.verifierOf(c); verifier != nil {
		v, err := verifier.Verify(ctx, raw)
		return v.Identity, err
	}
	if _, isConfigured := b.byIssuer[c.Text("iss")]; isConfigured { // The cluster may trust it too, but knows nothing of its required claims.
		return access.Identity{}, refusal.BadCredential("%s only signs browsers in here, since no audience is set for it; "+
			"use a personal credential from /auth/credentials", c.Text("iss"))
	}
	id, err := access.Identity{}, token.ErrOtherIssuer
	if b.kubernetes != nil {
		id, err = b.kubernetes.AuthenticateToken(ctx, access.NewToken(raw))
	}
	if refusal.IsBadCredential(err) {
		err = b.explain(c.Text("iss"), err)
	}
	return id, err
}

func (b *bearerTokens) verifierOf(c token.Claims) *token.Verifier {
	// A project that is also an OIDC issuer keeps its session tokens, and leaves it the others.
	oidc := b.byIssuer[c.Text("iss")]
	if b.descope != nil && (b.descope.IsSessionToken(c) || oidc == nil && b.descope.HasIssued(c)) {
		return b.descope.Sessions()
	}
	return oidc
}

// explain does not blame Kubernetes for a token that was plainly meant for a configured issuer.
func (b *bearerTokens) explain(iss string, refused error) error {
	for _, configured := range slices.Sorted(maps.Keys(b.byIssuer)) {
		if strings.EqualFold(strings.TrimRight(iss, "/"), strings.TrimRight(configured, "/")) {
			return refusal.BadCredential("the token's issuer is %.200q, and mlgate is set to %q; they must be exactly the same", iss, configured)
		}
	}
	return refused
}
