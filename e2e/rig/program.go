package rig

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A Program is a binary built from this checkout.
type Program struct {
	Path string
	// Dir holds nothing else, so it can go on a PATH.
	Dir string
}

// BuildProgram builds a package such as "./cmd/mlgate", relative to the repository's root.
func BuildProgram(ctx context.Context, pkg string) (*Program, error) {
	root, err := RepositoryRoot()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "mlgate-program-")
	if err != nil {
		return nil, err
	}
	p := &Program{Path: filepath.Join(dir, path.Base(pkg)), Dir: dir}
	build := exec.Command("go", "build", stripSymbols, "-o", p.Path, pkg)
	build.Dir = root
	if err := process.Run(ctx, build); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// Close removes the binary.
func (p *Program) Close() error { return os.RemoveAll(p.Dir) }

// FreeAddress returns a loopback address for a program to listen on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	port, err := process.FreePort()
	require.NoError(t, err)
	return "127.0.0.1:" + port
}
