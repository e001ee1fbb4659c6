package faults_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const (
	rightfulKey = "rightful"
	trespassKey = "trespass"
)

var otherTeam = map[string]string{rig.TeamA: rig.TeamB, rig.TeamB: rig.TeamA}

func TestOutages(t *testing.T) {
	for _, broken := range []service{descopeService, kubeService, mlflowService} {
		for _, cacheLifetime := range []time.Duration{0, time.Hour} {
			t.Run(fmt.Sprintf("%s, decisions kept for %v", broken, cacheLifetime), func(t *testing.T) {
				l := newLoad(t)
				pipelineToken := accountToken(t, rig.TeamA, rig.APipeline)
				s := startSite(t, siteConfig{impatientWith: broken, cacheLifetime: cacheLifetime})
				regulars := []caller{
					s.withToken(rig.AEditor, rig.TeamA), s.asPipeline(pipelineToken),
					s.withExpiredCookies(t, rig.BEditor, rig.TeamB), s.withNewKey(rig.BEditor, rig.TeamB),
				}
				l.viewer = s.withToken(rig.Viewer, rig.TeamA)
				l.awaitService(t, regulars)

				for _, f := range allFaults {
					t.Run(string(f), func(t *testing.T) {
						newcomers := []caller{s.withExpiredCookies(t, rig.AEditor, rig.TeamA), s.withNewKey(rig.AEditor, rig.TeamA)}
						everyone := slices.Concat(regulars, newcomers)

						// The outage begins when the first of these is answered, with the others under way.
						begin := sync.OnceFunc(func() { s.links[broken].set(f) })
						each(regulars, func(c caller) { l.write(t, c); begin() })

						var wg sync.WaitGroup
						wg.Go(func() { l.trespass(t, everyone) })
						// No decision on this one is remembered, so it reaches the API server.
						stranger := s.withToken(rig.Outsider, "no-"+strings.ToLower(rand.Text()))
						wg.Go(func() { assertRefused(t, stranger, l.runs[rig.TeamA], http.StatusForbidden) })
						for i, c := range everyone {
							wg.Go(func() {
								got, isRegular := l.write(t, c), i < len(regulars)
								switch {
								case broken == mlflowService:
									assertMLflowsFault(t, f, got)
								case broken == descopeService && isRegular:
									assert.True(t, got.acknowledged(), "%s needs no call to Descope: %v", c.name, got)
								case broken == descopeService, cacheLifetime == 0, !got.acknowledged():
									assertUnavailable(t, got)
								}
							})
						}
						wg.Wait()
						assert.True(t, wait.Poll(func() bool { return s.links[broken].timesMet() > 0 }), "nothing met the fault")

						s.links[broken].set(healthy)
						l.awaitService(t, everyone)
					})
				}
				l.trespass(t, regulars)
				l.checkStored(t)
			})
		}
	}
}

func assertUnavailable(t *testing.T, got response) {
	t.Helper()
	assert.Equal(t, http.StatusServiceUnavailable, got.status, got)
	assert.Equal(t, "TEMPORARILY_UNAVAILABLE", got.text("error_code"), got)
	assert.NotEmpty(t, got.header.Get("Retry-After"), got)
}

// assertMLflowsFault allows for both the gate's own lookup and the call itself meeting f.
func assertMLflowsFault(t *testing.T, f fault, got response) {
	t.Helper()
	assert.False(t, got.acknowledged(), got)
	relayed := map[fault]bool{
		limits:    got.status == http.StatusTooManyRequests,
		fails:     got.status == http.StatusInternalServerError,
		garbles:   got.status == http.StatusOK,
		breaksOff: got.err != nil,
	}
	if !relayed[f] {
		assertUnavailable(t, got)
	}
}

func each(callers []caller, do func(caller)) {
	var wg sync.WaitGroup
	for _, c := range callers {
		wg.Go(func() { do(c) })
	}
	wg.Wait()
}

