//go:build unix

package main

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/internal/devenv/pyenv"
)

//go:embed seed.py
var seedScript string

// seed has each team's editor train through the gate, with the stock SDK.
func seed(ctx context.Context, python pyenv.Env, demo info) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, team := range []struct{ namespace, editor, dataset string }{
		{demoaccounts.TeamA, demoaccounts.AEditor, "iris"},
		{demoaccounts.TeamB, demoaccounts.BEditor, "wine"},
	} {
		group.Go(func() error {
			cmd := python.Command("python", "-I", "-", team.dataset)
			cmd.Stdin = strings.NewReader(seedScript)
			cmd.Env = append(cmd.Env,
				"MLFLOW_TRACKING_URI="+demo.URL,
				"MLFLOW_TRACKING_TOKEN="+demo.Tokens[team.editor],
				"MLFLOW_WORKSPACE="+team.namespace,
			)
			if err := process.Run(ctx, cmd); err != nil {
				return fmt.Errorf("seeding %s: %w", team.namespace, err)
			}
			return nil
		})
	}
	return group.Wait()
}
