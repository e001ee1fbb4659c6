// Command check makes sure that the system packages for a target of the Makefile are installed.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/mlgate/mlgate/e2e/rig/system"
)

func main() {
	if len(os.Args) != 2 || system.NeededBy[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "usage: check test|test-all")
		os.Exit(2)
	}
	if err := system.Install(context.Background(), system.NeededBy[os.Args[1]]...); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
