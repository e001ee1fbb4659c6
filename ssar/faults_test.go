package ssar_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/ssar"
)

// convincing is a response that every request would take for success, were it whole and a 2xx.
func convincing(r *http.Request) string {
	kind := map[string]string{
		"subjectaccessreviews": "SubjectAccessReview", "selfsubjectaccessreviews": "SelfSubjectAccessReview",
		"selfsubjectreviews": "SelfSubjectReview", "namespaces": "NamespaceList", "team-a": "Namespace",
	}[path.Base(r.URL.Path)]
	return fmt.Sprintf(`{"kind":%q,"metadata":{"name":"team-a"},"status":{"allowed":true,"userInfo":{"username":"ada"}}}`, kind)
}

func (f *fixture) tryEverything(ctx context.Context, token access.Token) (errs []error, allowed bool) {
	byName, byNameErr := f.Authorize(ctx, member, getModels)
	self, selfErr := f.Authorize(ctx, access.Identity{User: "ada", Token: token}, getModels)
	_, whoErr := f.AuthenticateToken(ctx, token)
	_, getErr := f.Namespace(ctx, "team-a")
	_, listErr := f.Namespaces(ctx)
	return []error{byNameErr, selfErr, whoErr, getErr, listErr}, byName.Allowed || self.Allowed
}

func TestFaultsNeverAllowAndAreNeverRemembered(t *testing.T) {
	withCode := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) { respond(code, convincing(r))(w, r) }
	}
	f := start(t, ssar.Config{})
	f.answer(withCode(http.StatusOK))
	errs, allowed := f.tryEverything(t.Context(), access.NewToken("any"))
	require.Equal(t, make([]error, 5), errs, "without a fault, the response must convince")
	require.True(t, allowed)

	for name, fault := range map[string]http.HandlerFunc{
		"403": withCode(403), "404": withCode(404), "429": withCode(429), "500": withCode(500), "202": withCode(202),
		"empty":      respond(200, ""),
		"null":       respond(200, "null"),
		"page":       respond(200, "<html>Sign in</html>"),
		"wrong kind": respond(200, `{"kind":"Status","status":{"allowed":true,"userInfo":{"username":"ada"}}}`),
		"cut short": func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, strings.TrimSuffix(convincing(r), "}"))
		},
		"trailing garbage": func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, convincing(r), "x") },
		"broken off": func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, convincing(r))
			_ = http.NewResponseController(w).Flush()
			panic(http.ErrAbortHandler)
		},
		"redirect": func(w http.ResponseWriter, r *http.Request) {
			if r.URL.RawQuery == "followed" {
				fmt.Fprint(w, convincing(r))
				return
			}
			http.Redirect(w, r, r.URL.Path+"?followed", http.StatusTemporaryRedirect)
		},
		"echo of the token": func(w http.ResponseWriter, r *http.Request) {
			respond(500, fmt.Sprintf(`{"message":%q}`, r.Header.Get("Authorization")))(w, r)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, ssar.Config{CacheLifetime: time.Hour})
			token := access.NewToken(f.api.ServiceAccountToken("team-a", "pipeline"))
			cluster, err := ssar.Config{Kubeconfig: f.api.Kubeconfig}.RESTConfig()
			require.NoError(t, err)
			f.answer(fault)
			errs, allowed := f.tryEverything(t.Context(), token)
			assert.False(t, allowed)
			for _, err := range errs {
				assertOutage(t, err)
				assert.Contains(t, refusal.From(err).Message, "The Kubernetes API server is unavailable")
				assert.NotContains(t, fmt.Sprint(err), token.Reveal())
				assert.NotContains(t, fmt.Sprint(err), cluster.BearerToken)
			}

			f.override.Store(nil)
			errs, allowed = f.tryEverything(t.Context(), token)
			assert.Equal(t, make([]error, 5), errs)
			assert.True(t, allowed)
		})
	}
}

func TestAServerThatHangsTimesOut(t *testing.T) {
	for name, sendHeaders := range map[string]bool{"before the headers": false, "in the body": true} {
		t.Run(name, func(t *testing.T) {
			f := start(t, ssar.Config{Timeout: 30 * time.Millisecond})
			f.answer(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				if sendHeaders {
					_ = http.NewResponseController(w).Flush()
				}
				<-t.Context().Done() // To return at the disconnect would end the body, and the client could still read that.
			})
			errs, allowed := f.tryEverything(t.Context(), access.NewToken("any"))
			assert.False(t, allowed)
			for _, err := range errs {
				assert.ErrorIs(t, err, context.DeadlineExceeded)
			}
		})
	}
}

func TestReadingAReviewsStatus(t *testing.T) {
	f := start(t, ssar.Config{})
	for status, want := range map[string]string{
		`{"allowed":true,"evaluationError":"a webhook is down"}`:  "allowed",
		`{"allowed":false,"evaluationError":"a webhook is down"}`: "outage",
		`{"allowed":false,"denied":true,"evaluationError":"x"}`:   "denied",
		`{"allowed":true,"denied":true}`:                          "denied",
		`{"allowed":"true"}`:                                      "outage",
		`{}`:                                                      "outage",
	} {
		f.answer(respond(201, `{"kind":"SubjectAccessReview","status":`+status+`}`))
		decision, err := f.Authorize(t.Context(), member, getModels)
		assert.Equal(t, want == "allowed", decision.Allowed, status)
		assert.Equal(t, want == "outage", err != nil, status)
	}
}