// A load writes to one run of each team, and keeps track of what was acknowledged.
type load struct {
	runs   map[string]string // by namespace
	viewer caller
	steps  atomic.Int64

	mu           sync.Mutex
	acknowledged map[string][]int64 // steps, by namespace
}

func newLoad(t *testing.T) *load {
	g := rig.StartGate(t, tagsMLflow.Get(t), rig.GateConfig{})
	l := &load{runs: map[string]string{}, acknowledged: map[string][]int64{}}
	_, l.runs[rig.TeamA] = bearer(g.URL, rig.TeamA, g.Token(rig.AEditor)).newRun(t)
	_, l.runs[rig.TeamB] = bearer(g.URL, rig.TeamB, g.Token(rig.BEditor)).newRun(t)
	return l
}

// write logs a metric that c may write. Whatever is broken, c is never turned away.
func (l *load) write(t *testing.T, c caller) response {
	step := l.steps.Add(1)
	got := c.send(t.Context(), logMetric(l.runs[c.namespace], rightfulKey, step))
	assertStillSignedIn(t, c, got)
	assert.NotContains(t, []int{http.StatusForbidden, http.StatusNotFound}, got.status, "%s: %v", c.name, got)
	if got.acknowledged() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.acknowledged[c.namespace] = append(l.acknowledged[c.namespace], step)
	}
	return got
}

func assertStillSignedIn(t *testing.T, c caller, got response) {
	assert.NotEqual(t, http.StatusUnauthorized, got.status, "%s: %v", c.name, got)
	for _, cookie := range (&http.Response{Header: got.header}).Cookies() {
		if cookie.Name == "DS" || cookie.Name == "DSR" {
			assert.NotEmpty(t, cookie.Value, "%s is removed", cookie.Name)
		}
	}
}

// trespass has each caller write to the other team's run, from both namespaces, and the viewer too.
func (l *load) trespass(t *testing.T, callers []caller) {
	var wg sync.WaitGroup
	try := func(c caller, run string, refusal int) {
		wg.Go(func() { assertRefused(t, c, run, refusal) })
	}
	try(l.viewer, l.runs[l.viewer.namespace], http.StatusForbidden)
	for _, c := range callers {
		other := otherTeam[c.namespace]
		try(c.in(other), l.runs[other], http.StatusForbidden)
		try(c, l.runs[other], http.StatusNotFound)
	}
	wg.Wait()
}

func assertRefused(t *testing.T, c caller, run string, refusal int) {
	got := c.send(t.Context(), logMetric(run, trespassKey, 0))
	assertStillSignedIn(t, c, got)
	assert.Contains(t, []int{refusal, http.StatusServiceUnavailable}, got.status, "%s: %v", c.name, got)
}

// awaitService writes until each caller has succeeded, with the credential that it had.
func (l *load) awaitService(t *testing.T, callers []caller) {
	each(callers, func(c caller) {
		var got response
		served := wait.Poll(func() bool {
			got = l.write(t, c)
			return got.acknowledged() || t.Failed()
		})
		assert.True(t, served, "%s: %v", c.name, got)
	})
}

func (l *load) checkStored(t *testing.T) {
	for namespace, run := range l.runs {
		require.NotEmpty(t, l.acknowledged[namespace])
		assert.Subset(t, storedSteps(t, run, rightfulKey), l.acknowledged[namespace], namespace)
		assert.Empty(t, storedSteps(t, run, trespassKey), namespace)
	}
}

// storedSteps asks MLflow itself.
func storedSteps(t *testing.T, run, key string) []int64 {
	got := caller{url: tagsMLflow.Get(t).URL}.must(t, get(api2+"metrics/get-history?max_results=25000&run_id="+run+"&metric_key="+key))
	var history struct{ Metrics []struct{ Step int64 } }
	require.NoError(t, json.Unmarshal([]byte(got.body), &history))
	var steps []int64
	for _, metric := range history.Metrics {
		steps = append(steps, metric.Step)
	}
	return steps
}
