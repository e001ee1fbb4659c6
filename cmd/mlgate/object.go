package main

import (
	"strings"
	"unicode/utf8"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
)

// objectFlags narrow a command to one object.
type objectFlags struct {
	Model      *string `placeholder:"NAME" help:"Only this registered model."`
	Prompt     *string `placeholder:"NAME" help:"Only this prompt."`
	Experiment *string `placeholder:"NAME" help:"Only this experiment."`
	Dataset    *string `placeholder:"NAME" help:"Only this dataset."`
}

// target refuses an empty name, which RBAC would match with the question about all objects.
func (f objectFlags) target(m *mistakes) layout.Target {
	names := map[access.Resource]*string{
		access.Models: f.Model, access.Prompts: f.Prompt, access.Experiments: f.Experiment, access.Datasets: f.Dataset,
	}
	var target layout.Target
	given := 0
	for _, resource := range layout.Nameable {
		if name := names[resource]; name != nil {
			target = layout.Target{Resource: resource, Name: *name}
			m.check(*name != "", "--%s is empty", target.Kind())
			// kong has already replaced invalid bytes, which would name another object.
			m.check(!strings.ContainsRune(*name, utf8.RuneError), "--%s is %q, which is not UTF-8", target.Kind(), *name)
			given++
		}
	}
	m.check(given <= 1, "give only one of --model, --prompt, --experiment and --dataset")
	return target
}

// onTarget returns words such as " on model/churn", or none for the whole namespace.
func onTarget(target layout.Target) string {
	if target.IsZero() {
		return ""
	}
	return " on " + shown(target.String())
}
