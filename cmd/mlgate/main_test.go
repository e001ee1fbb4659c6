package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type result struct {
	status   int
	out, err string
}

// mlgate runs a command line of words without spaces, followed by args.
func mlgate(t *testing.T, line string, args ...string) result {
	t.Helper()
	var out, err bytes.Buffer
	status := run(t.Context(), append(strings.Fields(line), args...), console{&out, &err})
	return result{status, out.String(), err.String()}
}

func succeed(t *testing.T, line string, args ...string) result {
	t.Helper()
	r := mlgate(t, line, args...)
	require.Equal(t, exitOK, r.status, "%s: %s%s", line, r.out, r.err)
	return r
}

func fail(t *testing.T, line string, wants ...string) {
	t.Helper()
	r := mlgate(t, line)
	assert.Equal(t, exitError, r.status, line)
	for _, want := range wants {
		assert.Contains(t, r.err, want, line)
	}
}

// withoutCluster keeps commands from finding a cluster that this machine may have.
func withoutCluster(t *testing.T) {
	t.Helper()
	t.Setenv("KUBECONFIG", filepath.Join(t.TempDir(), "none"))
}

// withFiles points commands at a new directory, which it returns.
func withFiles(t *testing.T) string {
	t.Helper()
	withoutCluster(t)
	dir := filepath.Join(t.TempDir(), "rbac")
	t.Setenv("MLGATE_RBAC", dir)
	return dir
}

func TestEveryCommandHasHelpWithAnExampleThatParses(t *testing.T) {
	parser := kong.Must(&commands{})
	example := regexp.MustCompile(`(?m)^    mlgate (.*)$`)
	var check func(node *kong.Node)
	check = func(node *kong.Node) {
		help := succeed(t, node.Path(), "--help").out
		examples := example.FindAllStringSubmatch(strings.ReplaceAll(help, "\\\n", ""), -1)
		assert.NotEmpty(t, examples, "mlgate %s", node.Path())
		for _, match := range examples {
			_, err := parser.Parse(strings.Fields(match[1]))
			assert.NoError(t, err, match[0])
		}
		for _, child := range node.Children {
			check(child)
		}
	}
	check(parser.Model.Node)
}

func TestAllMistakesComeAtOnce(t *testing.T) {
	withoutCluster(t)
	fail(t, "team create Team_A --source system --team-id= --owner= --gate-namespace=-",
		`<name> is "Team_A"`, `--source is "system"`, "--team-id is empty", "--owner is empty", "--gate-namespace", "found no cluster")
	fail(t, "team list --rbac missing --context x", "not both", "no such file")
	fail(t, "grant create owner --source kubernetes", "want one of read, write, promote, admin", "--namespace is required", "--source", "name a subject")
	fail(t, "grant revoke -n a --team T --any-team --human=", "--team or --any-team, not both", "--human is empty")
	fail(t, "catalog create --admins everyone", "<name> is required", "--publishers is required", "--admins cannot be")
	fail(t, "can-i read runs --team-role x", `<verb> is "read"`, `<resource> is "runs"`, "--namespace", "--as or --token-file", "needs --team")
	fail(t, "can-i get models -n a --as system:admin --team T", "want system:serviceaccount:", "has no team")
	fail(t, "can-i get models -n a --token-file missing --rbac missing", "only a cluster", "--token-file: open missing")
	fail(t, "team destroy", "see --help")
}

func TestAnEmptyVariableDoesNotWidenAGrant(t *testing.T) {
	withoutCluster(t)
	t.Setenv("MLGATE_HUMAN", "")
	fail(t, "grant create admin -n a --team T --dry-run", "--human is empty")
}

// Each console block in the page is run, and must print what the page shows.
func TestDocs(t *testing.T) {
	page, err := os.ReadFile("../../docs/teams.md")
	require.NoError(t, err)
	withoutCluster(t)
	t.Chdir(t.TempDir())

	blocks := regexp.MustCompile("(?s)```console(\n.*?)\n```").FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		for _, transcript := range strings.Split(block[1], "\n$ ")[1:] {
			line, want, _ := strings.Cut(transcript, "\n")
			if setting, ok := strings.CutPrefix(line, "export "); ok {
				name, value, _ := strings.Cut(setting, "=")
				t.Setenv(name, value)
				continue
			}
			var got bytes.Buffer
			run(t.Context(), strings.Fields(strings.TrimPrefix(line, "mlgate ")), console{&got, &got})
			assert.Equal(t, want+"\n", got.String(), line)
		}
	}
}

func TestVersion(t *testing.T) {
	assert.Regexp(t, `^mlgate \S+ go1\.\S+ \w+/\w+\n$`, succeed(t, "version").out)
	linkedVersion = "v1.2.3"
	t.Cleanup(func() { linkedVersion = "" })
	assert.Contains(t, succeed(t, "--version").out, "mlgate v1.2.3 ")
}
