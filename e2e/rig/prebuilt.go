package rig

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// condaPackages hold static builds of kube-apiserver, helm and oauth2-proxy.
var condaPackages = []string{"kubernetes-server=1.34.3", "kubernetes-helm=4.2.0", "oauth2-proxy=7.15.1"}

// usePrebuilt reports whether to take programs from conda-forge, which saves about ten minutes.
// The slow tests always build the newer versions, so that both are tested.
func usePrebuilt() bool {
	return !Slow && runtime.GOOS == "linux" && runtime.GOARCH == "amd64" && system.Find("micromamba") != ""
}

// prebuilt returns the path of a program of condaPackages.
func prebuilt(ctx context.Context, name string) (string, error) {
	bin, err := cache.Ensure(ctx, cache.Entry{
		Name: "conda/" + strings.Join(condaPackages, "_"),
		Build: func(ctx context.Context, target string) error {
			announce("Installing %s from conda-forge", strings.Join(condaPackages, " "))
			root := target + ".d"
			env := filepath.Join(root, "env")
			create := exec.Command("micromamba", "create", "--yes", "--root-prefix", root, "--prefix", env,
				"--override-channels", "--channel", "conda-forge", "--no-deps")
			create.Args = append(create.Args, condaPackages...)
			err := process.Run(ctx, create)
			if err == nil {
				err = os.Rename(filepath.Join(env, "bin"), target)
			}
			return errors.Join(err, os.RemoveAll(root))
		},
	})
	if err != nil {
		return "", err
	}
	return filepath.Join(bin, name), nil
}
