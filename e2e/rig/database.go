package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"syscall"

	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A Database is a kind of backend store for MLflow.
type Database string

// The databases. MariaDB's two collations take different letters for the same.
const (
	SQLite         Database = ""
	PostgreSQL     Database = "PostgreSQL"
	MariaDB        Database = "utf8mb4_general_ci"
	MariaDBUnicode Database = "utf8mb4_unicode_520_ci"
)

func (d Database) String() string {
	switch d {
	case SQLite:
		return "SQLite"
	case MariaDB:
		return "MariaDB"
	case MariaDBUnicode:
		return "MariaDBUnicode"
	}
	return string(d)
}

// A databaseServer is a running database on loopback.
type databaseServer struct {
	// uri names its empty database in SQLAlchemy's form.
	uri     string
	dir     string
	process *process.Process
	stop    func()
	// revision is for [MLflow.DatabaseRevision].
	revision func(context.Context) (uint64, error)
}

// launchDatabase starts a server with no data. The context bounds only the start.
func launchDatabase(ctx context.Context, kind Database) (*databaseServer, error) {
	dir, err := os.MkdirTemp("", "mlgate-database-")
	if err != nil {
		return nil, err
	}
	s := &databaseServer{dir: dir}
	if kind == PostgreSQL {
		err = s.startPostgres(ctx)
	} else {
		err = s.startMariaDB(ctx, string(kind))
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return s, nil
}

// close stops the server and removes its data.
func (s *databaseServer) close() error {
	s.stop()
	return os.RemoveAll(s.dir)
}

// handToUnprivileged gives dir to the user "nobody" when running as root, as whom
// databases refuse to run. Otherwise it does nothing and returns nil.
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
