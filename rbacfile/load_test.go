package rbacfile_test

import (
	"bytes"
	"context"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/rbacfile"
)

func write(t *testing.T, dir, name, text string) {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
}

func TestFormsOfTheSameRules(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(adaMayDoAnything)
	require.NoError(t, err)
	items := strings.NewReplacer("---\n", "- ").Replace(adaMayDoAnything)
	for name, text := range map[string]string{
		"byte-order mark":   "\uFEFF" + adaMayDoAnything,
		"UTF-16":            utf16,
		"CRLF":              strings.ReplaceAll(adaMayDoAnything, "\n", "\r\n"),
		"empty documents":   "---\n# nothing\n---\n" + adaMayDoAnything + "---\n",
		"List":              "apiVersion: v1\nkind: List\nitems:\n" + items,
		"the same twice":    adaMayDoAnything + adaMayDoAnything,
		"other kinds":       adaMayDoAnything + "---\n{apiVersion: v1, kind: ConfigMap, data: {1: x}}\n---\n{apiVersion: iam.example.com/v1, kind: Role, spec: 1}",
		"anchors and merge": namespace("a") + rbac("ClusterRole", `metadata: {name: r}, rules: [&x {apiGroups: ["*"], resources: ["*"], verbs: [list]}, {<<: *x, verbs: [get]}]`) + binding("r", toAda),
		"typed list in JSON": clusterRole("r", anything) + binding("r", toAda) +
			"---\n{\n\t\"apiVersion\": \"v1\",\n\t\"kind\": \"NamespaceList\",\n\t\"items\": [{\"metadata\": {\"name\": \"a\"}}]\n}",
	} {
		t.Run(name, func(t *testing.T) {
			assert.True(t, ask(t, parse(t, text), ada, "a", "models").Allowed)
		})
	}
}

func TestMistakesNameFileAndCause(t *testing.T) {
	for want, text := range map[string]string{
		`:2: this line is not UTF-8`:                                 "kind: Role\n# \xc9quipe",
		`:1: remove this Markdown fence`:                             "```yaml\nkind: Role\n```",
		`:3: YAML is indented with spaces`:                           "kind: Role\nmetadata:\n\tname: x",
		`:1: a no-break space`:                                       "kind:\u00a0Role\nmetadata: {}",
		`with apiVersion "v1."`:                                      strings.Replace(namespace("a"), "v1", "v1.", 1),
		`the kind "Namespace." has`:                                  "{apiVersion: v1, kind: Namespace.}",
		`yaml: line 2`:                                               "kind: Role\nname: a: b",
		`mapping key "kind" already defined`:                         "kind: Role\nkind: Role",
		`:1: not a Kubernetes object: want a mapping`:                "just text",
		`needs both apiVersion and kind`:                             "kind: Role",
		`:2: ClusterRole "x": unknown field "rules[0].resourceName"`: clusterRole("x", anything+", resourceName: [churn]"),
		`unknown field "rules[0].Verbs"`:                             clusterRole("x", "Verbs: [get]"),
		`rules.verbs: found string, want a list`:                     clusterRole("x", "verbs: get"),
		`rules[0]: needs verbs`:                                      clusterRole("x", "resources: [models]"),
		`rules[0]: needs apiGroups`:                                  clusterRole("x", "resources: [models], verbs: [get]"),
		`found number, want a string (put the value in`:              binding("r", "kind: User, name: 007"),
		`kind is "user", want User, Group or`:                        binding("r", "kind: user, name: ada"),
		`roleRef: needs a name`:                                      binding(`""`, toAda),
		`no file defines the Namespace "a"`:                          binding("r", toAda),
		`metadata.namespace: required`:                               rbac("Role", "metadata: {name: x}"),
		`Namespace "Team_A": metadata.name: a lowercase`:             namespace("Team_A"),
		`found kind "Rolebinding"`:                                   rbac("Rolebinding", "metadata: {name: x}"),
		`has no kind "Binding"`:                                      rbac("Binding", "metadata: {name: x}"),
		`apiVersion "rbac.authorization.k8s.io/v1beta1"`:             strings.Replace(clusterRole("x", anything), "/v1", "/v1beta1", 1),
		`ClusterRole "x": defined differently at`:                    clusterRole("x", anything) + rbac("ClusterRole", "metadata: {name: x}"),
		`aggregationRule: needs clusterRoleSelectors`:                rbac("ClusterRole", "metadata: {name: x}, aggregationRule: {}"),
		`ClusterRoleBinding needs a namespace`:                       rbac("ClusterRoleBinding", "metadata: {name: x}, roleRef: {kind: ClusterRole, name: r}, subjects: [{kind: ServiceAccount, name: s}]"),
	} {
		dir := t.TempDir()
		write(t, dir, "broken.yaml", text)
		_, err := rbacfile.Load(dir)
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, filepath.Join(dir, "broken.yaml"))
	}
}

func TestAllMistakesComeAtOnce(t *testing.T) {
	_, err := rbacfile.LoadFS(fstest.MapFS{
		"one.yaml": {Data: []byte("{")},
		"two.yml":  {Data: []byte(namespace("A") + namespace("B"))},
	})
	for _, want := range []string{"one.yaml", "two.yml:2", "two.yml:4"} {
		assert.ErrorContains(t, err, want)
	}
}

