// Package keyset follows the keys with which an issuer signs its tokens.
package keyset

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwa"
	"github.com/lestrrat-go/jwx/v3/jwk"
	"github.com/lestrrat-go/jwx/v3/jws"
	"golang.org/x/time/rate"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/fetch"
)

const (
	// Keys this old are fetched again in the background, by the next request that uses them.
	keysRefreshAge = time.Minute
	// Keys this old, as after an idle spell, are fetched before they are used. This bounds
	// how long a revoked key is trusted while its issuer answers.
	keysStaleAge = 5 * time.Minute
	// While the issuer does not answer, its last keys are trusted up to this age.
	keysMaxAge = 24 * time.Hour
	// A failed fetch is not repeated sooner than this.
	keysRetryDelay = time.Second

	// Anyone can make up a key ID, so unknown ones cause fetches at this rate at most.
	unknownKeyInterval = 10 * time.Second
	unknownKeyBurst    = 2
)

// A Set follows the public keys of one issuer. Requests drive it, so it needs no timer.
type Set struct {
	source   string
	download func(context.Context) (jwk.Set, error)
	logger   *slog.Logger

	unknownKeys *rate.Limiter
	fetches     fetch.Flights
	published   atomic.Pointer[Keys]
	failure     atomic.Pointer[fetchFailure] // Nil if the last fetch succeeded.
}

// Keys are the immutable result of one fetch.
type Keys struct {
	set     jwk.Set
	fetched time.Time
}

type fetchFailure struct {
	err error
	at  time.Time
}

func (f *fetchFailure) within(d time.Duration) bool { return f != nil && time.Since(f.at) < d }

// New returns a Set that is empty until its first use.
func New(source string, download func(context.Context) (jwk.Set, error), logger *slog.Logger) *Set {
	return &Set{
		source:      source,
		download:    download,
		logger:      logger,
		unknownKeys: rate.NewLimiter(rate.Every(unknownKeyInterval), unknownKeyBurst),
	}
}

// Verify checks a token's signature, and returns the keys that it went by.
func (s *Set) Verify(ctx context.Context, token, keyID string) (*Keys, error) {
	before := s.published.Load()
	keys, err := s.Current(ctx)
	if err != nil {
		return nil, err
	}
	if !keys.has(keyID) && keys == before {
		if keys, err = s.lookForNewKeys(ctx); err != nil {
			return nil, err
		}
	}
	if !keys.has(keyID) {
		return nil, refusal.BadCredential("the token is signed with a key that its issuer does not publish")
	}
	// The key decides the algorithm, or the family of them. The token's header never does.
	candidates := jws.WithKeySet(keys.set, jws.WithInferAlgorithmFromKey(true), jws.WithUseDefault(true))
	if _, err := jws.Verify([]byte(token), jws.WithCompact(), candidates); err != nil {
		return nil, refusal.BadCredential("the token's signature is wrong")
	}
	return keys, nil
}

// Current returns the keys to trust now.
func (s *Set) Current(ctx context.Context) (*Keys, error) {
	keys := s.published.Load()
	age := keysMaxAge
	if keys != nil {
		age = time.Since(keys.fetched)
	}
	if age < keysRefreshAge {
		return keys, nil
	}
	failure := s.failure.Load()
	switch {
	case age >= keysMaxAge:
		if failure.within(keysRetryDelay) {
			return nil, failure.err
		}
		return s.fetchAfter(ctx, keys)
	case age >= keysStaleAge && !failure.within(keysRefreshAge):
		if fresh, err := s.fetchAfter(ctx, keys); err == nil || ctx.Err() != nil {
			return fresh, err
		}
	case !failure.within(keysRetryDelay):
		s.fetches.Start(ctx, "", s.replace(keys))
	}
	return keys, nil
}

// Expect fetches a key that the issuer itself has just used, whatever the limit on unknown ones.
func (s *Set) Expect(ctx context.Context, keyID string) error {
	keys, err := s.Current(ctx)
	if err == nil && !keys.has(keyID) {
		_, err = s.fetchAfter(ctx, keys)
	}
	return err
}

func (s *Set) lookForNewKeys(ctx context.Context) (*Keys, error) {
	// The limit is applied inside the flight, so that all the requests which arrive with a
	// new key wait for the one fetch and count once.
	err := s.fetches.Await(ctx, "unknown key", func(ctx context.Context) error {
		if s.unknownKeys.Allow() {
			_, err := s.fetchAfter(ctx, s.published.Load())
			return err
		}
		if failure := s.failure.Load(); failure != nil {
			return failure.err
		}
		return nil
	})
	return s.published.Load(), err
}

// fetchAfter returns keys that are newer than old.
func (s *Set) fetchAfter(ctx context.Context, old *Keys) (*Keys, error) {
	if err := s.fetches.Await(ctx, "", s.replace(old)); err != nil {
		return nil, err
	}
	return s.published.Load(), nil
}

func (s *Set) replace(old *Keys) func(context.Context) error {
	return func(ctx context.Context) error {
		if s.published.Load() != old {
			return nil
		}
		set, err := s.tryDownload(ctx)
		if err != nil {
			err = refusal.OfService("The issuer of this token", fmt.Errorf("fetching the signing keys of %s: %w", s.source, err))
			if s.failure.Swap(&fetchFailure{err, time.Now()}) == nil {
				s.logger.WarnContext(ctx, "signing keys cannot be fetched; any known ones stay in use", "error", err)
			}
			return err
		}
		s.published.Store(&Keys{set, time.Now()})
		s.failure.Store(nil)
		return nil
	}
}

// tryDownload makes a panic a failure like any other, so that it is logged even if no request waits.
func (s *Set) tryDownload(ctx context.Context) (_ jwk.Set, err error) {
	defer refusal.Recover(&err)
	return s.download(ctx)
}

// has reports whether a token with keyID could be checked. An issuer with one key need not name it.
func (k *Keys) has(keyID string) bool {
	if keyID == "" {
		return k.set.Len() == 1
	}
	_, ok := k.set.LookupKeyID(keyID)
	return ok
}

// Parse keeps the public signing keys of a JWK set. A symmetric key that anyone can
// download would let anyone sign.
func Parse(data []byte) (jwk.Set, error) {
	all, err := jwk.Parse(data, jwk.WithIgnoreParseError(true))
	if err != nil {
		return nil, errors.New("the response is not a key set")
	}
	usable := jwk.NewSet()
	for i := range all.Len() {
		key, _ := all.Key(i)
		kind := key.KeyType()
		if use, _ := key.KeyUsage(); use != "" && use != "sig" || kind != jwa.RSA() && kind != jwa.EC() && kind != jwa.OKP() {
			continue
		}
		if err := usable.AddKey(key); err != nil {
			return nil, fmt.Errorf("reading the key set: %w", err)
		}
	}
	if usable.Len() == 0 {
		return nil, errors.New("the response has no signing key")
	}
	return usable, nil
}
