// Package personal makes and checks personal credentials, with which code acts as a person.
//
// A credential is the sealed refresh token of a sign-in of its own. Each replica exchanges it
// for a session token when the last one is due, so the provider keeps deciding who the person
// is, and mlgate needs no database.
package personal

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cache"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/seal"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// Prefix starts every credential, for secret scanners to match.
const Prefix = "mlgate_pc1_"

var (
	errRotation = refusal.Denied("The provider rotates refresh tokens, so a credential would stop working after its first use. " +
		"Ask an administrator to turn rotation off for this application, or for a service account.")
	errRevoked = refusal.BadCredential("the personal credential was revoked")
)

// contents are a stored format: see session/testdata/oidc-v1.json.
type contents struct {
	ID        string `json:"id"`
	Provider  string `json:"provider"`
	User      string `json:"user"`
	Refresh   string `json:"refresh"`
	Expires   int64  `json:"expires"`
	Namespace string `json:"namespace,omitempty"`
	ReadOnly  bool   `json:"read_only,omitempty"`
}

func (c contents) expires() time.Time { return time.Unix(c.Expires, 0) }

// Credentials serves a set of providers. It is safe for concurrent use.
type Credentials struct {
	box       seal.Box
	logger    *slog.Logger
	providers map[string]provider // By ID.
	revoked   *cache.Cache[struct{}]
}

type provider struct {
	login.Provider
	exchanger *login.Exchanger
}

// New returns Credentials that are sealed with box.
func New(box seal.Box, providers []login.Provider, logger *slog.Logger) *Credentials {
	c := &Credentials{box: box, logger: logger, providers: map[string]provider{}, revoked: cache.New[struct{}]()}
	for _, p := range providers {
		c.providers[p.ID()] = provider{p, login.NewExchanger(p.Sessions())}
	}
	return c
}

// Is reports whether secret claims to be a personal credential.
func Is(secret string) bool { return strings.HasPrefix(secret, Prefix) }

// Make returns a credential for a refresh token that nothing else holds, and whom it stands for.
func (c *Credentials) Make(ctx context.Context, p login.Provider, refreshToken string, order login.CredentialOrder) (string, access.Identity, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*fetch.Timeout)
	defer cancel()
	first, err := p.Refresh(ctx, refreshToken)
	if err != nil {
		return "", access.Identity{}, err
	}
	if first.Identity.User != order.User {
		return "", access.Identity{}, login.ErrOtherUser
	}
	if err := checkReusable(ctx, p, refreshToken, first.Refresh); err != nil {
		return "", access.Identity{}, err
	}
	made := contents{
		ID: rand.Text()[:12], Provider: p.ID(), User: order.User, Refresh: refreshToken,
		Expires:   login.Earliest(time.Now().Add(order.Lifetime), first.Ends).Unix(),
		Namespace: order.Limits.Namespace, ReadOnly: order.Limits.ReadOnly,
	}
	plain, err := json.Marshal(made)
	if err != nil {
		return "", access.Identity{}, err
	}
	c.logger.InfoContext(ctx, "a personal credential was made", "credential", made.ID, "user", made.User,
		"expires", made.expires(), "namespace", made.Namespace, "read_only", made.ReadOnly)
	return Prefix + c.box.Seal(Prefix, plain), made.limit(first.Identity), nil
}

// checkReusable finds out now whether a refresh spends its token. Many providers send a new one
// and keep the old one valid. Of those that do not, some count each token's uses, and some refuse
// a token once a successor has been used in a later second. One that forgives reuse for a while passes.
func checkReusable(ctx context.Context, p login.Provider, original, successor string) error {
	if successor == original {
		return nil
	}
	again, err := p.Refresh(ctx, original)
	if err == nil {
		time.Sleep(time.Second)
		_, err = p.Refresh(ctx, again.Refresh)
	}
	if err == nil {
		_, err = p.Refresh(ctx, original)
	}
	if refusal.IsBadCredential(err) {
		return errRotation
	}
	return err
}

// Authenticate returns the person as their provider last described them, with the credential's limits.
func (c *Credentials) Authenticate(ctx context.Context, credential string) (access.Identity, error) {
	held, p, err := c.open(credential)
	if err != nil {
		return access.Identity{}, err
	}
	if _, revoked := c.revoked.Get(held.ID); revoked {
		return access.Identity{}, errRevoked
	}
	id, err := p.exchanger.Authenticate(ctx, held.ID, func(ctx context.Context, _ bool) (login.Login, error) {
		return p.Refresh(ctx, held.Refresh)
	})
	switch {
	case refusal.IsBadCredential(err):
		return access.Identity{}, refusal.BadCredential("the personal credential no longer works: %s", refusal.WhyBad(err))
	case err != nil:
		return access.Identity{}, err
	case id.User != held.User:
		return access.Identity{}, refusal.BadCredential("the personal credential was made for %s, who now has another ID", held.User)
	}
	return held.limit(id), nil
}

// Revoke ends a credential: here at once, and on other replicas when their session token is due.
func (c *Credentials) Revoke(ctx context.Context, credential string) error {
	held, p, err := c.open(credential)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), fetch.Timeout)
	defer cancel()
	if err := p.Revoke(ctx, held.Refresh); errors.Is(err, login.ErrNoRevocation) {
		return refusal.Invalid("This provider cannot revoke a single credential. To end it, sign out everywhere in your account at the provider.")
	} else if err != nil {
		return err
	}
	c.revoked.Put(held.ID, struct{}{}, held.expires())
	c.logger.InfoContext(ctx, "a personal credential was revoked", "credential", held.ID, "user", held.User)
	return nil
}

func (c *Credentials) open(credential string) (held contents, _ provider, _ error) {
	if err := token.CheckSecret(credential); err != nil {
		return held, provider{}, err
	}
	plain, ok := c.box.Open(Prefix, strings.TrimPrefix(credential, Prefix))
	if !ok || !Is(credential) || json.Unmarshal(plain, &held) != nil {
		return held, provider{}, refusal.BadCredential("the personal credential is cut short or altered, or was made by another server or with an earlier cookie key")
	}
	p, ok := c.providers[held.Provider]
	switch {
	case !time.Now().Before(held.expires()):
		return held, p, refusal.BadCredential("the personal credential expired at %s", held.expires().UTC().Format(time.RFC3339))
	case !ok:
		return held, p, refusal.BadCredential("the personal credential is from a provider that is no longer used here")
	}
	return held, p, nil
}

func (c contents) limit(id access.Identity) access.Identity {
	id.Credential = access.PersonalCredential{ID: c.ID, Namespace: c.Namespace, ReadOnly: c.ReadOnly}
	id.Expires = c.expires()
	return id
}
