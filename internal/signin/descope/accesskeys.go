package descope

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/token"
)

const (
	// Descope limits calls by address, so all callers share one budget. Wrong keys may use
	// this much of it. Past that, keys that have never worked here must wait.
	wrongKeyInterval = 2 * time.Second
	wrongKeyBurst    = 10
	// parallelNewKeys bounds how far keys that are not yet known to be wrong can overshoot.
	parallelNewKeys = 4
)

// AccessKeys finds out whose access keys are. It is safe for concurrent use.
type AccessKeys struct {
	provider  *Provider
	exchanger *login.Exchanger
	wrongKeys *rate.Limiter
	newKeys   chan struct{}
}

// NewAccessKeys returns AccessKeys for a project.
func NewAccessKeys(provider *Provider) *AccessKeys {
	return &AccessKeys{
		provider:  provider,
		exchanger: login.NewExchanger(provider.sessions),
		wrongKeys: rate.NewLimiter(rate.Every(wrongKeyInterval), wrongKeyBurst),
		newKeys:   make(chan struct{}, parallelNewKeys),
	}
}

// Authenticate returns what the session token that stands for key says.
func (a *AccessKeys) Authenticate(ctx context.Context, key string) (access.Identity, error) {
	if err := token.CheckSecret(key); err != nil {
		return access.Identity{}, err
	}
	return a.exchanger.Authenticate(ctx, key, func(ctx context.Context, workedBefore bool) (login.Login, error) {
		if workedBefore {
			return a.exchange(ctx, key)
		}
		return a.exchangeNew(ctx, key)
	})
}

func (a *AccessKeys) exchangeNew(ctx context.Context, key string) (login.Login, error) {
	select {
	case a.newKeys <- struct{}{}:
		defer func() { <-a.newKeys }()
	case <-ctx.Done():
		return login.Login{}, ctx.Err()
	}
	if a.wrongKeys.Tokens() < 1 {
		return login.Login{}, refusal.Unavailable(nil, "Too many wrong access keys have been tried, so new keys must wait. Try again shortly.")
	}
	return a.exchange(ctx, key)
}

func (a *AccessKeys) exchange(ctx context.Context, key string) (result login.Login, err error) {
	if result.Session, err = a.provider.calls.ExchangeKey(ctx, key); err == nil {
		result.Verified, err = a.provider.sessions.VerifyIssued(ctx, result.Session)
	}
	if refusal.IsBadCredential(err) {
		a.wrongKeys.Reserve()
	}
	return result, err
}
