//go:build unix

// Command demo shows two teams sharing one stock MLflow through mlgate.
//
//	go run ./examples/demo
//
// It installs MLflow into the user's cache folder if need be, starts it, and serves the real
// chain in front of it, with fakes for Descope and the Kubernetes API server. It needs Python
// 3.11 or later, and no account or cluster. Its data lasts until Ctrl-C.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/mlgate/mlgate/internal/devenv/mlflowserver"
)

type options struct {
	listen    string
	mlflowURL string
	infoFile  string
}

func main() {
	var opts options
	flag.StringVar(&opts.listen, "listen", "127.0.0.1:8080", "serve on this loopback `address`; port 0 picks a free one")
	flag.StringVar(&opts.mlflowURL, "mlflow", "", "use the MLflow at this `URL`, and seed nothing")
	flag.StringVar(&opts.infoFile, "info", "", "once ready, write the URL and each account's token to this `file`, as JSON")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "unexpected argument %q\n", flag.Arg(0))
		flag.Usage()
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, opts)
	interrupted := ctx.Err() != nil
	stop()
	if err != nil && !interrupted {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, opts options) error {
	if err := removeStaleInfo(opts.infoFile); err != nil {
		return err
	}
	// First, so that a port in use is reported before minutes of installing.
	listener, err := listenOnLoopback(opts.listen)
	if err != nil {
		return err
	}
	defer listener.Close()

	var own *mlflowserver.Server
	var mlflowExited <-chan struct{}
	if opts.mlflowURL == "" {
		fmt.Printf("Starting MLflow %s...\n", mlflowserver.Latest)
		if own, err = mlflowserver.Start(ctx, mlflowserver.Config{}); err != nil {
			return err
		}
		defer own.Close()
		opts.mlflowURL, mlflowExited = own.URL, own.Exited()
	}
	mode, err := suitableMode(ctx, opts.mlflowURL)
	if err != nil {
		return err
	}
	services, err := startFakes()
	if err != nil {
		return err
	}
	defer services.close()
	handler, err := newGate(services, opts.mlflowURL, mode)
	if err != nil {
		return err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
	defer server.Close()
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()

	ready := info{URL: "http://" + listener.Addr().String(), Tokens: services.tokens()}
	if own != nil {
		fmt.Println("Seeding each team with a few runs and a model...")
		if err := seed(ctx, own.Python, ready); err != nil {
			return err
		}
	}
	if err := errors.Join(ready.print(mode, own), ready.write(opts.infoFile)); err != nil {
		return err
	}

	select {
	case <-ctx.Done():
		return nil
	case err := <-served:
		return err
	case <-mlflowExited:
		return fmt.Errorf("MLflow has stopped:\n%s", own.Output())
	}
}

// listenOnLoopback refuses other addresses, because anyone can sign in as any account.
func listenOnLoopback(address string) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("-listen: %w", err)
	}
	if resolved.IP == nil {
		resolved.IP = net.IPv4(127, 0, 0, 1)
	}
	if !resolved.IP.IsLoopback() {
		return nil, fmt.Errorf("-listen: %s is not a loopback address, and the demo asks for no password", address)
	}
	listener, err := net.Listen("tcp", resolved.String())
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with -listen", err)
	}
	return listener, nil
}
