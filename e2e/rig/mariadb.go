package rig

import (
	"context"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mlgate/mlgate/internal/process"
)

// MariaDBBinary returns the path of MariaDB's server.
func MariaDBBinary(ctx context.Context) (string, error) {
	return systemProgram(ctx, "mariadb-server", "mariadbd", "/usr/sbin/mariadbd")
}

func (s *databaseServer) startMariaDB(ctx context.Context, collation string) error {
	binary, err := MariaDBBinary(ctx)
	if err != nil {
		return err
	}
	owner, err := handToUnprivileged(s.dir)
	if err != nil {
		return err
	}
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, append([]string{
			"--no-defaults", "--datadir=" + filepath.Join(s.dir, "data"), "--tmpdir=" + s.dir,
			"--character-set-server=utf8mb4", "--collation-server=" + collation,
			"--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=0", "--debug-no-sync",
		}, args...)...)
		cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}
	// This also makes the empty database "test", in that collation.
	if err := process.Run(ctx, command("mariadb-install-db", "--auth-root-authentication-method=normal")); err != nil {
		return err
	}
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	s.uri = "mysql+pymysql://root@127.0.0.1:" + port + "/test"
	s.process, err = process.Start(command(binary, "--bind-address=127.0.0.1", "--port="+port, "--socket="+filepath.Join(s.dir, "socket")))
	if err != nil {
		return err
	}
	s.stop = s.process.Kill // It ignores an interrupt.
	return s.process.Await(ctx, func() bool { return strings.Contains(s.process.Output(), "ready for connections") })
}
