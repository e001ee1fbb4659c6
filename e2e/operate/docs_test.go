package operate_test

import (
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
)

func operating(t *testing.T) string { return manualPage(t, "operating.md") }

func manualPage(t *testing.T, name string) string {
	page, err := os.ReadFile("../../docs/" + name)
	require.NoError(t, err)
	return string(page)
}

// fencedBlocks returns the blocks of one language under a heading of docs/operating.md or docs/oidc.md.
func fencedBlocks(t *testing.T, heading, language string) (blocks []string) {
	_, section, _ := strings.Cut(operating(t)+manualPage(t, "oidc.md"), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, match[1])
	}
	require.NotEmpty(t, blocks, heading)
	return blocks
}

// How often progress is shown depends on the machine's speed.
var progress = regexp.MustCompile(`(?m)(^\d+ of \d+ steps done\n)+`)

// follow gives a shell each command under a heading, and checks what it prints. It returns the gate, if one is started.
func (s *site) follow(heading string, local *strings.Replacer) (g *gate) {
	s.t.Helper()
	for _, entry := range strings.Split("\n"+local.Replace(strings.Join(fencedBlocks(s.t, heading, "console"), "")), "\n$ ")[1:] {
		line, want, _ := strings.Cut(entry, "\n")
		if strings.HasPrefix(line, "mlgate serve") {
			g = s.start(s.prepare(exec.Command("sh", "-c", "exec "+line))).ready()
			continue
		}
		setting, exports := strings.CutPrefix(line, "export ")
		if exports {
			line = "echo " + setting
		}
		out, err := s.prepare(exec.Command("sh", "-c", line)).CombinedOutput()
		require.NoError(s.t, err, "%s\n%s", line, out)
		if got := strings.TrimSpace(progress.ReplaceAllString(string(out), "$1")); exports {
			s.env = append(s.env, got)
		} else {
			assert.Equal(s.t, strings.TrimSpace(want), got, line)
		}
	}
	return g
}

func TestTheManualLeadsToASignedInTeam(t *testing.T) {
	mlflow := ownMLflow(t, rig.MLflowConfig{})
	direct := newCaller(t, mlflow.URL)
	direct.NewExperiment("churn")
	direct.Must(`POST registered-models/create {"name":"churn-model"}`)
	direct.Must(`POST model-versions/create {"name":"churn-model","source":"s3://models/churn"}`)
	s := newSite(t, "")
	s.dir, s.env = t.TempDir(), s.fakeEnv()
	s.descope.SetUser(mlgatetest.DescopeUser{ID: "member", Tenants: map[string]access.Tenant{"T2abc": {}}})
	local := strings.NewReplacer("http://127.0.0.1:5000", mlflow.URL, "P2abc", s.descope.ProjectID(), "127.0.0.1:8080", "127.0.0.1:0")

	g := s.follow("From a running MLflow to a first team", local)
	s.follow("Adopting existing data", local)
	page := openTab(t, g.url+"/#/experiments")
	page.Click("#member")
	page.Await("document.body.innerText", "churn")
	assert.Contains(t, page.Eval("location.href"), "team-a")

	s.follow("Undoing an adoption", local)
	assert.NotContains(t, s.as("member", g.url).Must("GET registered-models/search").Body, "churn")
}

// Since MLflow is slow to start, this one also has the faults that need a server of their own.
func TestAnMLflowWithWorkspaces(t *testing.T) {
	mlflow := ownMLflow(t, rig.MLflowConfig{Workspaces: true, Flags: []string{
		"--no-serve-artifacts", "--default-artifact-root", t.TempDir(), "--allowed-hosts", "mlflow.internal",
	}})
	s := newSite(t, mlflow.URL)
	assertFinding(t, s.run(1, "doctor --isolation workspaces"), "FAIL", "Invalid Host header", "--upstream-host")

	s = s.with(t, "MLGATE_UPSTREAM_HOST=mlflow.internal")
	owner := s.as(rig.BEditor, s.serve("--isolation workspaces --default-workspace team-b").url)
	owner.NewExperiment("churn")
	report := s.run(1, "doctor")
	assertFinding(t, report, "FAIL", "runs with --enable-workspaces", "--isolation workspaces")
	assertFinding(t, report, "warn", "does not serve artifacts", "--serve-artifacts")
	assertFinding(t, report, "warn", "from the store themselves", "--default-artifact-root")
	assertFinding(t, report, "warn", `holds experiment "churn"`, "mlflow db move-resources")
	assert.Contains(t, s.run(0, "doctor --isolation workspaces --default-workspace team-b"), "every object belongs to a namespace")
	assert.Contains(t, s.run(2, "adopt * -n team-a --yes"), "mlflow db move-resources")

	const churn = "GET experiments/get-by-name?experiment_name=churn"
	team := s.as(rig.AEditor, s.serve("--isolation workspaces").url)
	assert.Equal(t, http.StatusNotFound, team.Do(churn).Status)
	words := strings.Fields(strings.NewReplacer("sqlite:///mlflow.db", mlflow.StoreURI, "\\\n", "").Replace(fencedBlocks(t, "Existing data with workspaces", "sh")[0]))
	out, err := mlflow.Python.Command(words[0], words[1:]...).CombinedOutput()
	require.NoError(t, err, string(out))
	team.Must(churn)
	assert.Equal(t, http.StatusNotFound, owner.Do(churn).Status)
}
