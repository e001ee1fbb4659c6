package login

import (
	"context"
	"iter"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cache"
	"github.com/mlgate/mlgate/internal/signin/fetch"
)

const (
	// lateRequestWindow is how long the cookies from before a refresh still lead to its result.
	lateRequestWindow = 30 * time.Second
	// unclaimedWindow is how long a result waits if every request that wanted it has gone.
	// The browser then has only a spent token, and would otherwise be signed out.
	unclaimedWindow = 10 * time.Minute
	// refusalWindow is how long a provider is not asked again about a token or key that it refused.
	refusalWindow = time.Minute
	// maxRotations bounds the walk from a spent refresh token to the newest one.
	maxRotations = 256
)

var errLoginEnded = refusal.BadCredential("the login has ended")

// A refresher refreshes and ends logins. Where a refresh spends its token, presenting that
// token again ends the login. So parallel requests share one refresh, and late ones are led
// from each spent token to its successor.
type refresher struct {
	provider Provider

	refreshes fetch.Flights          // By refresh token.
	results   *cache.Cache[Login]    // By the refresh token that was presented.
	ended     *cache.Cache[struct{}] // Tokens of both kinds.
}

func newRefresher(provider Provider) *refresher {
	return &refresher{provider: provider, results: cache.New[Login](), ended: cache.New[struct{}]()}
}

// renew returns the login that replaces held. Even with an error, a refresh token that differs
// from the held one must reach the browser.
func (l *refresher) renew(ctx context.Context, held Tokens) (Login, error) {
	current := l.newest(held)
	var err error
	if current.Session == held.Session || !time.Now().Before(current.due()) {
		from := current.Tokens
		err = l.refreshes.Await(ctx, from.Refresh, func(ctx context.Context) error { return l.refresh(ctx, from) })
		current = l.newest(from)
	}
	if refusal.IsBadCredential(err) {
		return Login{Tokens: held}, err
	}
	if l.hasEnded(current.Refresh) || l.hasEnded(held.Refresh) {
		return Login{Tokens: held}, errLoginEnded
	}
	if ctx.Err() == nil {
		for token := range l.spentSince(held.Refresh) {
			l.results.Shorten(token, time.Now().Add(lateRequestWindow))
		}
	}
	return current, err
}

func (l *refresher) refresh(ctx context.Context, from Tokens) error {
	if l.hasEnded(from.Refresh) || l.newest(from).Tokens != from {
		return nil // Another flight has just settled it.
	}
	if _, err := l.provider.CheckRefresh(ctx, from.Refresh); err != nil {
		return err
	}
	login, err := l.provider.Refresh(ctx, from.Refresh)
	switch {
	case refusal.IsBadCredential(err):
		l.ended.Put(from.Refresh, struct{}{}, time.Now().Add(refusalWindow))
	case err == nil || login.Refresh != from.Refresh:
		l.results.Put(from.Refresh, login, time.Now().Add(unclaimedWindow))
	}
	return err
}

// end ends a login at its provider. Whatever that answers, requests that are still on their
// way to this process with its cookies are refused, and cannot sign the browser back in.
func (l *refresher) end(ctx context.Context, held Tokens) (location string, err error) {
	current := l.newest(held).Tokens
	switch until, err := l.provider.CheckRefresh(ctx, current.Refresh); {
	case refusal.IsBadCredential(err):
		current.Refresh = "" // There is nothing to revoke.
		l.endSession(ctx, held.Session)
	case err != nil:
		return "", err
	default:
		markEnded := func(tokens Tokens) {
			l.ended.Put(tokens.Refresh, struct{}{}, until)
			l.endSession(ctx, tokens.Session)
		}
		markEnded(held)
		markEnded(current)
		// A refresh that is under way is about to replace the token to revoke.
		_ = l.refreshes.Await(ctx, current.Refresh, func(context.Context) error { return nil })
		current = l.newest(current).Tokens
		markEnded(current)
	}
	ctx, cancel := context.WithTimeout(ctx, fetch.Timeout)
	defer cancel()
	return l.provider.Logout(ctx, current)
}

// endSession passes over a forged token, so that those cannot push real ones out of the cache.
func (l *refresher) endSession(ctx context.Context, sessionToken string) {
	if v, err := l.provider.Sessions().Verify(ctx, sessionToken); err == nil {
		l.ended.Put(sessionToken, struct{}{}, v.Identity.Expires)
	}
}

func (l *refresher) hasEnded(token string) bool {
	_, ended := l.ended.Get(token)
	return ended
}

// newest returns the latest result that held leads to, or held itself.
func (l *refresher) newest(held Tokens) Login {
	current := Login{Tokens: held}
	for _, result := range l.spentSince(held.Refresh) {
		current = result
	}
	return current
}

// spentSince yields each refresh token that was presented, from token on, with its result.
func (l *refresher) spentSince(token string) iter.Seq2[string, Login] {
	return func(yield func(string, Login) bool) {
		for range maxRotations {
			result, ok := l.results.Get(token)
			if !ok || !yield(token, result) || result.Refresh == token {
				return
			}
			token = result.Refresh
		}
	}
}
