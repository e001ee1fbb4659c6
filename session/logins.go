package session

import (
	"context"
	"errors"
	"iter"
	"time"
)

const (
	// lateRequestWindow is how long the cookies from before a refresh still lead to its result.
	lateRequestWindow = 30 * time.Second
	// unclaimedWindow is how long a result waits if every request that wanted it has gone.
	// The browser then has only a spent token, and would otherwise be signed out.
	unclaimedWindow = 10 * time.Minute
	// refusalWindow is how long Descope is not asked again about a token or key that it refused.
	refusalWindow = time.Minute
	// maxRotations bounds the walk from a spent refresh token to the newest one.
	maxRotations = 256
)

var errLoginEnded = badCredential("the login has ended")

// tokenPair is what a browser holds of a Descope login. Either token may be missing.
type tokenPair struct {
	session, refresh string
}

// refreshed is the result of a refresh.
type refreshed struct {
	tokenPair
	due time.Time // When session is to be replaced; zero if it is unusable.
}

// logins refreshes and ends Descope logins. Where a refresh spends its token, presenting that
// token again ends the login. So parallel requests share one refresh, and late ones are led
// from each spent token to its successor.
type logins struct {
	project  *project
	tokens   *verifier
	profiles *profiles

	refreshes flights            // By refresh token.
	results   *memory[refreshed] // By the refresh token that was presented.
	ended     *memory[struct{}]  // Tokens of both kinds.
}

func newLogins(project *project, tokens *verifier, profiles *profiles) *logins {
	return &logins{
		project:  project,
		tokens:   tokens,
		profiles: profiles,
		results:  newMemory[refreshed](),
		ended:    newMemory[struct{}](),
	}
}

// renew returns tokens to replace held. Even with an error, a refresh token that differs
// from the held one must reach the browser.
func (l *logins) renew(ctx context.Context, held tokenPair) (tokenPair, error) {
	current := l.newest(held)
	var err error
	if current.session == held.session || !time.Now().Before(current.due) {
		from := current.tokenPair
		err = l.refreshes.await(ctx, from.refresh, func(ctx context.Context) error { return l.refresh(ctx, from) })
		current = l.newest(from)
	}
	if isBad(err) {
		return held, err
	}
	if l.hasEnded(current.refresh) || l.hasEnded(held.refresh) {
		return held, errLoginEnded
	}
	if ctx.Err() == nil {
		for token := range l.spentSince(held.refresh) {
			l.results.shorten(token, time.Now().Add(lateRequestWindow))
		}
	}
	return current.tokenPair, err
}

func (l *logins) refresh(ctx context.Context, from tokenPair) error {
	if l.hasEnded(from.refresh) || l.newest(from).tokenPair != from {
		return nil // Another flight has just settled it.
	}
	if _, err := l.tokens.verifyRefresh(ctx, from.refresh); err != nil {
		return err
	}
	session, rotated, err := l.project.refresh(ctx, from.refresh)
	if isBad(err) {
		l.ended.put(from.refresh, struct{}{}, time.Now().Add(refusalWindow))
		return err
	}
	result := refreshed{tokenPair: tokenPair{refresh: from.refresh}}
	if rotated != "" {
		if token, ok := parseJWT(rotated); ok && l.tokens.isRefreshToken(token) && checkSecret(rotated) == nil {
			result.refresh = rotated
		} else if err == nil {
			err = errors.New("the response from Descope has an unusable refresh token")
		}
	}
	if err == nil {
		var v *verified
		if v, err = l.tokens.verifyIssued(ctx, session); err == nil {
			result.session, result.due = session, v.due
			// Only here is the refresh token sure not to be spent.
			l.profiles.fetchIfMissing(ctx, v.identity, result.refresh)
		}
	}
	if err == nil || result.refresh != from.refresh {
		l.results.put(from.refresh, result, time.Now().Add(unclaimedWindow))
	}
	return err
}

// end revokes a login at Descope. Whatever Descope answers, requests that are still on their
// way to this process with its cookies are refused, and cannot sign the browser back in.
func (l *logins) end(ctx context.Context, held tokenPair) error {
	current := l.newest(held).tokenPair
	c, err := l.tokens.verifyRefresh(ctx, current.refresh)
	if isBad(err) {
		return nil // There is nothing to revoke.
	} else if err != nil {
		return err
	}
	markEnded := func(pairs ...tokenPair) {
		for _, pair := range pairs {
			l.ended.put(pair.refresh, struct{}{}, c.time("exp"))
			if session := unverifiedClaims(pair.session); session.descopeUser() == c.descopeUser() {
				l.ended.put(pair.session, struct{}{}, session.time("exp"))
			}
		}
	}
	markEnded(held, current)
	// A refresh that is under way is about to replace the token to revoke.
	_ = l.refreshes.await(ctx, current.refresh, func(context.Context) error { return nil })
	current = l.newest(current).tokenPair
	markEnded(current)

	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := l.project.logout(ctx, current.refresh); !isBad(err) {
		return err
	}
	return nil
}

func (l *logins) hasEnded(token string) bool {
	_, ended := l.ended.get(token)
	return ended
}

// newest returns the latest result that held leads to, or held itself.
func (l *logins) newest(held tokenPair) refreshed {
	current := refreshed{tokenPair: held}
	for _, result := range l.spentSince(held.refresh) {
		current = result
	}
	return current
}

// spentSince yields each refresh token that was presented, from token on, with its result.
func (l *logins) spentSince(token string) iter.Seq2[string, refreshed] {
	return func(yield func(string, refreshed) bool) {
		for range maxRotations {
			result, ok := l.results.get(token)
			if !ok || !yield(token, result) || result.refresh == token {
				return
			}
			token = result.refresh
		}
	}
}
