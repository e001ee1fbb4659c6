package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"k8s.io/klog/v2"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/audit"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/metrics"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/server"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/rbacfile"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

const (
	// auditDrainTimeout is how long the audit's sink gets, at the very end, to take what is queued.
	auditDrainTimeout = 3 * time.Second
	checkTimeout      = 30 * time.Second
)

type serveCommand struct {
	gateFlags
}

func (serveCommand) Help() string {
	return `Sign-in is set by variables: DESCOPE_PROJECT_ID for Descope, or MLGATE_OIDC_ISSUER, MLGATE_OIDC_CLIENT_ID, MLGATE_OIDC_CLIENT_SECRET and MLGATE_PUBLIC_URL for an OIDC provider; and MLGATE_COOKIE_KEYS, which all replicas must share. Kubernetes tokens work with neither. MLFLOW_K8S_WATCH=true caches decisions until RBAC changes. docs/settings.md lists the rest.

The log goes to standard error and audit events to standard output, both as JSON lines. The files of --rbac are read again when they change.

Examples:

  mlgate serve --upstream http://mlflow:5000 --metrics-listen :9090
  mlgate serve --upstream http://127.0.0.1:5000 --rbac ./rbac --mode org --catalog catalog`
}

func (cmd *serveCommand) Run(ctx context.Context, c console) error {
	logger := slog.New(slog.NewJSONHandler(c.err, nil))
	// Dependencies that log by themselves would write lines that are not JSON.
	slog.SetDefault(logger)
	klog.SetSlogLogger(logger)
	// A reader of the audit trail that has gone away must not take the gate with it.
	signal.Ignore(syscall.SIGPIPE)
	logger.Info("starting", "version", ownVersion())

	var m mistakes
	s := cmd.settings(&m, logger, serving)
	if cluster, ok := s.rules.(*ssar.Client); ok && cluster != nil {
		defer cluster.Close()
	}
	if err := m.err(); err != nil {
		return err
	}
	gateListener, metricsListener := listen(ctx, &m, "--listen", cmd.Listen), listen(ctx, &m, "--metrics-listen", cmd.MetricsListen)
	sink, file := cmd.auditSink(&m, c.out)
	defer closeAll(gateListener, metricsListener, file)
	if err := m.err(); err != nil {
		return err
	}

	limitGarbage(s.gate.Isolation.MaxBodyBytes)

	trail := audit.Start(sink, logger)
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), auditDrainTimeout)
		defer cancel()
		trail.Close(ctx)
	}()
	meters := metrics.New(ownVersion(), trail.Dropped)
	s.session.ObserveDescope = meters.ObserveDescope
	s.gate.Audit = func(e middleware.Event) {
		meters.ObserveRequest(e)
		if cmd.Audit != "off" {
			trail.Record(e)
		}
	}
	gate, err := s.handler()
	if err != nil {
		return err
	}
	if files, ok := s.rules.(*rbacfile.Rules); ok {
		go files.Watch(ctx, logger)
	}
	return server.Run(ctx, server.Config{
		Gate: gate, BasePath: s.basePath, TLS: s.tls, Metrics: meters.Handler(),
		Check: s.works, ShutdownTimeout: s.shutdownTimeout, Logger: logger,
	}, gateListener, metricsListener)
}

// limitGarbage makes the collector work harder as the budget for requests fills. By default it
// lets the heap grow to twice what is in use, which would pass the chart's memory limit.
func limitGarbage(maxBodyBytes int64) {
	const cachesAndConnections = 96 << 20
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memory.BudgetBytes(maxBodyBytes) + cachesAndConnections)
	}
}

// listen returns nil for an empty address.
func listen(ctx context.Context, m *mistakes, setting, address string) net.Listener {
	if address == "" {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	m.check(err == nil, "%s: %w", setting, err)
	return listener
}

func (cmd *serveCommand) auditSink(m *mistakes, stdout io.Writer) (io.Writer, io.Closer) {
	if cmd.Audit == "-" || cmd.Audit == "off" {
		return stdout, nil
	}
	file, err := os.OpenFile(cmd.Audit, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	m.check(err == nil, "--audit: %w", err)
	return file, file
}

func closeAll(closers ...io.Closer) {
	for _, c := range closers {
		if c != nil {
			_ = c.Close() // The process is about to end.
		}
	}
}

func (s settings) handler() (http.Handler, error) {
	sessions, err := session.New(s.session)
	if err != nil {
		return nil, err
	}
	s.login.Sessions = sessions
	if s.gate.Login, err = loginui.New(s.login); err != nil {
		return nil, err
	}
	s.gate.Authenticator = sessions
	gate, err := middleware.New(s.gate)
	if err != nil {
		return nil, err
	}
	return gate.Wrap(s.proxy), nil
}

// works says what would fail every request. Descope is not asked: Kubernetes tokens work without it.
func (s settings) works(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	workspaces, err := mlflow.New(s.proxy).HasWorkspaces(ctx)
	if mode := modeOf(workspaces); err == nil && mode != s.gate.Isolation.Mode {
		err = fmt.Errorf("this MLflow needs --isolation %s", mode)
	}
	errs := []error{err}
	for _, permission := range s.ownPermissions() {
		errs = append(errs, permission.try(ctx))
	}
	return errors.Join(errs...)
}
