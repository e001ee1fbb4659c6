package operate_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestModes(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	s.run(0, "catalog create catalog --publishers everyone")
	inCatalog := []string{"X-MLflow-Namespace", "catalog"}
	for flags, want := range map[string]struct {
		anonymous int
		landing   string
	}{
		"--mode tenant":                   {http.StatusUnauthorized, rig.TeamA},
		"--mode org --catalog catalog":    {http.StatusUnauthorized, "catalog"},
		"--mode public --catalog catalog": {http.StatusOK, "catalog"},
	} {
		t.Run(flags, func(t *testing.T) {
			s := s.with(t)
			g := s.serve(flags)
			s.as(rig.AEditor, g.url).Must("GET /")
			wait.Until(t, "the page is audited", func() bool { return len(g.events()) > 0 })
			assert.Equal(t, want.landing, g.events()[0].Namespace)
			anonymous := newCaller(t, g.url, inCatalog...)
			assert.Equal(t, want.anonymous, anonymous.Do(listExperiments).Status)
			assert.Equal(t, http.StatusUnauthorized, anonymous.Do(`POST registered-models/create {"name":"anonymous"}`).Status)
		})
	}
}

func TestCanIAgreesWithServeUnderEachNaming(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	s.write("rbac/kubeflow.yaml", `
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: registry, namespace: team-a}
rules: [{apiGroups: [mlflow.kubeflow.org], resources: [registeredmodels], verbs: [list]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: registry, namespace: team-a}
roleRef: {kind: Role, name: registry}
subjects: [{kind: User, name: "descope:user:outsider"}]
`)
	for flags, allowed := range map[string]bool{
		"":                                false,
		"--naming kubeflow":               true,
		"--api-group mlflow.kubeflow.org": false,
		"--api-group mlflow.kubeflow.org --resource-name models=registeredmodels": true,
		"--naming kubeflow --resource-name models=others":                         false,
	} {
		status, exit := http.StatusForbidden, 1
		if allowed {
			status, exit = http.StatusOK, 0
		}
		s.run(exit, "can-i list models -n team-a --as outsider "+flags)
		assert.Equal(t, status, s.as(rig.Outsider, s.serve(flags).url).Do("GET registered-models/search?ns=team-a").Status, flags)
	}
}

func TestIsolationFlagsReachTheLibrary(t *testing.T) {
	var last atomic.Pointer[http.Request]
	s := newSite(t, before(t, plainMLflow.Get(t), func(_ http.ResponseWriter, r *http.Request) bool {
		last.Store(r)
		if r.URL.Query().Get("experiment_name") == "team-a.slow" {
			<-r.Context().Done()
		}
		return r.Context().Err() == nil
	}))
	plain := s.serve("")
	tuned := s.with(t, "MLGATE_KEEP_CLIENT_USER=true").serve("--audit off --identity-headers --max-body 1Ki " +
		"--default-namespace team-b --location team-a=mlflow-artifacts:/imports --upstream-host mlflow.internal")
	usual, editor := s.as(rig.AEditor, plain.url), s.as(rig.AEditor, tuned.url)

	const run = `POST runs/create {"experiment_id":"0","user_id":"imported"}`
	assert.NotContains(t, usual.Must(run).Body, "imported")
	assert.Empty(t, last.Load().Header.Get("X-Descope-User-ID"))
	assert.Equal(t, "127.0.0.1", last.Load().Host)
	assert.Contains(t, editor.Must(run).Body, "imported")
	assert.Equal(t, rig.AEditor, last.Load().Header.Get("X-Descope-User-ID"))
	assert.Equal(t, "mlflow.internal", last.Load().Host)

	const located = `POST experiments/create {"name":"located","artifact_location":"mlflow-artifacts:/imports/a"}`
	assert.Equal(t, http.StatusForbidden, usual.Do(located).Status)
	editor.Must(located)

	large := `POST registered-models/create {"name":"large","description":"` + strings.Repeat("x", 1024) + `"}`
	assert.Equal(t, http.StatusRequestEntityTooLarge, editor.Do(large).Status)
	usual.Must(large)

	assert.Equal(t, http.StatusBadRequest, s.as(rig.Viewer, plain.url).Do(listExperiments).Status)
	assert.NotContains(t, s.as(rig.Viewer, tuned.url).Must(listExperiments).Body, rig.TeamA)

	// Were the flag ignored, the gate would wait for two minutes.
	hasty := s.as(rig.AEditor, s.serve("--upstream-timeout 200ms").url)
	hasty.Client.Timeout = wait.Timeout / 2
	assert.Equal(t, http.StatusServiceUnavailable, hasty.Do("GET experiments/get-by-name?experiment_name=slow").Status)

	tuned.terminate()
	tuned.awaitCleanExit()
	assert.Empty(t, tuned.events())
}
