package adopt

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/tagname"
)

// maxName is the width of the columns that hold names. Only SQLite takes more.
const maxName = 256

// A slot is a name that only one object can have. Models and prompts share theirs.
type slot struct {
	experiment bool
	name       string
}

func slotOf(o mlflow.Object, name string) slot { return slot{o.Kind == mlflow.Experiment, name} }

// checkStore finds the renames that would succeed, and lose data.
func (p *planner) checkStore(ctx context.Context) error {
	if !slices.ContainsFunc(p.Changes, func(c Change) bool { return c.renames() && c.Object.Kind != mlflow.Experiment }) {
		return nil
	}
	files, err := p.mlflow.RegistryIsFiles(ctx)
	if files {
		p.Clashes = append(p.Clashes, "MLflow keeps models and prompts in a file store, where a rename loses their tags and aliases; "+
			`move to a database with MLflow 3's "mlflow migrate-filestore", or give --kind experiment`)
	}
	return err
}

// checkNames finds the renames that would fail.
func (p *planner) checkNames(ctx context.Context) error {
	holders := map[slot]mlflow.Object{}
	for _, o := range p.objects {
		if o.Kind != mlflow.Dataset {
			holders[slotOf(o, o.Name)] = o
		}
	}
	var first []Change
	for _, c := range p.Changes {
		if !c.renames() {
			continue
		}
		holder, taken := holders[slotOf(c.Object, c.NewName)]
		holders[slotOf(c.Object, c.NewName)] = c.Object
		var problem string
		switch {
		case taken && p.isPlaceholderDefault(holder):
			first = append(first, p.moveAside(holder, holders))
		case taken && holder.Deleted:
			problem = fmt.Sprintf(`the deleted %s has that name; restore and rename it, or remove it with "mlflow gc"`, describe(holder))
		case taken:
			problem = fmt.Sprintf("%s has or gets that name; rename one of them, or leave this one out", describe(holder))
		case utf8.RuneCountInString(c.NewName) > maxName && !p.Undo:
			problem = fmt.Sprintf("that is over %d characters; shorten it", maxName)
		default:
			var err error
			if problem, err = p.askAboutNames(ctx, c); err != nil {
				return err
			}
		}
		if problem != "" {
			p.Clashes = append(p.Clashes, fmt.Sprintf("%s cannot become %q: %s", describe(c.Object), c.NewName, problem))
		}
	}
	p.Changes = append(first, p.Changes...)
	return nil
}

// isPlaceholderDefault reports whether o is the default experiment that the gate makes on first use.
// Nobody chose its name, and the gate finds it by its tag.
func (p *planner) isPlaceholderDefault(o mlflow.Object) bool {
	return o.Kind == mlflow.Experiment && o.Tags[tagname.Default] == "true" && Owner(o) == p.Namespace && !o.Deleted &&
		strings.HasSuffix(o.Name, ".Default")
}

func (p *planner) moveAside(o mlflow.Object, holders map[slot]mlflow.Object) Change {
	for n := 2; ; n++ {
		name := fmt.Sprintf("%s (%d)", o.Name, n)
		if _, taken := holders[slotOf(o, name)]; !taken {
			holders[slotOf(o, name)] = o
			c := Change{Object: o, NewName: o.Name}
			c.rename(name)
			return c
		}
	}
}

// askAboutNames leaves to MLflow what depends on its version and its database.
func (p *planner) askAboutNames(ctx context.Context, c Change) (problem string, _ error) {
	taken, err := p.mlflow.Named(ctx, c.Object.Kind, c.NewName)
	if err == nil && strings.Contains(c.Object.Name, ":") {
		_, err = p.mlflow.Named(ctx, c.Object.Kind, c.Object.Name)
	}
	switch failure := mlflow.AsError(err); {
	case failure.Status == http.StatusBadRequest:
		return fmt.Sprintf("this MLflow refuses the name (%.200q); only one that accepts it, such as 2.22, can rename it", failure.Message), nil
	case taken:
		return "MLflow's database takes another's name for the same; rename one of them", nil
	}
	return "", err
}
