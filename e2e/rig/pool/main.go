// Command pool runs a command, usually "go test", whose tests borrow their MLflow servers from one [rig.Pool].
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"

	"github.com/mlgate/mlgate/e2e/rig"
)

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "usage: pool COMMAND [ARGUMENT...]")
		os.Exit(2)
	}
	if err := run(exec.Command(os.Args[1], os.Args[2:]...)); err != nil {
		fmt.Fprintln(os.Stderr, "pool:", err)
		os.Exit(1)
	}
}

func run(cmd *exec.Cmd) error {
	dir, err := os.MkdirTemp("", "mlgate-pool-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	listener, err := net.Listen("unix", filepath.Join(dir, "socket"))
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	served := make(chan error)
	go func() { served <- new(rig.Pool).Serve(ctx, listener) }()

	cmd.Env = append(os.Environ(), rig.PoolVariable+"="+listener.Addr().String())
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	err = cmd.Run()
	stop()
	return errors.Join(err, <-served)
}
