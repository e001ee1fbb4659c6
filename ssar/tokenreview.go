package ssar

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

// audience is what a pod projects a token for, so that mlgate accepts it and the API server does not.
const audience = "mlgate"

// looksProjected reports whether token claims to be a service account's, for mlgate, and not
// to have expired. It only decides whether a TokenReview is worth a call.
func looksProjected(token access.Token) bool {
	var claims struct {
		Subject  string `json:"sub"`
		Audience any    `json:"aud"`
	}
	if !readClaims(token, &claims) || !strings.HasPrefix(claims.Subject, "system:serviceaccount:") {
		return false
	}
	if expires := expiry(token); !expires.IsZero() && !time.Now().Before(expires) {
		return false
	}
	audiences, _ := claims.Audience.([]any)
	return claims.Audience == audience || slices.Contains(audiences, audience)
}

// reviewToken asks with mlgate's own credential whose token this is.
func (c *Client) reviewToken(ctx context.Context, token access.Token) (access.Identity, error) {
	const kind = "TokenReview"
	body, err := json.Marshal(map[string]any{
		"apiVersion": "authentication.k8s.io/v1", "kind": kind,
		"spec": map[string]any{"token": token.Reveal(), "audiences": []string{audience}},
	})
	if err != nil {
		return access.Identity{}, fmt.Errorf("ssar: %s: %w", kind, err)
	}
	var response struct {
		Kind   string `json:"kind"`
		Status struct {
			Authenticated bool     `json:"authenticated"`
			Audiences     []string `json:"audiences"`
			User          userInfo `json:"user"`
		} `json:"status"`
	}
	err = c.do(ctx, call{path: "/apis/authentication.k8s.io/v1/tokenreviews", body: body, inBody: token}, &response)

	id := response.Status.User.identity(token)
	switch {
	case hasStatus(err, http.StatusForbidden):
		return access.Identity{}, mayNotReviewTokens()
	case err != nil:
		return access.Identity{}, fmt.Errorf("ssar: %s: %w", kind, err)
	case response.Kind != kind:
		return access.Identity{}, fmt.Errorf("ssar: %w", wrongKind(response.Kind, kind))
	case !response.Status.Authenticated, !slices.Contains(response.Status.Audiences, audience):
		return access.Identity{}, errTokenRefused
	case id.ServiceAccountNamespace() == "": // Another kind of token may have scopes, which a review by name would lose.
		return access.Identity{}, errTokenRefused
	}
	return id, nil
}

// mayNotReviewTokens is a 401 and not an outage: the permission is optional, no retry helps, and
// anyone can forge a token that leads here, so it must count as junk.
func mayNotReviewTokens() error {
	err := refusal.Unauthenticated("mlgate cannot check a token for the audience %q, because its own account may not "+
		"create tokenreviews.authentication.k8s.io. Ask its administrator to grant that, or use the pod's default token.", audience)
	err.Cause = access.ErrBadCredential
	return err
}
