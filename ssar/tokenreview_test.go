package ssar

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	pipeline        = "system:serviceaccount:team-a:pipeline"
	projectedClaims = `{"sub":"` + pipeline + `","aud":["mlgate"]}`
	reviewedUser    = `"user":{"username":"` + pipeline + `","uid":"U1","groups":["system:serviceaccounts"]}`
	acceptedStatus  = `{"authenticated":true,"audiences":["mlgate"],` + reviewedUser + `}`
)

func jwtWith(header, claims string) string {
	return header + "." + base64.RawURLEncoding.EncodeToString([]byte(claims)) + ".signature"
}

var projected = jwtWith("projected", projectedClaims)

func answerTokenReviews(code int, body string) func(*fakeCluster) {
	return func(f *fakeCluster) { f.tokenReview = func() *http.Response { return response(code, "%s", body) } }
}

func tokenStatus(status string) func(*fakeCluster) {
	return answerTokenReviews(http.StatusCreated, `{"kind":"TokenReview","status":`+status+`}`)
}

func TestAProjectedTokenIsReviewedByNameUntilItIsRevoked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, tokenStatus(acceptedStatus))
		for range 3 {
			time.Sleep(identityLifetime)
			for range 2 {
				id, err := f.client.AuthenticateToken(t.Context(), access.NewToken(projected))
				require.NoError(t, err)
				require.Equal(t, access.Identity{
					Source: access.SourceKubernetes, ID: "U1", User: pipeline, Username: pipeline, Groups: []string{"system:serviceaccounts"},
				}, id)
			}
		}
		assert.Equal(t, 3, f.count("tokenreviews"))
		assert.Equal(t, 1, f.count("selfsubjectreviews"), "the API server logs each 401")

		f.set(func() { tokenStatus(`{}`)(f) })
		time.Sleep(identityLifetime)
		assert.ErrorIs(t, f.authenticate(t, projected), access.ErrBadCredential)
	})
}

func TestAProjectedTokenEndsWhenItExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, tokenStatus(acceptedStatus))
		token := jwtWith("projected", fmt.Sprintf(`{"sub":%q,"aud":"mlgate","exp":%d}`, pipeline, time.Now().Unix()+2))
		require.NoError(t, f.authenticate(t, token))
		time.Sleep(3 * time.Second)
		assert.ErrorIs(t, f.authenticate(t, token), access.ErrBadCredential)
	})
}

func TestOtherTokensCauseNoTokenReview(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, tokenStatus(acceptedStatus))
		id, err := f.client.AuthenticateToken(t.Context(), access.NewToken(jwtWith("valid", projectedClaims)))
		require.NoError(t, err)
		assert.False(t, id.Token.IsZero())
		for _, claims := range []string{
			`{"sub":"` + pipeline + `","aud":["vault"]}`, `{"sub":"` + pipeline + `"}`, `{"sub":"ada","aud":["mlgate"]}`, `junk`,
		} {
			assert.ErrorIs(t, f.authenticate(t, jwtWith("other", claims)), access.ErrBadCredential, claims)
		}
		assert.Zero(t, f.count("tokenreviews"))
	})
}

func TestOnlyACompleteTokenReviewAccepts(t *testing.T) {
	echo := `{"message":"about ` + projected + `"}`
	for name, c := range map[string]struct {
		answer  func(*fakeCluster)
		status  int
		message string
	}{
		"not authenticated":       {tokenStatus(`{"audiences":["mlgate"],"error":"` + projected + `",` + reviewedUser + `}`), 401, "does not accept"},
		"no audience":             {tokenStatus(`{"authenticated":true,` + reviewedUser + `}`), 401, "does not accept"},
		"another audience":        {tokenStatus(`{"authenticated":true,"audiences":["vault"],` + reviewedUser + `}`), 401, "does not accept"},
		"no service account":      {tokenStatus(`{"authenticated":true,"audiences":["mlgate"],"user":{"username":"ada"}}`), 401, "does not accept"},
		"no permission":           {answerTokenReviews(403, echo), 401, "create tokenreviews"},
		"another kind":            {answerTokenReviews(201, `{"status":`+acceptedStatus+`}`), 503, "unavailable"},
		"mlgate's own is refused": {answerTokenReviews(401, echo), 503, "unavailable"},
		"a server error":          {answerTokenReviews(500, echo), 503, "unavailable"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := startFake(t, Config{}, c.answer)
				for range 2 * maxRefusals {
					err := f.authenticate(t, projected)
					require.Error(t, err)
					assert.Equal(t, c.status, refusal.From(err).Status)
					assert.Contains(t, refusal.From(err).Message, c.message)
					assert.NotContains(t, err.Error(), projected)
				}
				if c.status == http.StatusUnauthorized {
					assert.Equal(t, maxRefusals, f.count("tokenreviews"))
					time.Sleep(refusalLifetime)
				}
				f.set(func() { tokenStatus(acceptedStatus)(f) })
				assert.NoError(t, f.authenticate(t, projected))
			})
		})
	}
}

func TestJunkCausesOnlySoManyTokenReviews(t *testing.T) {
	for _, answer := range []func(*fakeCluster){tokenStatus(`{}`), answerTokenReviews(http.StatusForbidden, "")} {
		synctest.Test(t, func(t *testing.T) {
			f := startFake(t, Config{}, answer)
			var flood sync.WaitGroup
			for i := range 1000 {
				flood.Go(func() { assert.Error(t, f.authenticate(t, jwtWith(fmt.Sprint("junk", i), projectedClaims))) })
			}
			flood.Wait()
			assert.Equal(t, 2*newTokenSlots, f.count("tokenreviews"))
		})
	}
}
