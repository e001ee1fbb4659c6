package sdk_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
)

const pipelineInTeamB = `
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: guest-pipeline, namespace: team-b}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor}
subjects: [{kind: ServiceAccount, name: a-pipeline, namespace: team-a}]
`

const kubeconfigInTeamB = `
apiVersion: v1
kind: Config
current-context: work
contexts: [{name: work, context: {cluster: test, user: me, namespace: team-b}}]
clusters: [{name: test, cluster: {server: %q}}]
users: [{name: me, user: {token: %q}}]
`

func (s *server) testKubernetesAuth(t *testing.T) {
	gate := s.startGate(t, rig.GateConfig{RBAC: pipelineInTeamB})
	token := gate.Token(rig.APipeline)
	inPod := map[string]string{"token": token, "namespace": rig.TeamA}
	onLaptop := map[string]string{"kubeconfig": fmt.Sprintf(kubeconfigInTeamB, gate.APIServer.URL, token)}
	for _, tc := range []struct {
		name, provider string
		files          map[string]string
		want           string
	}{
		{"a pod's account implies its namespace", "kubernetes", inPod, rig.TeamA},
		{"a pod names its namespace", "kubernetes-namespaced", inPod, rig.TeamA},
		{"a kubeconfig names another", "kubernetes-namespaced", onLaptop, rig.TeamB},
	} {
		t.Run(tc.name, func(t *testing.T) {
			dir := t.TempDir()
			for name, content := range tc.files {
				require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
			}
			s.python(t, []string{
				"MLFLOW_TRACKING_URI=" + gate.URL, "MLFLOW_TRACKING_AUTH=" + tc.provider, noRetries,
				"SERVICE_ACCOUNT_DIR=" + dir, "KUBECONFIG=" + filepath.Join(dir, "kubeconfig"),
			}, "in_pod.py", tc.name)
			assert.Equal(t, "system:serviceaccount:team-a:a-pipeline", s.loggedOnlyIn(t, tc.want, tc.name).Info.User)
		})
	}
}

func (s *server) testLongJobs(t *testing.T) {
	client := s.installClient(t)
	withClient := func(gate *rig.Gate, credential ...string) []string {
		return append(credential, client, "MLFLOW_TRACKING_AUTH=descope", "DESCOPE_BASE_URL="+gate.DescopeURL)
	}
	jobs := []longJob{
		{"by access key with no plugin", "exchange", func(gate *rig.Gate) []string {
			return []string{"MLFLOW_TRACKING_USERNAME=descope", "MLFLOW_TRACKING_PASSWORD=" + gate.Descope.AccessKey(rig.AEditor)}
		}},
		{"by refresh token with the client package", "refresh", func(gate *rig.Gate) []string {
			sessionToken, refreshToken := gate.Descope.SignIn(rig.AEditor)
			return withClient(gate, "DESCOPE_SESSION_TOKEN="+sessionToken, "DESCOPE_REFRESH_TOKEN="+refreshToken)
		}},
		{"by access key with the client package", "exchange", func(gate *rig.Gate) []string {
			return withClient(gate, "DESCOPE_ACCESS_KEY="+gate.Descope.AccessKey(rig.AEditor), "DESCOPE_PROJECT_ID="+gate.Descope.ProjectID())
		}},
	}
	// They mostly sleep, so they run together however few tests may run in parallel.
	var running sync.WaitGroup
	for _, job := range jobs {
		gate := s.startGate(t, rig.GateConfig{Descope: func(c *mlgatetest.DescopeConfig) {
			c.SessionLifetime, c.RotateRefreshTokens = tokenSeconds*time.Second, true
		}})
		env := append(job.credentials(gate), "MLFLOW_TRACKING_URI="+gate.URL, noRetries)
		running.Go(func() { t.Run(job.name, func(t *testing.T) { s.runLongJob(t, job, gate, env) }) })
	}
	running.Wait()
}

const tokenSeconds = 4

type longJob struct {
	name string
	// renewal is the call to Descope that keeps it going.
	renewal     string
	credentials func(*rig.Gate) []string
}

func (s *server) runLongJob(t *testing.T, job longJob, gate *rig.Gate, env []string) {
	const rounds, stepsPerRound = 4, 8
	s.python(t, env, "long_job.py", job.name, strconv.Itoa(rounds), strconv.Itoa(stepsPerRound), strconv.Itoa(tokenSeconds))

	stored := s.reader(t, rig.TeamA)
	logged := stored.onlyRun(job.name)
	var history struct{ Metrics []any }
	stored.api(http.MethodGet, "metrics/get-history?metric_key=loss&max_results=1000&run_id="+logged.Info.ID, "", &history)
	assert.Len(t, history.Metrics, rounds*stepsPerRound)
	for round := range rounds {
		assert.Equal(t, strconv.Itoa(round), stored.file(logged, fmt.Sprintf("checkpoint-%d.txt", round)))
	}
	assert.GreaterOrEqual(t, gate.Descope.Calls(job.renewal), rounds, "renewals")
}

func (s *server) testForgedUser(t *testing.T) {
	s.python(t, append(s.gate.SDKEnv(rig.AEditor, rig.TeamA), noRetries), "forge_user.py", "forged")

	forged := s.reader(t, rig.TeamA).onlyRun("forged")
	assert.Equal(t, rig.AEditor, forged.Info.User)
	assert.Subset(t, forged.tags(), map[string]string{
		"mlflow.user":      rig.AEditor,
		"descope.user_id":  rig.AEditor,
		"descope.username": rig.AEditor,
		"descope.email":    "a-editor@example.com",
		"descope.name":     "Team A editor",
		"descope.tenants":  rig.TeamA,
		"honest":           "kept",
	})
	assert.Empty(t, forged.tags()["descope.roles"], "the editor has no roles")
}
