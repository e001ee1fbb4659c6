package token

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cache"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/keyset"
)

// ErrOtherIssuer refuses a token that is none of a [Verifier]'s business.
var ErrOtherIssuer = refusal.BadCredential("the token is not from an issuer that is accepted here")

// Rules say which tokens a [Verifier] accepts, and what they mean.
type Rules struct {
	// One of these checks signatures. CheckSignature is asked every time, because only it
	// knows when a key is revoked.
	Keys           *keyset.Set
	CheckSignature func(ctx context.Context, token string) error

	// CheckKind refuses a token of another issuer or kind, before any key is fetched for it.
	// fromIssuer reports that the issuer itself has just sent it.
	CheckKind func(c Claims, fromIssuer bool) error
	// Identify returns whose a genuine token is, or why it is not accepted here.
	Identify func(Claims) (access.Identity, error)
	// Label, if set, adds the labels that no token has. Its results are not cached.
	Label func(access.Identity) access.Identity
	// SelfReview puts the token in the identity.
	SelfReview bool
}

// Verified is what a good token says.
type Verified struct {
	Identity access.Identity
	// Due is when to replace the token.
	Due time.Time
}

// A Verifier checks one kind of token of one issuer. It is safe for concurrent use.
type Verifier struct {
	rules Rules
	known *cache.Cache[*verdict]
}

// A verdict holds as long as its keys are the current ones.
type verdict struct {
	Verified
	keys *keyset.Keys
}

// NewVerifier returns a Verifier that has fetched no key yet.
func NewVerifier(rules Rules) *Verifier { return &Verifier{rules, cache.New[*verdict]()} }

// Verify checks a token that a caller presents.
func (v *Verifier) Verify(ctx context.Context, raw string) (Verified, error) {
	if known, ok := v.Recall(ctx, raw); ok {
		return known, nil
	}
	jwt, err := v.parse(raw, false)
	if err != nil {
		return Verified{}, err
	}
	keys, err := v.CheckGenuine(ctx, jwt)
	if err != nil {
		return Verified{}, err
	}
	return v.identify(jwt, keys)
}

// VerifyIssued checks a token that came straight from the issuer. If that is not genuine, it
// is the issuer's fault and not the caller's, so the error is that of an outage.
func (v *Verifier) VerifyIssued(ctx context.Context, raw string) (Verified, error) {
	if known, ok := v.Recall(ctx, raw); ok {
		return known, nil
	}
	jwt, err := v.parse(raw, true)
	if err == nil && v.rules.Keys != nil {
		err = v.rules.Keys.Expect(ctx, jwt.KeyID)
	}
	var keys *keyset.Keys
	if err == nil {
		keys, err = v.CheckGenuine(ctx, jwt)
	}
	if refusal.IsBadCredential(err) {
		err = fmt.Errorf("the issuer has sent an unusable token: %s", refusal.WhyBad(err))
	}
	if err != nil {
		return Verified{}, err
	}
	return v.identify(jwt, keys)
}

// Recall returns what a token said when it was last verified, if that still holds.
func (v *Verifier) Recall(ctx context.Context, raw string) (Verified, bool) {
	known, ok := v.known.Get(raw)
	if !ok {
		return Verified{}, false
	}
	if keys, err := v.rules.Keys.Current(ctx); err != nil || keys != known.keys {
		return Verified{}, false
	}
	return v.completed(known.Verified, raw), true
}

// CheckGenuine checks the times and the signature of any token of the issuer. It returns the
// keys that it went by, or nil if [Rules.CheckSignature] decided.
func (v *Verifier) CheckGenuine(ctx context.Context, jwt JWT) (*keyset.Keys, error) {
	if err := jwt.Claims.checkTimes(time.Now()); err != nil {
		return nil, err
	}
	if v.rules.Keys != nil {
		return v.rules.Keys.Verify(ctx, jwt.Raw, jwt.KeyID)
	}
	ctx, cancel := context.WithTimeout(ctx, fetch.Timeout)
	defer cancel()
	return nil, v.rules.CheckSignature(ctx, jwt.Raw)
}

func (v *Verifier) parse(raw string, fromIssuer bool) (JWT, error) {
	if err := CheckSecret(raw); err != nil {
		return JWT{}, err
	}
	jwt, ok := Parse(raw)
	if !ok {
		return JWT{}, ErrOtherIssuer
	}
	return jwt, v.rules.CheckKind(jwt.Claims, fromIssuer)
}

func (v *Verifier) identify(jwt JWT, keys *keyset.Keys) (Verified, error) {
	if jwt.Claims["cnf"] != nil {
		return Verified{}, refusal.BadCredential("the token is bound to a key, and proofs of possession are not supported")
	}
	id, err := v.rules.Identify(jwt.Claims)
	if err != nil {
		return Verified{}, err
	}
	result := Verified{Identity: id, Due: jwt.Claims.due()}
	if keys != nil {
		v.known.Put(jwt.Raw, &verdict{result, keys}, id.Expires)
	}
	return v.completed(result, jwt.Raw), nil
}

// completed adds what is not cached: the token itself, and labels that are learnt elsewhere.
func (v *Verifier) completed(result Verified, raw string) Verified {
	id := &result.Identity
	if v.rules.SelfReview {
		id.Token = access.NewToken(raw)
	}
	if v.rules.Label != nil {
		*id = v.rules.Label(*id)
	}
	id.Username = cmp.Or(id.Username, id.Email, id.ID)
	return result
}
