// Command install installs the named parts side by side, and prints the path of each.
package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/mlflowserver"
	"github.com/mlgate/mlgate/internal/devenv/pyenv"
)

type installer func(context.Context) (path string, err error)

var parts = map[string]installer{
	"buildah":                   system.Buildah.Path,
	"export-import":             exportImport,
	"golangci-lint":             rig.GolangciLintBinary,
	"helm":                      rig.HelmBinary,
	"java-client":               rig.JavaClientClassPath,
	"keycloak":                  rig.KeycloakDir,
	"kube-apiserver":            rig.KubeAPIServerBinary,
	"mlflow2":                   mlflow(rig.MLflow2),
	"mlflow3":                   mlflow(rig.MLflow3),
	"mlflow3-before-workspaces": mlflow(rig.MLflow3BeforeWorkspaces),
	"mlflow3-between":           mlflowsBetween,
	"mlflow3-jobs":              mlflowJobs,
	"oauth2-proxy":              rig.OAuth2ProxyBinary,
	"oidc-provider":             rig.OIDCProviderDir,
	"python-tools":              pythonTools,
	"uv":                        pyenv.UV,
	"web-component":             rig.WebComponentFile,
	"widgets1":                  rig.Widgets1.Dir,
	"widgets3":                  rig.Widgets3.Dir,
}

func mlflow(version rig.MLflowVersion) installer {
	return func(ctx context.Context) (string, error) {
		python, err := rig.MLflowPython(ctx, version)
		return python.Dir, err
	}
}

// mlflowsBetween installs one after another, since each install uses every core.
func mlflowsBetween(ctx context.Context) (string, error) {
	var dirs []string
	for _, version := range rig.MLflowsBetween() {
		dir, err := mlflow(version)(ctx)
		if err != nil {
			return "", err
		}
		dirs = append(dirs, dir)
	}
	return strings.Join(dirs, "\n"), nil
}

func mlflowJobs(ctx context.Context) (string, error) {
	python, err := mlflowserver.InstallJobs(ctx, os.Stderr)
	return python.Dir, err
}

func exportImport(ctx context.Context) (string, error) {
	python, err := rig.ExportImportPython(ctx)
	return python.Dir, err
}

func pythonTools(ctx context.Context) (string, error) {
	python, err := rig.ToolsPython(ctx)
	return python.Dir, err
}

func main() {
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: install PART...\nparts: %s\n", strings.Join(slices.Sorted(maps.Keys(parts)), " "))
	}
	flag.Parse()
	unknown := func(name string) bool { return parts[name] == nil }
	if flag.NArg() == 0 || slices.ContainsFunc(flag.Args(), unknown) {
		flag.Usage()
		os.Exit(2)
	}
	if err := install(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "install:", err)
		os.Exit(1)
	}
}

func install(names []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	paths := make([]string, len(names))
	for i, name := range names {
		group.Go(func() (err error) {
			paths[i], err = parts[name](ctx)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	fmt.Println(strings.Join(paths, "\n"))
	return nil
}
