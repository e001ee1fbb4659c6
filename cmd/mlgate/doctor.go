package main

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
)

type doctorCommand struct {
	gateFlags
	RoundTrip string `placeholder:"NAMESPACE" help:"End by writing, reading and deleting a run and a file in this namespace."`
}

func (doctorCommand) Help() string {
	return `Give it the flags and variables that you give serve, and mlgate's own credential. It checks MLflow, the cluster or the RBAC files, and each issuer of tokens, and changes nothing unless you give --round-trip.

The exit status is 1 if a check fails. A warning leaves it 0.

Examples:

  mlgate doctor --upstream http://mlflow:5000
  mlgate doctor --upstream http://mlflow:5000 --round-trip team-a`
}

func (cmd *doctorCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	s := cmd.settings(&m, slog.New(slog.DiscardHandler), oneShot)
	if cmd.RoundTrip != "" {
		m.namespace("--round-trip", cmd.RoundTrip)
	}
	if err := m.err(); err != nil {
		return err
	}
	d := &doctor{settings: s, flags: &cmd.gateFlags, console: c}
	d.checkRBAC(ctx)
	d.checkMLflow(ctx)
	d.checkSignIn(ctx)
	if cmd.RoundTrip != "" {
		d.checkRoundTrip(ctx, cmd.RoundTrip)
	}
	if d.failed {
		return errNo
	}
	return nil
}

// A doctor prints each finding as it is made.
type doctor struct {
	settings
	flags   *gateFlags
	console console
	failed  bool
	// namespaces says which exist. It is nil if they could not be listed.
	namespaces map[string]bool
}

func (d *doctor) okf(format string, args ...any) { d.report("ok", "", format, args...) }

func (d *doctor) warnf(remedy, format string, args ...any) { d.report("warn", remedy, format, args...) }

func (d *doctor) failf(remedy, format string, args ...any) {
	d.failed = true
	d.report("FAIL", remedy, format, args...)
}

func (d *doctor) report(verdict, remedy, format string, args ...any) {
	d.console.printf("%-4s  %s", verdict, strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", "; "))
	if remedy != "" {
		d.console.printf("      %s", remedy)
	}
}

// sample lists the first few names, and counts the rest.
func sample(names []string) string {
	const most = 3
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
