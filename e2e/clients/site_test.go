//go:build slow

package clients_test

import (
	"bytes"
	"crypto/rand"
	_ "embed"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/mlgatetest"
)

const (
	// person is a member of both teams, so only the address can choose the namespace.
	person = "both-editor"
	// mover has only the permissions that the page names for moving an experiment from team-a to team-b.
	mover = "mover"
)

//go:embed testdata/mover.yaml
var moverRBAC string

var (
	tagsMLflow       = rig.ShareMLflow(rig.MLflowConfig{})
	workspacesMLflow = rig.ShareMLflow(rig.MLflowConfig{Workspaces: true})

	otherTeam = map[string]string{rig.TeamA: rig.TeamB, rig.TeamB: rig.TeamA}
)

func TestMain(m *testing.M) { rig.Main(m, tagsMLflow, workspacesMLflow) }

// A site is a gate in front of a shared MLflow, and a folder in which clients run.
type site struct {
	t      *testing.T
	mlflow *rig.MLflow
	gate   *rig.Gate
	dir    string
	// name replaces "churn" in the examples, so that tests can share an MLflow.
	name string
}

func inBothModes(t *testing.T, test func(*testing.T, *site)) {
	t.Run("tags", func(t *testing.T) { test(t, newSite(t, tagsMLflow.Get(t))) })
	t.Run("workspaces", func(t *testing.T) { test(t, newSite(t, workspacesMLflow.Get(t))) })
}

func newSite(t *testing.T, mlflow *rig.MLflow) *site {
	gate := rig.StartGate(t, mlflow, rig.GateConfig{RBAC: moverRBAC})
	gate.Descope.SetUser(mlgatetest.DescopeUser{ID: mover})
	gate.Descope.SetUser(mlgatetest.DescopeUser{ID: person, Tenants: map[string]access.Tenant{rig.TeamA: {}, rig.TeamB: {}}})
	s := &site{t: t, mlflow: mlflow, gate: gate, dir: t.TempDir(), name: "churn-" + strings.ToLower(rand.Text())}
	for team := range otherTeam {
		// Both workspaces must exist before MLflow can be asked what is in them.
		s.in(team).NewExperiment(s.name + "-first")
	}
	return s
}

// in returns a caller that names the namespace in a header, unlike the clients under test.
func (s *site) in(namespace string) rig.Caller { return s.gate.Caller(s.t, person, namespace) }

