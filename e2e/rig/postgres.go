package rig

import (
	"context"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// PostgresBinary returns the path of PostgreSQL's server.
func PostgresBinary(ctx context.Context) (string, error) {
	binary, err := system.Postgres.Path(ctx)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(binary) // So that initdb is beside it.
}

func (s *databaseServer) startPostgres(ctx context.Context) error {
	binary, err := PostgresBinary(ctx)
	if err != nil {
		return err
	}
	owner, err := handToUnprivileged(s.dir)
	if err != nil {
		return err
	}
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, append([]string{"-D", s.dir}, args...)...)
		cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: owner}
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
	s.uri = "postgresql+psycopg2://mlflow@127.0.0.1:" + port + "/postgres"
	s.process, err = process.Start(command(binary, "-h", "127.0.0.1", "-p", port, "-k", "", "-c", "fsync=off",
		"-c", "track_commit_timestamp=on", "-c", "autovacuum=off")) // Both are for lastCommit.
	if err != nil {
		return err
	}
	err = s.process.Await(ctx, func() bool { return strings.Contains(s.process.Output(), "ready to accept connections") })
	if err != nil {
		return err
	}
	conn, err := pgconn.Connect(ctx, "postgresql://mlflow@127.0.0.1:"+port+"/postgres?sslmode=disable")
	if err != nil {
		s.process.Stop()
		return err
	}
	s.revision = func(ctx context.Context) (uint64, error) { return lastCommit(ctx, conn) }
	s.stop = func() {
		_ = conn.Close(context.Background()) // Stopping the server ends it too.
		s.process.Stop()                     // Killed, it would leave its shared memory behind.
	}
	return nil
}

// lastCommit returns the ID of the last transaction that committed. One that only reads has no ID.
func lastCommit(ctx context.Context, conn *pgconn.PgConn) (uint64, error) {
	results, err := conn.Exec(ctx, "SELECT xid FROM pg_last_committed_xact()").ReadAll()
	if err != nil {
		return 0, err
	}
	return strconv.ParseUint(string(results[0].Rows[0][0]), 10, 64)
}
