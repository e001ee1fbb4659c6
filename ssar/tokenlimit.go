package ssar

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"strings"
	"sync/atomic"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwk"
	"github.com/lestrrat-go/jwx/v3/jws"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/throttle"
)

const (
	newTokenSlots = 64

	maxAcceptedTokens = 50_000
	acceptedLifetime  = 24 * time.Hour

	// A new token gets several tries, since it may reach an API server that does not know it yet.
	maxRefusals      = 3
	maxRefusedTokens = 10_000
	refusalLifetime  = 10 * time.Second

	signingKeysLifetime = 10 * time.Second
)

// A tokenLimiter limits how often the API server is asked about tokens that it refuses.
// It only decides when to ask: no token is accepted without the API server.
type tokenLimiter struct {
	// They are apart, so that junk cannot evict a valid token.
	accepted *memo.Cache[key, struct{}]
	refusals *memo.Cache[key, refusals]

	// A flood of one kind of token leaves the others their budget.
	opaque, jwts *throttle.Budget
	// signed has one for each namespace's tokens, which a caller with no credential cannot make.
	signed      *throttle.Callers
	signingKeys func(context.Context) jwk.Set
}

// refusals says how often a token was refused, and why the last time.
type refusals struct {
	count int
	last  error
}

func newTokenLimiter(signingKeys func(context.Context) jwk.Set) *tokenLimiter {
	const what = "new Kubernetes tokens to check"
	return &tokenLimiter{
		accepted:    memo.NewCache[key, struct{}](maxAcceptedTokens),
		refusals:    memo.NewCache[key, refusals](maxRefusedTokens),
		opaque:      throttle.NewBudget(newTokenSlots, what),
		jwts:        throttle.NewBudget(newTokenSlots, what),
		signed:      throttle.NewCallers(what, throttle.Patience),
		signingKeys: signingKeys,
	}
}

// check returns what ask does, or an error in place of calling it.
func (l *tokenLimiter) check(ctx context.Context, token access.Token, ask func() (tokenOwner, error)) (tokenOwner, error) {
	key, outcome := tokenKey(token), throttle.Failed
	refused, _ := l.refusals.Get(key)
	if refused.count >= maxRefusals {
		return tokenOwner{}, refused.last
	}
	if _, ok := l.accepted.Get(key); !ok {
		lease, err := l.acquire(ctx, token)
		if err != nil {
			return tokenOwner{}, err
		}
		defer func() { lease.Release(outcome) }()
	}
	owner, err := ask()
	switch outcome = throttle.OutcomeOf(true, err); outcome {
	case throttle.Useful:
		l.exempt(token)
	case throttle.Wasted:
		l.accepted.Shorten(key, time.Time{})
		l.refusals.Put(key, refusals{refused.count + 1, err}, time.Now().Add(refusalLifetime))
	}
	return owner, err
}

// exempt is for a token that is known not to be junk.
func (l *tokenLimiter) exempt(token access.Token) {
	l.accepted.Put(tokenKey(token), struct{}{}, time.Now().Add(acceptedLifetime))
}

func (l *tokenLimiter) acquire(ctx context.Context, token access.Token) (throttle.Lease, error) {
	if strings.Count(token.Reveal(), ".") != 2 {
		return l.opaque.Acquire(ctx, 1)
	}
	if lease, ok := l.jwts.TryAcquire(1); ok {
		return lease, nil
	}
	if namespace, ok := l.signedFor(ctx, token); ok {
		return l.signed.Of(namespace).Acquire(ctx, 1)
	}
	return l.jwts.Acquire(ctx, 1)
}

// signedFor returns the namespace of a service account's token that has not expired.
func (l *tokenLimiter) signedFor(ctx context.Context, token access.Token) (namespace string, ok bool) {
	for part := range strings.SplitSeq(token.Reveal(), ".") { // jws takes other spellings of a token too.
		if _, err := base64.RawURLEncoding.Strict().DecodeString(part); err != nil {
			return "", false
		}
	}
	if expires := expiry(token); !expires.IsZero() && expires.Before(time.Now()) {
		return "", false
	}
	keys := l.signingKeys(ctx)
	if keys == nil {
		return "", false
	}
	var claims struct {
		Subject string `json:"sub"`
	}
	payload, err := jws.Verify([]byte(token.Reveal()), jws.WithCompact(), jws.WithKeySet(keys))
	if err != nil || json.Unmarshal(payload, &claims) != nil {
		return "", false
	}
	namespace, _, _ = strings.Cut(strings.TrimPrefix(claims.Subject, "system:serviceaccount:"), ":")
	return namespace, true
}

// signingKeys returns a function that gets the keys which sign service accounts' tokens, or
// nil if mlgate cannot read them. Kubernetes lets every service account do so by default.
func (c *Client) signingKeys() func(context.Context) jwk.Set {
	known := memo.New[jwk.Set](1, signingKeysLifetime)
	// A failure is cached as the last keys, or else each junk token would cause another call. Old
	// keys do no harm, since they only choose a queue.
	var last atomic.Pointer[jwk.Set]
	last.Store(new(jwk.Set))
	load := func(ctx context.Context) (jwk.Set, error) {
		var data json.RawMessage
		if c.do(ctx, call{path: "/openid/v1/jwks", accept: "application/jwk-set+json"}, &data) == nil {
			if keys, err := jwk.Parse(data); err == nil {
				last.Store(&keys)
			}
		}
		return *last.Load(), nil
	}
	return func(ctx context.Context) jwk.Set {
		keys, _ := known.Load(ctx, "", c.timeout, load)
		return keys
	}
}