func TestWrongDirectories(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "notes.txt", "")
	for path, want := range map[string]string{
		"":                              "no directory given",
		dir:                             "holds no .yaml",
		filepath.Join(dir, "missing"):   "missing: no such file",
		filepath.Join(dir, "notes.txt"): "is a file",
	} {
		_, err := rbacfile.Load(path)
		assert.ErrorContains(t, err, want)
	}
	require.NoError(t, os.Symlink(".", filepath.Join(dir, "loop")))
	_, err := rbacfile.Load(dir)
	assert.ErrorContains(t, err, "too many levels of symbolic links")
}

func TestLoadReadsSubdirectoriesAndSkipsTheRest(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "a.YAML", namespace("a"))
	write(t, dir, "teams/a/more.yml", clusterRole("r", anything)+binding("r", toAda))
	for _, name := range []string{"README.md", "a.yaml~", ".a.yaml", ".git/config.yaml"} {
		write(t, dir, name, "{")
	}
	rules, err := rbacfile.Load(dir)
	require.NoError(t, err)
	assert.True(t, ask(t, rules, ada, "a", "models").Allowed)
}

func TestReloadKeepsTheLastGoodRules(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "rbac.yaml", adaMayDoAnything)
	rules, err := rbacfile.Load(dir)
	require.NoError(t, err)

	write(t, dir, "rbac.yaml", "{")
	for range 2 {
		require.ErrorContains(t, rules.Reload(), "rbac.yaml")
		assert.True(t, ask(t, rules, ada, "a", "models").Allowed)
	}

	require.NoError(t, os.Remove(filepath.Join(dir, "rbac.yaml")))
	require.NoError(t, rules.Reload())
	assert.False(t, ask(t, rules, ada, "a", "models").Allowed, "deleting the last file revokes")
}

// mount updates dir as the kubelet does a ConfigMap's volume.
func mount(t *testing.T, dir, version string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		write(t, dir, filepath.Join(version, name), text)
	}
	require.NoError(t, os.Symlink(version, filepath.Join(dir, "..data_tmp")))
	require.NoError(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
	for name := range files {
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(dir, name)); !os.IsExist(err) {
			require.NoError(t, err)
		}
	}
}

func TestConfigMapMount(t *testing.T) {
	dir := t.TempDir()
	mount(t, dir, "..2026_01", map[string]string{"a.yaml": namespace("a"), "b.yaml": clusterRole("r", anything) + binding("r", toAda)})
	rules, err := rbacfile.Load(dir)
	require.NoError(t, err)
	assert.True(t, ask(t, rules, ada, "a", "models").Allowed)

	mount(t, dir, "..2026_02", map[string]string{"a.yaml": namespace("a")}) // b.yaml dangles for a moment
	require.NoError(t, rules.Reload())
	assert.False(t, ask(t, rules, ada, "a", "models").Allowed)
}

type interruptedFS struct {
	fs.ReadLinkFS
	before func(name string)
}

func (f interruptedFS) Open(name string) (fs.File, error) {
	f.before(name)
	return f.ReadLinkFS.Open(name)
}

func TestConfigMapVersionsAreNeverMixed(t *testing.T) {
	dir := t.TempDir()
	mount(t, dir, "..2026_01", map[string]string{"1.yaml": namespace("old-1"), "2.yaml": namespace("old-2")})
	swapped := false
	rules, err := rbacfile.LoadFS(interruptedFS{os.DirFS(dir).(fs.ReadLinkFS), func(name string) {
		if strings.HasSuffix(name, "2.yaml") && !swapped {
			swapped = true
			mount(t, dir, "..2026_02", map[string]string{"1.yaml": namespace("new-1"), "2.yaml": namespace("new-2")})
		}
	}})
	require.NoError(t, err)
	namespaces, err := rules.Namespaces(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []access.Namespace{{Name: "new-1"}, {Name: "new-2"}}, namespaces)
}

func TestWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		write(t, dir, "rbac.yaml", adaMayDoAnything)
		rules, err := rbacfile.Load(dir)
		require.NoError(t, err)
		var log bytes.Buffer
		ctx, stop := context.WithCancel(t.Context())
		go rules.Watch(ctx, slog.New(slog.NewTextHandler(&log, nil)))
		allowedAfter := func(text string) bool {
			write(t, dir, "rbac.yaml", text)
			time.Sleep(time.Minute)
			synctest.Wait()
			return ask(t, rules, ada, "a", "models").Allowed
		}

		assert.True(t, allowedAfter("{"))
		assert.False(t, allowedAfter(namespace("a")))
		stop()
		synctest.Wait()
		assert.Equal(t, 1, strings.Count(log.String(), "keeping the last good rules"))
		assert.Equal(t, 1, strings.Count(log.String(), "reloaded"))
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(adaMayDoAnything))
	f.Add([]byte("&a {apiVersion: v1, kind: List, items: [*a]}"))
	f.Fuzz(func(t *testing.T, text []byte) {
		rules, err := rbacfile.Parse(text)
		if err != nil {
			require.ErrorContains(t, err, "input")
			return
		}
		require.False(t, ask(t, rules, access.Identity{}, "a", "models").Allowed)
	})
}

func TestAKustomizationIsNoMistake(t *testing.T) {
	for _, name := range []string{"kustomization.yaml", "base/kustomization.yml"} {
		dir := t.TempDir()
		write(t, dir, "rules.yaml", adaMayDoAnything)
		write(t, dir, name, "resources: [rules.yaml]\n")
		rules, err := rbacfile.Load(dir)
		require.NoError(t, err)
		assert.True(t, ask(t, rules, ada, "a", "models").Allowed)
	}
}
