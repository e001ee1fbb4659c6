package operate_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// roundRobin sends each request to the other of two addresses. Like a Service, it passes over
// one where nothing listens, and repeats no request.
func roundRobin(t *testing.T, addresses [2]string) (url string) {
	var turn atomic.Int64
	server := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", addresses[0] },
		Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			n := turn.Add(1)
			if conn, err := new(net.Dialer).DialContext(ctx, network, addresses[n%2]); err == nil {
				return conn, nil
			}
			return new(net.Dialer).DialContext(ctx, network, addresses[(n+1)%2])
		}},
	})
	t.Cleanup(server.Close)
	return server.URL
}

func TestTwoReplicasCarryALoginAndARunThroughExpiryAndARestart(t *testing.T) {
	const lifetime = 10 * time.Second
	mlflow := plainMLflow.Get(t)
	s := newSite(t, mlflow.URL)
	s.descope.SetSessionLifetime(lifetime)
	addresses := [2]string{rig.FreeAddress(t), rig.FreeAddress(t)}
	replica := func(i int) *gate { return s.start(s.command("serve --listen " + addresses[i])).ready() }
	restarted, steady, url := replica(0), replica(1), roundRobin(t, addresses)

	sdk := startTraining(t, mlflow, "", "MLFLOW_TRACKING_URI="+url,
		"MLFLOW_TRACKING_USERNAME=descope", "MLFLOW_TRACKING_PASSWORD="+s.descope.AccessKey(rig.AEditor))

	page := openTab(t, url+"/auth/login?next=/version")
	page.Click("#" + rig.AEditor)
	page.Await("location.pathname", "/version")

	// work has each client call twice, which is once on each replica.
	work := func() {
		t.Helper()
		for range 2 {
			sdk.step()
		}
		for range 2 {
			require.Regexp(t, `^200 .*"replicas"`, page.fetch(`"ajax-api/2.0/mlflow/experiments/search", {method: "POST",
				headers: {"Content-Type": "application/json"}, body: '{"max_results": 1000}'}`))
		}
	}
	// outlast works on until a token that is newer than any in use has expired.
	outlast := func() {
		t.Helper()
		refreshes, exchanges := s.descope.Calls("refresh"), s.descope.Calls("exchange")
		witness := newCaller(t, steady.url, "Authorization", "Bearer "+s.descope.SessionToken(rig.Viewer, lifetime))
		for witness.Do("GET /auth/user").Status != http.StatusUnauthorized {
			work()
			time.Sleep(lifetime / 10)
		}
		work()
		assert.Greater(t, s.descope.Calls("refresh"), refreshes)
		assert.Greater(t, s.descope.Calls("exchange"), exchanges)
	}

	work()
	restarted.terminate()
	restarted.awaitCleanExit()
	outlast()
	successor := replica(0)
	outlast()

	sdk.finish()
	for _, g := range []*gate{restarted, steady, successor} {
		assert.Contains(t, g.stdout.String(), "runs/log-metric")
		assert.Contains(t, g.stdout.String(), "POST 2.0/mlflow/experiments/search")
		assert.NotRegexp(t, `"status":(401|403|5)`, g.stdout.String())
	}
}
