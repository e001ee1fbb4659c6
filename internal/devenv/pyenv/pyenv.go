//go:build unix

// Package pyenv installs pinned Python environments into the user's cache folder.
//
// Each is named after a file in requirements/. The .txt files are made from the .in files
// by "make lock".
package pyenv

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

const (
	uvVersion = "0.13.15"
	// finishedMark is written last, so an environment without it was interrupted.
	finishedMark = ".finished"
	versionCheck = `import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or later is needed")`
)

//go:embed requirements/*.txt
var requirements embed.FS

// An Env is an installed virtual environment.
type Env struct {
	// Dir is its folder.
	Dir string
}

// Install returns the named environment. If it has to install it, it reports to progress.
func Install(ctx context.Context, name string, progress io.Writer) (Env, error) {
	pins, err := requirements.ReadFile("requirements/" + name + ".txt")
	if err != nil {
		return Env{}, fmt.Errorf("no Python environment is named %q", name)
	}
	// With the pins in its name, a changed environment never replaces one that is in use.
	digest := sha256.Sum256(pins)
	return ensure(ctx, fmt.Sprintf("%s-%x", name, digest[:4]), func(ctx context.Context, env Env) error {
		fmt.Fprintf(progress, "Installing %s into %s\n", name, env.Dir)
		uv, err := UV(ctx)
		if err != nil {
			return err
		}
		if err := createVenv(ctx, "--without-pip", env.Dir); err != nil {
			return err
		}
		// Without bytecode, the first start of MLflow takes several times as long.
		install := exec.Command(uv, "pip", "install", "--compile-bytecode", "--python", env.Program("python"), "-r", "-")
		install.Stdin = bytes.NewReader(pins)
		install.Stderr = progress
		return process.Run(ctx, install)
	})
}

// UV returns the path of uv, which installs MLflow in a fraction of pip's time.
func UV(ctx context.Context) (string, error) {
	env, err := ensure(ctx, "uv-"+uvVersion, func(ctx context.Context, env Env) error {
		if err := createVenv(ctx, env.Dir); err != nil {
			return err
		}
		return process.Run(ctx, exec.Command(env.Program("python"), "-m", "pip", "install", "uv=="+uvVersion))
	})
	if err != nil {
		return "", err
	}
	return env.Program("uv"), nil
}

func ensure(ctx context.Context, name string, fill func(context.Context, Env) error) (Env, error) {
	dir, err := cache.Ensure(ctx, cache.Entry{
		Name:    "python/" + name,
		InPlace: true,
		Valid: func(dir string) bool {
			// The interpreter is a link, which breaks when the system's Python is replaced.
			return exists(filepath.Join(dir, finishedMark)) && exists(Env{dir}.Program("python"))
		},
		Build: func(ctx context.Context, dir string) error {
			if err := fill(ctx, Env{dir}); err != nil {
				return err
			}
			return os.WriteFile(filepath.Join(dir, finishedMark), nil, 0o600)
		},
	})
	return Env{dir}, err
}

func createVenv(ctx context.Context, args ...string) error {
	err := process.Run(ctx, exec.Command("python3", "-c", versionCheck))
	if err == nil {
		err = process.Run(ctx, exec.Command("python3", append([]string{"-m", "venv"}, args...)...))
	}
	if err != nil {
		return fmt.Errorf("python3 and its venv module are needed (on Debian: apt-get install python3-venv): %w", err)
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Program returns the path of one of the environment's programs, such as "python".
func (e Env) Program(name string) string { return filepath.Join(e.Dir, "bin", name) }

// Command returns a command that runs one of the environment's programs. It sees none of
// the user's settings for MLflow, Descope or a cloud, and reports to nobody. Append to its
// Env to set variables.
func (e Env) Command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(e.Program(program), args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), isUserSetting),
		"PATH="+filepath.Join(e.Dir, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"),
		"PYTHONUTF8=1",
		"PYTHONUNBUFFERED=1",
		"MLFLOW_DISABLE_TELEMETRY=true",
		"MLFLOW_MODEL_CATALOG_URI=",
		"AWS_EC2_METADATA_DISABLED=true",
		"KUBECONFIG="+os.DevNull,
		"NO_PROXY=127.0.0.1,localhost",
		"no_proxy=127.0.0.1,localhost",
	)
	return cmd
}

func isUserSetting(variable string) bool {
	prefixes := []string{"MLFLOW_", "_MLFLOW_", "DESCOPE_", "OTEL_", "AWS_", "DATABRICKS_", "KUBERNETES_", "PYTHON"}
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
}
