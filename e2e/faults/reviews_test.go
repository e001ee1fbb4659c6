package faults_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/client-go/rest"
	certutil "k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/flowcontrol"

	"github.com/mlgate/mlgate/e2e/rig"
)

// intercept lets see look at each request first. If it reports true, it has answered.
func intercept(see func(http.ResponseWriter, *http.Request) bool) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !see(w, r) {
				next.ServeHTTP(w, r)
			}
		})
	}
}

func tokenOf(r *http.Request) string {
	return strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
}

func TestTheGatesOwnTokenRotates(t *testing.T) {
	l := newLoad(t)
	second, third := accountToken(t, "mlgate", "mlgate"), accountToken(t, "mlgate", "mlgate")
	require.NotEqual(t, second, third)

	// A real token lasts at least ten minutes, so the link spoils all but the current one.
	var current atomic.Pointer[string]
	s := startSite(t, siteConfig{beforeKube: intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if token := current.Load(); token != nil && tokenOf(r) != *token {
			r.Header.Set("Authorization", "Bearer expired")
		}
		return false
	})})
	callers := []caller{s.withToken(rig.AEditor, rig.TeamA), s.withExpiredCookies(t, rig.BEditor, rig.TeamB)}
	assertServed := func(c caller) {
		got := l.write(t, c)
		assert.True(t, got.acknowledged(), got)
	}
	each(callers, assertServed)

	s.setOwnToken(t, second)
	current.Store(&second)
	each(callers, assertServed)

	current.Store(&third) // The file is late: that is an outage, and no caller's fault.
	each(callers, func(c caller) { assertUnavailable(t, l.write(t, c)) })
	s.setOwnToken(t, third)
	each(callers, assertServed)
	l.checkStored(t)
}

func TestNoLimiterHoldsReviewsBack(t *testing.T) {
	const atOnce = 100
	var arrived atomic.Int64
	allHere := make(chan struct{})
	s := startSite(t, siteConfig{
		rest: func(c *rest.Config) { c.QPS, c.Burst, c.RateLimiter = 0.001, 1, flowcontrol.NewFakeNeverRateLimiter() },
		// No review is answered until all are under way.
		beforeKube: intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			if path.Base(r.URL.Path) == "subjectaccessreviews" {
				if arrived.Add(1) == atOnce {
					close(allHere)
				}
				select {
				case <-allHere:
				case <-r.Context().Done():
				}
			}
			return false
		}),
	})
	each(slices.Repeat([]caller{s.withToken(rig.Outsider, rig.TeamA)}, atOnce), func(c caller) {
		got := c.send(t.Context(), get(api2+"experiments/get?experiment_id=1"))
		assert.Equal(t, http.StatusForbidden, got.status, got)
	})
}

func TestASelfReviewCarriesOnlyTheCallersToken(t *testing.T) {
	l := newLoad(t)
	pipeline, powerless := accountToken(t, rig.TeamA, rig.APipeline), accountToken(t, rig.TeamA, "powerless")
	certificate, key, err := certutil.GenerateSelfSignedCertKey("mlgate", nil, nil)
	require.NoError(t, err)

	var selfReviews, ownCalls atomic.Int64
	s := startSite(t, siteConfig{
		rest: func(c *rest.Config) { c.CertData, c.KeyData = certificate, key },
		beforeKube: intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			isSelfReview := strings.HasPrefix(path.Base(r.URL.Path), "selfsubject")
			if isSelfReview {
				selfReviews.Add(1)
			} else {
				ownCalls.Add(1)
			}
			assert.Len(t, r.Header.Values("Authorization"), 1, r.URL.Path)
			assert.Equal(t, isSelfReview, tokenOf(r) == pipeline || tokenOf(r) == powerless, "whose token went to %s", r.URL.Path)
			assert.Equal(t, isSelfReview, len(r.TLS.PeerCertificates) == 0, "whether a certificate went to %s", r.URL.Path)
			return false
		}),
	})
	l.awaitService(t, []caller{s.withToken(rig.BEditor, rig.TeamB), s.asPipeline(pipeline)})
	got := s.asPipeline(powerless).send(t.Context(), logMetric(l.runs[rig.TeamA], trespassKey, 0))
	assert.Equal(t, http.StatusForbidden, got.status, got)
	assert.Positive(t, selfReviews.Load())
	assert.Positive(t, ownCalls.Load())
	l.checkStored(t)
}

func TestListingsLeaveRoomForAMetric(t *testing.T) {
	const namespaces, listings, reviewsAtOnce = 5000, 4, 8
	l := newLoad(t)
	pipeline := accountToken(t, rig.TeamA, rig.APipeline)
	var held atomic.Int64
	s := startSite(t, siteConfig{beforeKube: intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/api/v1/namespaces" {
			fmt.Fprintf(w, `{"kind":"NamespaceList","items":[%s]}`, joined(namespaces, `{"metadata":{"name":"listed-%d"}}`))
			return true
		}
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if !bytes.Contains(body, []byte(`"listed-`)) {
			return false
		}
		held.Add(1)
		hang(r)
		return true
	})})

	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	var wg sync.WaitGroup
	for range listings {
		wg.Go(func() {
			got := s.withToken(rig.Viewer, "").send(ctx, get("/ajax-api/2.0/mlflow/namespaces"))
			assert.ErrorIs(t, got.err, context.Canceled, got)
		})
	}
	assert.True(t, wait.Poll(func() bool { return held.Load() >= reviewsAtOnce }), "the listings did not begin")

	each([]caller{s.withToken(rig.BEditor, rig.TeamB), s.asPipeline(pipeline)}, func(c caller) {
		got := l.write(t, c)
		assert.True(t, got.acknowledged(), got)
	})
	assert.EqualValues(t, reviewsAtOnce, held.Load(), "reviews that all listings together have under way")
	leave()
	wg.Wait()
	l.checkStored(t)
}

func TestABadTokenAMissingPermissionAndAnOutageDiffer(t *testing.T) {
	l := newLoad(t)
	pipeline := accountToken(t, rig.TeamA, rig.APipeline)
	s := startSite(t, siteConfig{})
	expect := func(c caller, status int, code string) {
		t.Helper()
		got := c.send(t.Context(), logMetric(l.runs[c.namespace], trespassKey, 0))
		assert.Equal(t, status, got.status, got)
		assert.Equal(t, code, got.text("error_code"), got)
	}
	forged, rightful := s.asPipeline(pipeline+"A"), s.asPipeline(pipeline)
	expect(forged, http.StatusUnauthorized, "UNAUTHENTICATED")
	expect(rightful.in(rig.TeamB), http.StatusForbidden, "PERMISSION_DENIED")

	s.links[kubeService].set(down)
	for _, c := range []caller{forged, rightful.in(rig.TeamB), rightful} {
		expect(c, http.StatusServiceUnavailable, "TEMPORARILY_UNAVAILABLE")
	}
	s.links[kubeService].set(healthy)
	l.awaitService(t, []caller{rightful, s.withToken(rig.BEditor, rig.TeamB)})
	l.checkStored(t)
}
