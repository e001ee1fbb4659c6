package login

import (
	"context"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cache"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// goodSecretWindow is how long after its last exchange a secret counts as having worked.
const goodSecretWindow = 7 * 24 * time.Hour

// An Exchanger turns long-lived secrets, such as access keys, into session tokens, and reuses
// those until they are due. It is safe for concurrent use.
type Exchanger struct {
	sessions  *token.Verifier
	exchanges fetch.Flights
	good      *cache.Cache[exchanged]
	refused   *cache.Cache[error] // Apart from good, so that wrong secrets cannot push out right ones.
}

type exchanged struct {
	token        string
	due, expires time.Time
}

// An ExchangeFunc asks the provider for a secret's session token.
type ExchangeFunc func(ctx context.Context, workedBefore bool) (Login, error)

// NewExchanger returns an Exchanger for the tokens that sessions verifies.
func NewExchanger(sessions *token.Verifier) *Exchanger {
	return &Exchanger{sessions: sessions, good: cache.New[exchanged](), refused: cache.New[error]()}
}

// Authenticate returns whose secret it is. In an outage, the last session token serves until it expires.
func (e *Exchanger) Authenticate(ctx context.Context, secret string, exchange ExchangeFunc) (access.Identity, error) {
	last, _ := e.good.Get(secret)
	if time.Now().Before(last.due) {
		if v, err := e.sessions.VerifyIssued(ctx, last.token); err == nil {
			return v.Identity, nil
		}
		// Its signing key may have been revoked, which says nothing against the secret.
	}
	err := e.exchanges.Await(ctx, secret, func(ctx context.Context) error { return e.replace(ctx, secret, last, exchange) })
	current, _ := e.good.Get(secret)
	if err != nil && !time.Now().Before(current.expires) {
		return access.Identity{}, err
	}
	v, err := e.sessions.VerifyIssued(ctx, current.token)
	return v.Identity, err
}

func (e *Exchanger) replace(ctx context.Context, secret string, last exchanged, exchange ExchangeFunc) error {
	if err, refused := e.refused.Get(secret); refused {
		return err
	}
	current, workedBefore := e.good.Get(secret)
	if workedBefore && current.token != last.token {
		return nil // Another flight has just replaced it.
	}
	login, err := exchange(ctx, workedBefore)
	switch {
	case refusal.IsBadCredential(err):
		e.refused.Put(secret, err, time.Now().Add(refusalWindow))
		e.good.Shorten(secret, time.Now())
	case err == nil:
		e.good.Put(secret, exchanged{login.Session, login.due(), login.Identity.Expires}, time.Now().Add(goodSecretWindow))
	}
	return err
}