// example returns the first block of a language under a heading of the client pages, with this
// site's address and name.
func (s *site) example(heading, language string) string {
	s.t.Helper()
	_, section, _ := strings.Cut(clientPages(s.t), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	block := regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(section)
	require.NotNil(s.t, block, "no %s under %q", language, heading)
	return strings.NewReplacer("https://mlflow.example.com", s.gate.URL, "churn", s.name).Replace(block[1])
}

// clientPages returns docs/clients.md followed by docs/other-clients.md.
func clientPages(t *testing.T) string {
	python, err := os.ReadFile("../../docs/clients.md")
	require.NoError(t, err)
	others, err := os.ReadFile("../../docs/other-clients.md")
	require.NoError(t, err)
	return string(python) + string(others)
}

// shell runs a script with python's programs on its PATH, and returns its standard output. The
// script starts with the variables that the docs give for an access key, which choose team-a.
func (s *site) shell(python rig.Python, script string, env ...string) string {
	s.t.Helper()
	testdata, err := filepath.Abs("testdata")
	require.NoError(s.t, err)
	var stdout bytes.Buffer
	cmd := exec.Command("sh", "-euc", s.example("With a Descope access key", "sh")+script)
	cmd.Dir, cmd.Stdout = s.dir, &stdout
	cmd.Env = slices.Concat(python.Command("python").Env, []string{
		"ACCESS_KEY=" + s.gate.Descope.AccessKey(person),
		"NAME=" + s.name,
		"TESTDATA=" + testdata,
		"TMPDIR=" + s.t.TempDir(),
		"MLFLOW_HTTP_REQUEST_MAX_RETRIES=0", // A retry could hide a failed request.
	}, env)
	require.NoError(s.t, process.Run(s.t.Context(), cmd), "%s", &stdout)
	return stdout.String()
}

// A store reads one namespace's data from MLflow itself, with no gate between.
type store struct {
	rig.Caller
	site      *site
	namespace string
}

func (s *site) stored(namespace string) store {
	return store{s.mlflow.WorkspaceCaller(s.t, namespace), s, namespace}
}

// storedName returns the site's name as MLflow has it.
func (s store) storedName() string {
	if s.site.mlflow.Workspaces {
		return s.site.name
	}
	return s.namespace + "." + s.site.name
}

type pairs []struct{ Key, Value string }

func (p pairs) get(key string) string {
	for _, pair := range p {
		if pair.Key == key {
			return pair.Value
		}
	}
	return ""
}

type experiment struct {
	ID   string `json:"experiment_id"`
	Tags pairs
}

type run struct {
	Info struct {
		ID     string `json:"run_id"`
		User   string `json:"user_id"`
		Status string
	}
	Data struct{ Params, Tags pairs }
}

const getExperiment = "GET experiments/get-by-name?experiment_name=%s"

// experiment returns the one with the site's name, having checked that the other team cannot read it.
func (s store) experiment() experiment {
	s.T.Helper()
	var response struct{ Experiment experiment }
	s.Decode(&response, getExperiment, s.storedName())
	if !s.site.mlflow.Workspaces {
		require.Equal(s.T, s.namespace, response.Experiment.Tags.get("mlflow.namespace"))
	}
	s.requirePrivate("GET experiments/get?experiment_id=%s", response.Experiment.ID)
	return response.Experiment
}

func (s store) requireNoExperiment() {
	s.T.Helper()
	got := s.Do(getExperiment, s.storedName())
	require.Equal(s.T, http.StatusNotFound, got.Status, got.Body)
}

// runs returns all n runs of the experiment, having checked that the other team cannot read them.
func (s store) runs(n int) []run {
	s.T.Helper()
	var response struct{ Runs []run }
	s.Decode(&response, `POST runs/search {"experiment_ids":[%q],"run_view_type":"ALL"}`, s.experiment().ID)
	require.Len(s.T, response.Runs, n)
	for _, r := range response.Runs {
		s.requirePrivate("GET runs/get?run_id=%s", r.Info.ID)
	}
	return response.Runs
}

// file returns a run's file, having checked that the other team cannot read it.
func (s store) file(of run, path string) string {
	s.T.Helper()
	const get = "GET /get-artifact?run_id=%s&path=%s"
	content := s.Must(get, of.Info.ID, path).Body
	s.requirePrivate(get, of.Info.ID, path)
	return content
}

func (s store) history(of run, metric string) []string {
	s.T.Helper()
	return s.Must("GET metrics/get-history?run_id=%s&metric_key=%s", of.Info.ID, metric).Each("metrics", "value")
}

// spans returns the names of the spans in all traces of an experiment, having checked that the
// other team cannot read them.
func (s store) spans(experimentID string) (names []string) {
	s.T.Helper()
	found := s.Must(`POST /api/3.0/mlflow/traces/search {"locations":[{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":%q}}]}`, experimentID)
	for _, id := range found.Each("traces", "trace_id") {
		const get = "GET /ajax-api/3.0/mlflow/get-trace-artifact?request_id=%s"
		names = append(names, s.Must(get, id).Each("spans", "name")...)
		s.requirePrivate(get, id)
	}
	return names
}

// requirePrivate checks that, through the gate, a read succeeds in this namespace and finds nothing in the other.
func (s store) requirePrivate(line string, args ...any) {
	s.T.Helper()
	s.site.in(s.namespace).Must(line, args...)
	got := s.site.in(otherTeam[s.namespace]).Do(line, args...)
	require.Equal(s.T, http.StatusNotFound, got.Status, "%s %s: %s", line, args, got.Body)
}
