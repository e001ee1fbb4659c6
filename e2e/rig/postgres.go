package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/mlgate/mlgate/internal/process"
)

// A Postgres is a running PostgreSQL server on loopback.
type Postgres struct {
	// URI names its empty database in SQLAlchemy's form.
	URI string

	dir     string
	process *process.Process
}

// PostgresBinary returns the path of PostgreSQL's server.
func PostgresBinary(ctx context.Context) (string, error) {
	binary, err := systemProgram(ctx, "postgresql", "postgres", "/usr/lib/postgresql/*/bin/postgres")
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(binary) // So that initdb is beside it.
}

// LaunchPostgres starts a server with no data. The context bounds only the start.
func LaunchPostgres(ctx context.Context) (*Postgres, error) {
	binary, err := PostgresBinary(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "mlgate-postgres-")
	if err != nil {
		return nil, err
	}
	p := &Postgres{dir: dir}
	if err := p.start(ctx, binary); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return p, nil
}

// Close stops the server and removes its data.
func (p *Postgres) Close() error {
	p.process.Stop()
	return os.RemoveAll(p.dir)
}

func (p *Postgres) start(ctx context.Context, binary string) error {
	owner, err := handToUnprivileged(p.dir)
	if err != nil {
		return err
	}
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, append([]string{"-D", p.dir}, args...)...)
		cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}
	initdb := filepath.Join(filepath.Dir(binary), "initdb")
	err = process.Run(ctx, command(initdb, "--username=mlflow", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"))
	if err != nil {
		return err
	}
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	p.URI = "postgresql+psycopg2://mlflow@127.0.0.1:" + port + "/postgres"
	p.process, err = process.Start(command(binary, "-h", "127.0.0.1", "-p", port, "-k", "", "-c", "fsync=off"))
	if err != nil {
		return err
	}
	return p.process.Await(ctx, func() bool { return strings.Contains(p.process.Output(), "ready to accept connections") })
}

// handToUnprivileged gives dir to the user "nobody" when running as root, as whom
// PostgreSQL refuses to run. Otherwise it does nothing and returns nil.
func handToUnprivileged(dir string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.ParseUint(nobody.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(nobody.Gid, 10, 32)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return nil, fmt.Errorf("the IDs of the user nobody: %w", err)
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, os.Chown(dir, int(uid), int(gid))
}
