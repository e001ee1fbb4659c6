package rig

import (
	"context"
	"debug/buildinfo"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// kubernetesVersion is the one that tools/kube-apiserver/go.mod requires.
const kubernetesVersion = "v1.37.2"

// stripSymbols saves link time. Unlike -trimpath or a build tag, it leaves the compiled
// packages the same as those of every other build, so Go's build cache is shared.
const stripSymbols = "-ldflags=-s -w"

// KubeAPIServerBinary returns the path of kube-apiserver: the one in KUBEBUILDER_ASSETS,
// else the one on PATH, else a prebuilt one, else one built from tools/kube-apiserver.
func KubeAPIServerBinary(ctx context.Context) (string, error) {
	if found := system.Find(system.WithKubebuilderAssets("kube-apiserver")...); found != "" {
		return found, nil
	}
	if usePrebuilt() {
		return prebuilt(ctx, "kube-apiserver")
	}
	return cache.Ensure(ctx, cache.Entry{
		Name: "bin/kube-apiserver-" + kubernetesVersion,
		Build: func(ctx context.Context, target string) error {
			root, err := RepositoryRoot()
			if err != nil {
				return err
			}
			announce("Building kube-apiserver %s, which takes several minutes", kubernetesVersion)
			build := exec.Command("go", "build", stripSymbols, "-o", target, "k8s.io/kubernetes/cmd/kube-apiserver")
			build.Dir = filepath.Join(root, "tools", "kube-apiserver")
			return process.Run(ctx, build)
		},
	})
}

// HelmBinary returns the path of helm.
func HelmBinary(ctx context.Context) (string, error) {
	if usePrebuilt() {
		return prebuilt(ctx, "helm")
	}
	return goProgram(ctx, "helm", "helm.sh/helm/v4/cmd/helm", "v4.3.2")
}

// OAuth2ProxyBinary returns the path of oauth2-proxy.
func OAuth2ProxyBinary(ctx context.Context) (string, error) {
	if usePrebuilt() {
		return prebuilt(ctx, "oauth2-proxy")
	}
	return goProgram(ctx, "oauth2-proxy", "github.com/oauth2-proxy/oauth2-proxy/v7", "v7.15.6")
}

// GolangciLintBinary returns the path of golangci-lint.
func GolangciLintBinary(ctx context.Context) (string, error) {
	return goProgram(ctx, "golangci-lint", "github.com/golangci/golangci-lint/v2/cmd/golangci-lint", "v2.15.0")
}

// RepositoryRoot returns the checkout that holds the working directory.
func RepositoryRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "e2e", "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("the working directory is not inside a checkout of mlgate")
}

func goProgram(ctx context.Context, name, pkg, version string) (string, error) {
	return cache.Ensure(ctx, cache.Entry{
		Name: "bin/" + name,
		Valid: func(binary string) bool {
			info, err := buildinfo.ReadFile(binary)
			return err == nil && info.Main.Version == version
		},
		Build: func(ctx context.Context, target string) error {
			announce("Building %s %s", name, version)
			bin := target + ".d"
			install := exec.Command("go", "install", stripSymbols, pkg+"@"+version)
			install.Env = append(os.Environ(), "GOBIN="+bin)
			if err := process.Run(ctx, install); err != nil {
				return err
			}
			return errors.Join(os.Rename(filepath.Join(bin, name), target), os.RemoveAll(bin))
		},
	})
}

func announce(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
