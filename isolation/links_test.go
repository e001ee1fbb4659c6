package isolation_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/isolation"
)

func linkTrace(id string) string {
	return `POST traces/link-to-run {` + run + `,"trace_ids":["` + id + `"]}`
}

func TestALinkWaitsForItsTrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, start := newWorld(t, isolation.Config{}), time.Now()
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			hasArrived := strings.Contains(r.URL.Path, "tr-late") && time.Since(start) > 5*time.Second
			if hasArrived {
				fmt.Fprint(rw, `{"trace_info":{"request_id":"tr-late","experiment_id":"1"}}`)
			}
			return hasArrived
		}
		require.Equal(t, http.StatusOK, w.do(linkTrace("tr-late")).Code)

		var waits []time.Duration
		for _, id := range []string{"tr-never", theirTrace} {
			start := time.Now()
			w.refuses(linkTrace(id), http.StatusNotFound, id)
			waits = append(waits, time.Since(start))
		}
		assert.Equal(t, waits[0], waits[1], "a foreign trace must look like one that never arrives")
		assert.InDelta(t, 10, waits[0].Seconds(), 1)
	})
}

func TestAWaitingLinkHoldsNoTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, start := newWorld(t, isolation.Config{}), time.Now()
		for range 100 {
			defer func(done <-chan *httptest.ResponseRecorder) { <-done }(w.start("team-a", w.newRequest(linkTrace("tr-never"))))
		}
		response := <-w.start("team-a", w.newRequest(`POST runs/delete {`+run+`}`))
		assert.Equal(t, http.StatusOK, response.Code)
		assert.Zero(t, time.Since(start))
	})
}

func TestALinkIsCheckedInEveryWorkspace(t *testing.T) {
	w := newWorld(t, isolation.Config{Mode: isolation.Workspaces})
	w.extra = map[string]string{
		"/api/3.0/mlflow/workspaces/team-a": "{}",
		"/api/3.0/mlflow/workspaces":        `{"workspaces":[{"name":"default"},{"name":"team-a"},{"name":"team-b"}]}`,
	}
	statusElsewhere := http.StatusNotFound
	w.before = func(rw http.ResponseWriter, r *http.Request) bool {
		workspace := r.Header.Get("X-Mlflow-Workspace")
		if !strings.HasSuffix(r.URL.Path, "/runs/get") || workspace == "team-b" {
			return false
		}
		if workspace == "team-a" {
			rw.WriteHeader(http.StatusNotFound)
		} else {
			rw.WriteHeader(statusElsewhere)
		}
		fmt.Fprint(rw, `{"error_code":"RESOURCE_DOES_NOT_EXIST","message":"No such run"}`)
		return true
	}
	link := func(id string) string { return `POST logged-models {"experiment_id":"1","source_run_id":"` + id + `"}` }

	w.refuses(link(theirRun), http.StatusNotFound, "No such run")
	w.count("")
	for range 2 {
		assert.Equal(t, http.StatusOK, w.do(link(strings.Repeat("c", 32))).Code)
		assert.Equal(t, http.StatusOK, w.do(link("placeholder")).Code)
	}
	assert.Equal(t, 1, w.count("runs/get"), "in team-b, and only for an ID that MLflow could have made")

	statusElsewhere = http.StatusInternalServerError
	w.refuses(link(strings.Repeat("d", 32)), http.StatusServiceUnavailable, "")
}

func TestLinksCostBoundedLookupsInOtherWorkspaces(t *testing.T) {
	w := newWorld(t, isolation.Config{Mode: isolation.Workspaces})
	w.extra = map[string]string{
		"/api/3.0/mlflow/workspaces/team-a": "{}",
		"/api/3.0/mlflow/workspaces":        `{"workspaces":[` + strings.Repeat(`{"name":"other"},`, 599) + `{"name":"team-a"}]}`,
	}
	outputs := func(models string) string { return `POST runs/outputs {` + run + `,"models":[` + models + `]}` }
	model := func(digit string) string { return `{"model_id":"m-` + strings.Repeat(digit, 32) + `"}` }
	assert.Equal(t, http.StatusOK, w.do(outputs(model("1"))).Code)
	w.refuses(outputs(model("2")+","+model("3")), http.StatusBadRequest, "one at a time")
}

func TestALinkChecksEachTraceAgainAfterItsWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, start := newWorld(t, isolation.Config{}), time.Now()
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			for id, experiment := range map[string]string{"tr-late": "1", "tr-own": "2"} {
				if strings.Contains(r.URL.Path, id) && time.Since(start) > 5*time.Second {
					fmt.Fprintf(rw, `{"trace_info":{"request_id":%q,"experiment_id":%q}}`, id, experiment)
					return true
				}
			}
			return false
		}
		w.refuses(linkTrace(`tr-own","tr-late`), http.StatusNotFound, "tr-own")
	})
}
