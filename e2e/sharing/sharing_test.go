// Package sharing_test grants one object with the real command, in a real API server and in
// files, and uses it with the stock SDK.
package sharing_test

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/rbacfile"
)

var (
	binary = rig.ShareProgram("./cmd/mlgate")
	kube   = rig.Share(func(ctx context.Context) (*rig.Kube, error) { return rig.LaunchKube(ctx, rig.KubeConfig{}) })
	wait   = rig.Waiter{Timeout: time.Minute, Interval: 50 * time.Millisecond}
)

func TestMain(m *testing.M) { rig.Main(m, kube, binary) }

var servers = []rig.MLflowConfig{{}}

// A site is a gate, and the command that changes its RBAC.
type site struct {
	*rig.Gate
	t      *testing.T
	mlflow *rig.MLflow
	flags  []string
	// rules is nil in a cluster.
	rules *rbacfile.Rules
}

// newSite has the cluster verify service accounts' tokens, even where files decide.
func newSite(t *testing.T, mlflow *rig.MLflow, inFiles bool, naming access.Naming) site {
	s := site{t: t, mlflow: mlflow, flags: []string{"--kubeconfig", kube.Get(t).AdminKubeconfig}}
	s.Gate = rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube.Get(t), Middleware: func(c *middleware.Config) {
		if c.Naming = naming; inFiles {
			dir := t.TempDir()
			require.NoError(t, os.WriteFile(filepath.Join(dir, "teams.yaml"), []byte(demoaccounts.RBAC), 0o600))
			var err error
			s.rules, err = rbacfile.Load(dir)
			require.NoError(t, err)
			c.Authorizer, c.Directory, s.flags = s.rules, s.rules, []string{"--rbac", dir}
		}
	}})
	return s
}

// grant runs "mlgate grant" for team-a.
func (s site) grant(line string, args ...string) {
	s.t.Helper()
	words := append(strings.Fields("grant "+line+" -n team-a"), args...)
	out, err := exec.Command(binary.Get(s.t).Path, append(words, s.flags...)...).CombinedOutput()
	require.NoError(s.t, err, "%s", out)
	if s.rules != nil {
		require.NoError(s.t, s.rules.Reload())
	} else {
		require.NoError(s.t, kube.Get(s.t).Settle(s.t.Context()))
	}
}

func (s site) run(step string, tokens ...string) {
	s.t.Helper()
	rig.RunPython(s.t, s.mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + s.URL + "/ns/team-a", "TOKENS=" + strings.Join(tokens, " ")}, "testdata/share.py", step)
}

func TestSharing(t *testing.T) {
	for _, config := range servers {
		t.Run(config.String(), func(t *testing.T) {
			mlflow := rig.StartMLflow(t, config)
			inCluster := newSite(t, mlflow, false, access.Naming{})
			inCluster.run("seed", inCluster.Token(rig.AEditor))
			for _, rules := range rig.Matrix("in a cluster", "in files") {
				t.Run(rules, func(t *testing.T) { newSite(t, mlflow, rules == "in files", access.Naming{}).testLoading() })
			}
			t.Run("with Kubeflow's names", func(t *testing.T) {
				s := newSite(t, mlflow, false, access.KubeflowNaming())
				s.grant("create read --model churn --team team-b --naming kubeflow")
				guest := s.Caller(t, rig.BEditor, rig.TeamA)
				wait.Until(t, "the grant holds", func() bool { return guest.Do(champion).Status == http.StatusOK })
				assert.Equal(t, []string{"churn"}, guest.Must("GET registered-models/search").Each("registered_models", "name"))
				s.grant("revoke --model churn --team team-b --naming kubeflow")
			})
			t.Run("searches", func(t *testing.T) {
				newSite(t, mlflow, true, access.Naming{}).testSearches(config.Version != rig.MLflow2)
			})
		})
	}
}

const champion = "GET registered-models/alias?name=churn&alias=champion"

func (s site) testLoading() {
	t := s.t
	pipeline, err := kube.Get(t).ServiceAccountToken(t.Context(), rig.TeamB, "pipeline")
	require.NoError(t, err)
	grantees := map[string]string{"--team team-b": s.Token(rig.BEditor), "--service-account team-b/pipeline": pipeline}
	for subject, token := range grantees {
		guest := rig.NewCaller(t, s.URL).WithToken(token).WithNamespace(rig.TeamA)
		assert.Equal(t, http.StatusForbidden, guest.Do(champion).Status)
		s.grant("create read --model churn " + subject)
		wait.Until(t, "the grant holds", func() bool { return guest.Do(champion).Status == http.StatusOK })
		assert.Contains(t, guest.Must("GET namespaces").Each("namespaces", "name"), rig.TeamA)
		guest.Must("GET /?ns=team-a")
		s.assertSeesNothingElse(guest)
	}
	model := func() string {
		return s.Caller(t, rig.AEditor, rig.TeamA).Must("GET registered-models/get?name=churn").Body
	}
	before := model()
	s.run("load", s.Token(rig.BEditor), pipeline)
	for subject := range grantees {
		s.grant("revoke --model churn " + subject)
	}
	s.run("refused", s.Token(rig.BEditor), pipeline)
	assert.Equal(t, before, model())
}

// assertSeesNothingElse asks for what lies beside the model, and for the same with a name or ID that nothing has.
func (s site) assertSeesNothingElse(guest rig.Caller) {
	t, owner := s.t, s.Caller(s.t, rig.AEditor, rig.TeamA)
	run := owner.Field("GET model-versions/get?name=churn&version=1", "model_version", "run_id")
	pathOf := func(uri string) string { return strings.TrimLeft(strings.TrimPrefix(uri, "mlflow-artifacts:"), "/") }
	runFiles := pathOf(owner.Field("GET runs/get?run_id="+run, "run", "info", "artifact_uri"))
	sourceOf := func(model string) string {
		return pathOf(owner.Field("GET model-versions/get-download-uri?version=1&name="+model, "artifact_uri"))
	}
	const files = "GET /api/2.0/mlflow-artifacts/artifacts"
	guest.Must(files + "/" + sourceOf("churn") + "/MLmodel")
	for _, c := range []struct{ request, real, absent string }{
		{"GET registered-models/get?name=$", "fraud", "frood"},
		{"GET registered-models/get?name=$", "greeting", "greening"},
		{"GET model-versions/get-download-uri?version=1&name=$", "fraud", "frood"},
		{"GET /model-versions/get-artifact?version=1&path=MLmodel&name=$", "fraud", "frood"},
		{"GET experiments/get-by-name?experiment_name=$", "training", "straining"},
		{"GET runs/get?run_id=$", run, strings.Repeat("0", 32)},
		{"GET artifacts/list?run_id=$", run, strings.Repeat("0", 32)},
		{files + "/" + runFiles + "/$", "data.txt", "date.txt"},
		{files + "/" + runFiles + "/$/notes.txt", "model-notes", "model-nodes"},
		{files + "?path=$", runFiles, strings.Replace(runFiles, run, strings.Repeat("0", 32), 1)},
		{files + "/" + sourceOf("fraud") + "/$", "MLmodel", "nothing"},
	} {
		owner.Must(strings.Replace(c.request, "$", c.real, 1))
		hidden, missing := guest.Do(strings.Replace(c.request, "$", c.real, 1)), guest.Do(strings.Replace(c.request, "$", c.absent, 1))
		assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, hidden.Status, c.request)
		hidden.Body = strings.ReplaceAll(hidden.Body, c.real, c.absent)
		assert.Equal(t, missing, hidden, c.request)
	}
}
