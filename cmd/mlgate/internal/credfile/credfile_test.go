package credfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/credfile"
)

const (
	mark     = "# mlgate login: https://h.test\n"
	username = "mlflow_tracking_username = mlgate\n"
	password = "mlflow_tracking_password = mlgate_pc1_new\n"
	ours     = mark + username + password
	saved    = "# before mlgate login: "
)

// home returns the path of the credentials file in a new home directory.
func home(t *testing.T) string {
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	t.Setenv("USERPROFILE", dir)
	return filepath.Join(dir, ".mlflow", "credentials")
}

func write(t *testing.T, path, text string) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
}

// edit changes the file, and returns its new text.
func edit(t *testing.T, change func(*credfile.File)) string {
	file, err := credfile.Load()
	require.NoError(t, err)
	change(file)
	require.NoError(t, file.Save())
	text, err := os.ReadFile(file.Path)
	require.NoError(t, err)
	return string(text)
}

func login(t *testing.T) string {
	return edit(t, func(f *credfile.File) {
		_, err := f.Set("https://h.test", "mlgate_pc1_new")
		require.NoError(t, err)
	})
}

func logout(t *testing.T) string {
	return edit(t, func(f *credfile.File) { f.Remove(); f.Restore() })
}

func TestOnlyTheLoginChanges(t *testing.T) {
	for name, c := range map[string]struct{ before, during, after string }{
		"empty":           {"", "[mlflow]\n" + ours, "[mlflow]\n"},
		"no final ending": {"[a]\nk = v", "[a]\nk = v\n[mlflow]\n" + ours, "[a]\nk = v\n[mlflow]\n"},
		"only a header":   {"[mlflow]", "[mlflow]\n" + ours, "[mlflow]\n"},
		"other entries":   {before: "; c\n[mlflow] # c\nk: v\n\n[b]\n" + password, during: "; c\n[mlflow] # c\n" + ours + "k: v\n\n[b]\n" + password},
		"CRLF":            {before: "[mlflow]\r\nk = v\r\n", during: strings.ReplaceAll("[mlflow]\n"+ours+"k = v\n", "\n", "\r\n")},
		"indented":        {before: "[mlflow]\n\n  k = v\n", during: "[mlflow]\n" + mark + "  " + username + "  " + password + "\n  k = v\n"},
		"indented header": {before: "[mlflow]\n\t[b]\n", during: "[mlflow]\n" + mark + "\t" + username + "\t" + password + "\t[b]\n"},
		"keys in a value": {before: "[mlflow]\nk =\n  [b]\n  " + password, during: "[mlflow]\n" + ours + "k =\n  [b]\n  " + password},
		"another login": {
			before: "[mlflow]\nMLFLOW_Tracking_Username: ada\nmlflow_tracking_password=a\n# c\n\n  b\nk = v",
			during: "[mlflow]\n" + ours + saved + "MLFLOW_Tracking_Username: ada\n" + saved + "mlflow_tracking_password=a\n# c\n\n" + saved + "  b\nk = v",
		},
		"another password of the same user": {
			before: "[mlflow]\n" + username + "mlflow_tracking_password = a\n",
			during: "[mlflow]\n" + ours + saved + username + saved + "mlflow_tracking_password = a\n",
		},
		"an older credential": {"[mlflow]\n" + username + "mlflow_tracking_password:mlgate_pc1_old\n", "[mlflow]\n" + ours, "[mlflow]\n"},
	} {
		t.Run(name, func(t *testing.T) {
			write(t, home(t), c.before)
			assert.Equal(t, c.during, login(t))
			assert.Equal(t, c.during, login(t), "a second login")
			if c.after == "" {
				c.after = c.before
			}
			assert.Equal(t, c.after, logout(t))
		})
	}
}

func TestOnlyTheLatestLoginIsRestored(t *testing.T) {
	write(t, home(t), "[mlflow]\nmlflow_tracking_password = b\n"+saved+"mlflow_tracking_password = a\n")
	login(t)
	assert.Equal(t, "[mlflow]\nmlflow_tracking_password = b\n# before an earlier mlgate login: mlflow_tracking_password = a\n", logout(t))
}

func TestALoginThatWouldClashStaysAComment(t *testing.T) {
	for _, rest := range []string{
		"mlflow_tracking_username = bob\n" + saved + "mlflow_tracking_username = ada\n",
		"k = v\n" + saved + "  mlflow_tracking_username = ada\n",
		saved + "mlflow_tracking_username = ada\n  k = v\n",
	} {
		write(t, home(t), "[mlflow]\n"+rest)
		assert.Equal(t, "[mlflow]\n"+rest, logout(t))
	}
}

func TestAFileThatPythonRefusesIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"k = secret":                  "line 1 is not in a section",
		"\ufeff[mlflow]":              "line 1 is not in a section",
		"[mlflow]\nsecret":            "line 2 is not of the form",
		"[mlflow]\n= secret":          "line 2 is not of the form",
		"[mlflow]\nk = 1\nK = secret": "line 3 repeats",
		"[mlflow]\r[mlflow]":          "line 2 repeats",
	} {
		write(t, home(t), text)
		_, err := credfile.Load()
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "secret")
	}
}

func TestOnlyTheOwnerCanRead(t *testing.T) {
	mode := func(path string) os.FileMode {
		info, err := os.Stat(path)
		require.NoError(t, err)
		return info.Mode().Perm()
	}
	path := home(t)
	login(t)
	assert.Equal(t, os.FileMode(0o700), mode(filepath.Dir(path)))
	require.NoError(t, os.Chmod(path, 0o644))
	login(t)
	assert.Equal(t, os.FileMode(0o600), mode(path))
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}

func TestALinkIsFollowed(t *testing.T) {
	path := home(t)
	require.NoError(t, os.Mkdir(filepath.Dir(path), 0o700))
	require.NoError(t, os.Symlink("../dotfiles/mlflow", path))
	// The target does not exist the first time.
	for range 2 {
		want := login(t)
		got, err := os.ReadFile(filepath.Join(path, "../../dotfiles/mlflow"))
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
		_, err = os.Readlink(path)
		assert.NoError(t, err)
	}
}
