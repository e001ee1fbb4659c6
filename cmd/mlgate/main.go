// Command mlgate runs the gate in front of an MLflow, brings existing data into namespaces, and
// manages teams, grants and catalogs, in a Kubernetes cluster or in a directory of RBAC
// files. It also signs the MLflow SDK in. Run "mlgate --help" for the commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/account"
)

// commands has one field for each command. A command is a struct of flags with the methods
//
//	Help() string                         more help, with an example
//	Run(context.Context, console) error
//
// Run checks its own settings, with [mistakes]: kong's tags would stop at the first one.
type commands struct {
	Serve   serveCommand   `cmd:"" help:"Run mlgate in front of an MLflow."`
	Doctor  doctorCommand  `cmd:"" help:"Check what serve needs, and say how to fix each fault."`
	Adopt   adoptCommand   `cmd:"" help:"Give what is already in MLflow to a namespace."`
	CanI    canICommand    `cmd:"" name:"can-i" help:"Show the decision that mlgate would make."`
	Team    teamCommand    `cmd:"" help:"Give teams their namespaces."`
	Grant   grantCommand   `cmd:"" help:"Let people, agents and other teams into a namespace."`
	Catalog catalogCommand `cmd:"" help:"Share one namespace between all teams."`
	Login   loginCommand   `cmd:"" help:"Store a personal credential for the MLflow SDK."`
	Logout  logoutCommand  `cmd:"" help:"Revoke and remove that credential."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

const description = `Sign-in, a namespace per team and Kubernetes RBAC for MLflow.

Every flag can also be set by the MLGATE_ variable that its help names.

Examples:

  mlgate team create team-a --team-id T2abc
  mlgate serve --upstream http://mlflow:5000`

const (
	exitOK    = 0
	exitNo    = 1
	exitError = 2
)

// errNo ends a command that worked and has printed its answer, which was no.
var errNo = errors.New("no")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	status := run(ctx, os.Args[1:], console{os.Stdout, os.Stderr})
	stop()
	os.Exit(status)
}

func run(ctx context.Context, args []string, c console) int {
	helped := false
	parser := kong.Must(&commands{},
		kong.Name("mlgate"),
		kong.Description(description),
		kong.DefaultEnvars("MLGATE"),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Writers(c.out, c.err),
		kong.Exit(func(int) { helped = true }),
		kong.BindFor(ctx),
		kong.Bind(c),
	)
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "--version": // As a flag it would also be set by MLGATE_VERSION, which scripts use for other things.
		args = []string{"version"}
	}
	command, err := parser.Parse(args)
	switch {
	case helped:
		return exitOK
	case err != nil:
		err = fmt.Errorf("%w; see --help", err)
	default:
		err = command.Run()
	}
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errNo):
		return exitNo
	}
	// kong quotes an unexpected argument, which may be a credential.
	for line := range strings.Lines(account.Redact(err.Error())) {
		c.notef("mlgate: %s", strings.TrimSuffix(line, "\n"))
	}
	return exitError
}

// A console keeps results, which can be piped, apart from remarks.
type console struct{ out, err io.Writer }

func (c console) printf(format string, args ...any) { _, _ = fmt.Fprintf(c.out, format+"\n", args...) }
func (c console) notef(format string, args ...any)  { _, _ = fmt.Fprintf(c.err, format+"\n", args...) }
func (c console) warnf(format string, args ...any)  { c.notef("warning: "+format, args...) }
