package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/adopt"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
)

type adoptCommand struct {
	Patterns  []string      `arg:"" optional:"" name:"pattern" help:"Names to choose. In them * stands for any text, and ? for one character."`
	Namespace string        `short:"n" placeholder:"NAME" help:"The namespace. Required."`
	Kind      []mlflow.Kind `placeholder:"KIND" help:"Choose only these: experiment, model, prompt or dataset. Repeatable."`
	Undo      toggle        `help:"Take back what was adopted, and restore its old name."`
	Yes       toggle        `help:"Make the changes. Without this, only the plan is shown."`
	upstreamFlags
}

func (adoptCommand) Help() string {
	return `For the isolation mode tags. It talks to MLflow directly, not to mlgate. Runs, traces, logged models and files follow their experiment, and versions their model or prompt. It also takes in what has the tag mlflow.namespace already, with or without a name of the form NAMESPACE::NAME.

If anything clashes, nothing is changed and the exit status is 1. It can be killed at any point and run again.

Examples:

  mlgate adopt 'churn*' -n team-a --upstream http://mlflow:5000
  mlgate adopt 'churn*' -n team-a --upstream http://mlflow:5000 --yes
  mlgate adopt churn --kind model -n team-a --upstream http://mlflow:5000 --undo --yes`
}

func (cmd *adoptCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	m.check(len(cmd.Patterns) > 0, "<pattern> is required: a name, or '*' for everything")
	m.ids("<pattern>", cmd.Patterns...)
	m.namespace("--namespace", cmd.Namespace)
	for _, kind := range cmd.Kind {
		oneOf(&m, "--kind", kind, mlflow.Kinds)
	}
	request := adopt.Request{Namespace: cmd.Namespace, Patterns: cmd.Patterns, Kinds: cmd.Kind, Undo: m.toggle("--undo", cmd.Undo)}
	if len(request.Kinds) == 0 {
		request.Kinds = mlflow.Kinds
	}
	confirmed := m.toggle("--yes", cmd.Yes)
	client := mlflow.New(cmd.proxy(&m))
	if err := m.err(); err != nil {
		return err
	}

	plan, err := adopt.Make(ctx, client, request)
	if err != nil {
		return err
	}
	if err := c.plan(plan); err != nil {
		return err
	}
	switch {
	case len(plan.Clashes) > 0:
		c.printf("Nothing was changed. Fix the clashes, and run this again.")
		return errNo
	case len(plan.Changes) == 0:
		c.printf("Nothing to do.")
		return nil
	case !confirmed:
		c.printf("Nothing was changed. To go ahead, add --yes.")
		return nil
	}
	return carryOutPlan(ctx, c, client, request, plan)
}

func carryOutPlan(ctx context.Context, c console, client mlflow.Client, request adopt.Request, plan *adopt.Plan) error {
	var told time.Time
	err := plan.Apply(ctx, client, func(done, total int) {
		if done == total || time.Since(told) >= time.Second {
			c.notef("%d of %d steps done", done, total)
			told = time.Now()
		}
	})
	if err != nil {
		return fmt.Errorf("%w\nnothing is lost: run this again to go on from here", err)
	}
	// Someone may have added a version, or an object, since the plan was made.
	switch rest, err := adopt.Make(ctx, client, request); {
	case err != nil:
		return fmt.Errorf("the changes are made, but could not be checked: %w", err)
	case len(rest.Changes) > 0:
		return errors.New("the changes are made, but MLflow was written to meanwhile: run this again")
	}
	c.printf("Done.")
	if request.Undo {
		c.notef("A running mlgate server caches the owner of a run or logged model for up to 5 minutes. To end that now, restart it.")
	}
	return nil
}

func (c console) plan(plan *adopt.Plan) error {
	var rows [][]string
	for _, change := range plan.Changes {
		o, versions := change.Object, ""
		if len(change.Versions) > 0 {
			versions = strconv.Itoa(len(change.Versions))
		}
		rows = append(rows, []string{string(o.Kind), o.Name, change.NewName, versions, o.ID})
	}
	if len(rows) > 0 {
		if err := c.table([]string{"KIND", "NAME", "NEW-NAME", "VERSIONS", "ID"}, rows); err != nil {
			return err
		}
	}
	for _, warning := range plan.Warnings {
		c.warnf("%s", warning)
	}
	for _, clash := range plan.Clashes {
		c.printf("clash: %s", clash)
	}
	return nil
}
