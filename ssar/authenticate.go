package ssar

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/memo"
)

const (
	maxIdentities    = 10_000
	identityLifetime = 10 * time.Second
	maxTokenBytes    = 64 << 10
	// identityQueueTime is how long a token may wait behind others that turn out to be valid.
	identityQueueTime = 25 * time.Second
)

var errTokenRefused = fmt.Errorf("%w: Kubernetes does not accept this token; it may have expired", access.ErrBadCredential)

// AuthenticateToken asks the API server whose token this is, with a SelfSubjectReview
// (Kubernetes 1.28 or later). The identity's ID is the user's UID, or else their name.
//
// The answer is remembered for 10 seconds, for at most 10,000 tokens. That adds nothing to
// the delay of a revocation: the identity carries the token, which every access review presents again.
//
// Calls about tokens that the API server refuses are limited. During a flood of them, a
// token that was never accepted may have to wait, or get an error like that of an outage.
func (c *Client) AuthenticateToken(ctx context.Context, token access.Token) (access.Identity, error) {
	if token.IsZero() {
		return access.Identity{}, access.ErrNoCredential
	}
	key := tokenKey(token)
	id, ok := c.identities.get(key)
	if !ok {
		err := checkToken(token)
		if err != nil {
			return access.Identity{}, err
		}
		id, err = c.identities.load(ctx, key, func(ctx context.Context) (access.Identity, time.Time, error) {
			id, err := c.tokens.check(ctx, token, func() (access.Identity, error) { return c.whoIs(ctx, token) })
			return id, id.Expires, err
		})
		if err != nil {
			return access.Identity{}, err
		}
	}
	id.Token = token
	return id, nil
}

func (c *Client) whoIs(ctx context.Context, token access.Token) (access.Identity, error) {
	const kind = "SelfSubjectReview"
	var response struct {
		Kind   string `json:"kind"`
		Status struct {
			UserInfo struct {
				Username string   `json:"username"`
				UID      string   `json:"uid"`
				Groups   []string `json:"groups"`
			} `json:"userInfo"`
		} `json:"status"`
	}
	err := c.do(ctx, call{
		path:  "/apis/authentication.k8s.io/v1/selfsubjectreviews",
		body:  []byte(`{"apiVersion":"authentication.k8s.io/v1","kind":"SelfSubjectReview"}`),
		token: token,
		via:   c.unprovenTransport,
	}, &response)

	user := response.Status.UserInfo
	switch {
	case errors.Is(err, access.ErrBadCredential):
		return access.Identity{}, err
	case err != nil:
		return access.Identity{}, fmt.Errorf("ssar: %s: %w", kind, err)
	case response.Kind != kind || user.Username == "":
		return access.Identity{}, fmt.Errorf("ssar: %w", wrongKind(response.Kind, kind))
	case user.Username == "system:anonymous":
		return access.Identity{}, errTokenRefused
	}
	return access.Identity{
		Source:   access.SourceKubernetes,
		ID:       cmp.Or(user.UID, user.Username),
		User:     user.Username,
		Username: user.Username,
		Groups:   user.Groups,
		Expires:  expiry(token),
	}, nil
}

func tokenKey(token access.Token) key { return memo.NewDigest(nil, token.Reveal()) }

// checkToken refuses what the API server would not read as the whole token. It cuts one at
// a space, and takes an empty one for an anonymous request.
func checkToken(token access.Token) error {
	secret := token.Reveal()
	if len(secret) > maxTokenBytes {
		return fmt.Errorf("%w: the token is over the limit of %d KB", access.ErrBadCredential, maxTokenBytes>>10)
	}
	for i := range len(secret) {
		if secret[i] <= ' ' || secret[i] > '~' {
			return fmt.Errorf("%w: the token has a space, a line break or a character outside ASCII", access.ErrBadCredential)
		}
	}
	return nil
}

// expiry returns the exp claim of a JWT, and the zero time for any other token. The claim is
// not verified, so it may count only against the token.
func expiry(token access.Token) time.Time {
	parts := strings.SplitN(token.Reveal(), ".", 4)
	if len(parts) != 3 {
		return time.Time{}
	}
	var claims struct {
		Expires float64 `json:"exp"`
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	if err != nil || json.Unmarshal(payload, &claims) != nil || claims.Expires <= 0 {
		return time.Time{}
	}
	return time.Unix(int64(claims.Expires), 0)
}
