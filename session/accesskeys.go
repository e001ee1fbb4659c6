package session

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	// Descope limits calls by address, so all callers share one budget. Wrong keys may use
	// this much of it. Past that, keys that have never worked here must wait.
	wrongKeyInterval = 2 * time.Second
	wrongKeyBurst    = 10
	// parallelNewKeys bounds how far keys that are not yet known to be wrong can overshoot.
	parallelNewKeys = 4
	// goodKeyWindow is how long after its last exchange a key is exempt from that limit.
	goodKeyWindow = 7 * 24 * time.Hour
)

// accessKeys exchanges Descope access keys for session tokens, and reuses those until they are due.
type accessKeys struct {
	project *project
	tokens  *verifier

	exchanges flights
	good      *memory[exchanged]
	refused   *memory[error] // Apart from good, so that wrong keys cannot push out right ones.
	wrongKeys *rate.Limiter
	newKeys   chan struct{}
}

type exchanged struct {
	token        string
	due, expires time.Time
}

func newAccessKeys(project *project, tokens *verifier) *accessKeys {
	return &accessKeys{
		project:   project,
		tokens:    tokens,
		good:      newMemory[exchanged](),
		refused:   newMemory[error](),
		wrongKeys: rate.NewLimiter(rate.Every(wrongKeyInterval), wrongKeyBurst),
		newKeys:   make(chan struct{}, parallelNewKeys),
	}
}

// exchange returns the session token that stands for key, and what it says.
func (a *accessKeys) exchange(ctx context.Context, key string) (*verified, string, error) {
	if err := checkSecret(key); err != nil {
		return nil, "", err
	}
	last, _ := a.good.get(key)
	if time.Now().Before(last.due) {
		if v, err := a.tokens.verifyIssued(ctx, last.token); err == nil {
			return v, last.token, nil
		}
		// Its signing key may have been revoked, which says nothing against the access key.
	}
	err := a.exchanges.await(ctx, key, func(ctx context.Context) error { return a.replace(ctx, key, last) })
	current, _ := a.good.get(key)
	if err != nil && !time.Now().Before(current.expires) {
		return nil, "", err
	}
	v, err := a.tokens.verifyIssued(ctx, current.token)
	return v, current.token, err
}

func (a *accessKeys) replace(ctx context.Context, key string, last exchanged) error {
	if err, refused := a.refused.get(key); refused {
		return err
	}
	current, workedBefore := a.good.get(key)
	if workedBefore && current.token != last.token {
		return nil // Another flight has just replaced it.
	}
	if !workedBefore {
		select {
		case a.newKeys <- struct{}{}:
			defer func() { <-a.newKeys }()
		case <-ctx.Done():
			return ctx.Err()
		}
		if a.wrongKeys.Tokens() < 1 {
			return refusal.Unavailable(nil, "Too many wrong access keys have been tried, so new keys must wait. Try again shortly.")
		}
	}
	token, err := a.project.exchange(ctx, key)
	if isBad(err) {
		a.wrongKeys.Reserve()
		a.refused.put(key, err, time.Now().Add(refusalWindow))
		a.good.shorten(key, time.Now())
	}
	if err != nil {
		return err
	}
	v, err := a.tokens.verifyIssued(ctx, token)
	if err != nil {
		return err
	}
	a.good.put(key, exchanged{token, v.due, v.identity.Expires}, time.Now().Add(goodKeyWindow))
	return nil
}
