package operate_test

import (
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

func manualPage(t *testing.T, name string) string {
	page, err := os.ReadFile("../../docs/" + name)
	require.NoError(t, err)
	return string(page)
}

// fencedBlocks returns the blocks of one language under a heading of the pages whose examples are run.
func fencedBlocks(t *testing.T, heading, language string) (blocks []string) {
	for _, page := range []string{"getting-started.md", "descope.md", "existing-data.md", "proxies.md"} {
		_, section, _ := strings.Cut(manualPage(t, page), "\n## "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(section, -1) {
			blocks = append(blocks, match[1])
		}
	}
	require.NotEmpty(t, blocks, heading)
	return blocks
}

// How often progress is shown depends on the machine's speed.
var progress = regexp.MustCompile(`(?m)(^\d+ of \d+ steps done\n)+`)

// follow gives a shell each command under the headings, and checks what it prints. It returns the gate, if one is started.
func (s *site) follow(local *strings.Replacer, headings ...string) (g *gate) {
	s.t.Helper()
	var blocks []string
	for _, heading := range headings {
		blocks = append(blocks, fencedBlocks(s.t, heading, "console")...)
	}
	for _, entry := range strings.Split("\n"+local.Replace(strings.Join(blocks, "")), "\n$ ")[1:] {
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
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{})
	direct := newCaller(t, mlflow.URL)
	direct.NewExperiment("churn")
	direct.Must(`POST registered-models/create {"name":"churn-model"}`)
	direct.Must(`POST model-versions/create {"name":"churn-model","source":"s3://models/churn"}`)
	s := newSite(t, "")
	s.dir, s.env = t.TempDir(), s.fakeEnv()
	s.descope.SetUser(mlgatetest.DescopeUser{ID: "member", Tenants: map[string]access.Tenant{"T2abc": {}}})
	local := strings.NewReplacer("http://127.0.0.1:5000", mlflow.URL, "P2abc", s.descope.ProjectID(), "127.0.0.1:8080", "127.0.0.1:0")

	g := s.follow(local, "Set up Descope sign-in")
	s.follow(local, "Adopt data")
	page := openTab(t, g.url+"/#/experiments")
	page.Click("#member")
	page.Await("document.body.innerText", "churn")
	assert.Contains(t, page.Eval("location.href"), "team-a")

	s.follow(local, "Undo an adoption")
	assert.NotContains(t, s.as("member", g.url).Must("GET registered-models/search").Body, "churn")
}

func TestGettingStartedLeadsFromExistingDataToAFirstRun(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{})
	direct := newCaller(t, mlflow.URL)
	run := direct.NewRun(direct.NewExperiment("churn"))
	direct.NewExperiment("fraud")
	direct.Must(`POST registered-models/create {"name":"churn-model"}`)
	direct.Must(`POST model-versions/create {"name":"churn-model","run_id":%q,"source":"mlflow-artifacts:/1/%s/artifacts/model"}`, run, run)
	address := rig.FreeAddress(t)
	s := oidcSite{site: &site{t: t, dir: t.TempDir()}, url: "http://" + address}
	s.provider = rig.StartOIDCProvider(t, rig.OIDCConfig{PublicURL: s.url})
	s.provider.SetUser(t, "ada", "/team-a")
	s.write("client-secret", s.provider.ClientSecret())
	s.follow(strings.NewReplacer(
		"http://127.0.0.1:5000", mlflow.URL, "https://keycloak.example.com/realms/acme", s.provider.Issuer(), "127.0.0.1:8080", address),
		"4. Configure mlgate", "5. Create two teams", "6. Give existing data to the teams", "7. Check the setup", "8. Start mlgate")

	page := s.signIn("ada", "/#/experiments")
	page.AwaitText("churn")
	assert.NotContains(t, page.Eval("document.body.innerText"), "fraud")

	credential, script := s.makeCredential(page, "ada"), fencedBlocks(t, "10. Log a run from a script", "python")[0]
	in := func(namespace string) []string {
		return []string{"MLFLOW_TRACKING_URI=" + s.url + "/ns/" + namespace, "MLFLOW_TRACKING_USERNAME=mlgate", "MLFLOW_TRACKING_PASSWORD=" + credential}
	}
	rig.RunPython(t, mlflow.Python, in("team-a"), "-c", script)
	runs := direct.Must(`POST runs/search {"experiment_ids":["1"],"filter":"tags.mlflow.user = 'ada'"}`)
	assert.Contains(t, runs.Body, "first-run")
	_, err := rig.PythonOutput(t.Context(), mlflow.Python, in("team-b"), "-c", script)
	assert.ErrorContains(t, err, "PERMISSION_DENIED")
}
