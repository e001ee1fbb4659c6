package adopt

import (
	"context"
	"net/http"
	"slices"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/artifacts"
)

// checkFiles warns of files that mlgate will not let the namespace read.
func (p *planner) checkFiles(ctx context.Context) error {
	if p.Undo {
		return nil
	}
	adopted := map[string]bool{}
	owns := func(o mlflow.Object) bool { return adopted[o.ID] || Owner(o) == p.Namespace }
	resolver := p.mlflow.Resolver(ctx, p.objects, owns)
	for _, c := range p.Changes { // Experiments come first.
		switch o := c.Object; o.Kind {
		case mlflow.Experiment:
			adopted[o.ID] = true
			location := resolver.Workspace.URI(o.Location)
			if _, name := location.Split(); location.Proxied() && name != o.ID {
				p.warnf("%s has a location of its own, %q; files there that belong to no run, logged model or trace are served only under a --location",
					describe(o), artifacts.WithoutSecrets(o.Location))
			}
		case mlflow.Model:
			if err := p.checkSources(ctx, o, resolver, owns); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *planner) checkSources(ctx context.Context, model mlflow.Object, resolver artifacts.Resolver, owns func(mlflow.Object) bool) error {
	for _, v := range p.versionsOf(model) {
		source, err := p.mlflow.Files(ctx, v)
		if mlflow.AsError(err).Status == http.StatusBadRequest { // Its name is refused, which is a clash.
			return nil
		} else if err != nil {
			return err
		}
		if inside, err := resolver.MayFollow(source, ""); err != nil {
			return err
		} else if inside {
			continue
		}
		i := slices.IndexFunc(p.objects, func(o mlflow.Object) bool {
			return o.Kind == mlflow.Experiment && !owns(o) && resolver.Workspace.URI(o.Location).Contains(resolver.Workspace.URI(source))
		})
		if i >= 0 {
			p.warnf("version %s of %s has files in the %s, and will not load until the namespace has that too", v.ID, describe(model), describe(p.objects[i]))
		} else {
			p.warnf("version %s of %s has its files at %q, outside the namespace; mlgate serves them only under a --location",
				v.ID, describe(model), artifacts.WithoutSecrets(source))
		}
	}
	return nil
}
