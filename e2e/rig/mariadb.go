package rig

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

func (s *databaseServer) startMariaDB(ctx context.Context, collation string) error {
	binary, err := system.MariaDB.Path(ctx)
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
	if err := process.Run(ctx, command("mariadb-install-db", "--auth-root-authentication-method=normal", "--skip-test-db")); err != nil {
		return err
	}
	// The installer's own database "test" would be in latin1, whatever the server's collation.
	initFile := filepath.Join(s.dir, "init.sql")
	if err := os.WriteFile(initFile, []byte("CREATE DATABASE mlflow;\n"), 0o644); err != nil {
		return err
	}
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	s.uri = "mysql+pymysql://root@127.0.0.1:" + port + "/mlflow"
	s.process, err = process.Start(command(binary,
		"--bind-address=127.0.0.1", "--port="+port, "--socket="+filepath.Join(s.dir, "socket"), "--init-file="+initFile,
		"--log-bin=changes", "--binlog-format=ROW"))
	if err != nil {
		return err
	}
	s.stop = s.process.Kill // It ignores an interrupt.
	s.revision = s.binaryLogSize
	return s.process.Await(ctx, func() bool { return strings.Contains(s.process.Output(), "ready for connections") })
}

// binaryLogSize returns a number that grows with each changed row, before its commit returns.
func (s *databaseServer) binaryLogSize(context.Context) (uint64, error) {
	info, err := os.Stat(filepath.Join(s.dir, "data", "changes.000001")) // The next begins after a gigabyte.
	if err != nil {
		return 0, err
	}
	return uint64(info.Size()), nil
}

// allowMixedCollations works around a fault of MLflow's workspaces. They compare a column of this
// table with a cast, which SQLAlchemy's SET NAMES leaves in the default collation. With any other
// collation in the table that is an error, except with a binary one.
func (s *databaseServer) allowMixedCollations(ctx context.Context) error {
	return process.Run(ctx, exec.Command("mariadb", "--no-defaults", "--user=root", "--socket="+filepath.Join(s.dir, "socket"),
		"--execute=ALTER TABLE mlflow.entity_associations CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_bin"))
}
