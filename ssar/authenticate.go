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
// The API server refuses a service account's token that is only for the audience "mlgate", so
// that one is checked with a TokenReview. Its identity has no Token, and so outlasts a
// revocation of the token by up to those 10 seconds.
//
// Calls about tokens that the API server refuses are limited. During a flood of them, a
// token that was never accepted may have to wait, or get an error like that of an outage.
func (c *Client) AuthenticateToken(ctx context.Context, token access.Token) (access.Identity, error) {
	if token.IsZero() {
		return access.Identity{}, access.ErrNoCredential
	}
	key := tokenKey(token)
	owner, ok := c.identities.get(key)
	if !ok {
		err := checkToken(token)
		if err != nil {
			return access.Identity{}, err
		}
		owner, err = c.identities.load(ctx, key, func(ctx context.Context) (tokenOwner, time.Time, error) {
			owner, err := c.tokens.check(ctx, token, func() (tokenOwner, error) { return c.findOwner(ctx, token) })
			return owner, owner.id.Expires, err
		})
		if err != nil {
			return access.Identity{}, err
		}
	}
	if owner.selfReview {
		owner.id.Token = token
	}
	return owner.id, nil
}

// A tokenOwner is what is cached about a token. It does not hold the token.
type tokenOwner struct {
	id         access.Identity
	selfReview bool // The API server accepts the token as a credential.
}

// findOwner tries the self review first, which needs no permission. Only the API server knows
// its own audiences.
func (c *Client) findOwner(ctx context.Context, token access.Token) (tokenOwner, error) {
	key := tokenKey(token)
	if _, known := c.projected.Get(key); !known {
		id, err := c.whoIs(ctx, token)
		if !errors.Is(err, access.ErrBadCredential) || !looksProjected(token) {
			return tokenOwner{id: id, selfReview: true}, err
		}
	}
	id, err := c.reviewToken(ctx, token)
	if err == nil {
		c.projected.Put(key, struct{}{}, earliest(time.Now().Add(acceptedLifetime), id.Expires))
	}
	return tokenOwner{id: id}, err
}

type userInfo struct {
	Username string   `json:"username"`
	UID      string   `json:"uid"`
	Groups   []string `json:"groups"`
}

func (u userInfo) identity(token access.Token) access.Identity {
	return access.Identity{
		Source:   access.SourceKubernetes,
		ID:       cmp.Or(u.UID, u.Username),
		User:     u.Username,
		Username: u.Username,
		Groups:   u.Groups,
		Expires:  expiry(token),
	}
}

func (c *Client) whoIs(ctx context.Context, token access.Token) (access.Identity, error) {
	const kind = "SelfSubjectReview"
	var response struct {
		Kind   string `json:"kind"`
		Status struct {
			UserInfo userInfo `json:"userInfo"`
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
	return user.identity(token), nil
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
	var claims struct {
		Expires float64 `json:"exp"`
	}
	if !readClaims(token, &claims) || claims.Expires <= 0 {
		return time.Time{}
	}
	return time.Unix(int64(claims.Expires), 0)
}

// readClaims decodes the payload of a JWT without verifying it.
func readClaims(token access.Token, claims any) bool {
	parts := strings.SplitN(token.Reveal(), ".", 4)
	if len(parts) != 3 {
		return false
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	return err == nil && json.Unmarshal(payload, claims) == nil
}
