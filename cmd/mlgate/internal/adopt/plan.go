package adopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/isolation"
)

// A Request chooses what to adopt.
type Request struct {
	Namespace string
	// Patterns match whole names, as users know them. In them * stands for any text, and ? for one character.
	Patterns []string
	Kinds    []mlflow.Kind
	// Undo takes back what was adopted instead.
	Undo bool
}

// A Plan is what a Request still needs.
type Plan struct {
	Changes []Change
	// Clashes say what must be fixed before any change is made.
	Clashes []string
	// Warnings say what is left out, and what will not work afterwards.
	Warnings []string
}

// Make reads all that MLflow holds, and changes nothing.
func Make(ctx context.Context, m mlflow.Client, req Request) (*Plan, error) {
	switch workspaces, err := m.HasWorkspaces(ctx); {
	case err != nil:
		return nil, err
	case workspaces:
		return nil, errors.New(`MLflow runs with --enable-workspaces, where tags decide nothing: use "mlflow db move-resources" instead`)
	}
	p := planner{Request: req, mlflow: m}
	var err error
	if p.objects, err = m.Objects(ctx); err != nil {
		return nil, err
	}
	if p.versions, err = m.Versions(ctx); err != nil {
		return nil, err
	}
	p.choose()
	for _, check := range []func(context.Context) error{p.checkStore, p.checkNames, p.checkFiles} {
		if err := check(ctx); err != nil {
			return nil, err
		}
	}
	return &p.Plan, nil
}

type planner struct {
	Request
	Plan
	mlflow   mlflow.Client
	objects  []mlflow.Object
	versions map[string][]mlflow.Object
}

func (p *planner) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

func (p *planner) choose() {
	patterns := compile(p.Patterns)
	elsewhere := map[string]int{}
	for _, o := range p.objects {
		r, recorded := p.recordFor(o)
		if !slices.Contains(p.Kinds, o.Kind) || !patterns.match(namesOf(o, r)) {
			continue
		}
		var c Change
		switch {
		case r.Namespace != p.Namespace:
			elsewhere[r.Namespace]++
		case p.Undo && recorded:
			c = undoing(o, p.versionsOf(o), r)
		case !p.Undo && (recorded || !r.Tagged || Unfinished(o) != ""): // The rest was made through the gate.
			c = adoption(o, p.versionsOf(o), r)
		}
		switch {
		case len(c.steps) == 0:
		case o.Deleted:
			// It would have to be restored and deleted again, and a kill in between would leave it restored.
			p.warnf("%s is deleted, and MLflow lets nobody change it; to include it, restore it and run this again", describe(o))
		default:
			p.Changes = append(p.Changes, c)
		}
	}
	for _, namespace := range slices.Sorted(maps.Keys(elsewhere)) {
		p.warnf("left out, because the namespace %q has them: %d", namespace, elsewhere[namespace])
	}
	for _, pattern := range patterns {
		if !pattern.used {
			p.warnf("nothing matches %q", pattern.text)
		}
	}
}

// recordFor returns the record that o has, or else the one that it would get.
func (p *planner) recordFor(o mlflow.Object) (_ record, stored bool) {
	owner := Owner(o)
	if r, ok := recordOf(o); ok && (owner == "" || owner == r.Namespace) {
		return r, true
	}
	return record{Namespace: cmp.Or(owner, p.Namespace), Name: o.Name, Tagged: owner != ""}, false
}

// namesOf returns the names that a pattern may know o by, so that the same command chooses it at every stage.
func namesOf(o mlflow.Object, r record) []string {
	names := []string{r.Name, r.shownName()}
	if shown, ok := strings.CutPrefix(o.Name, isolation.StoredName(r.Namespace, "")); ok && Owner(o) != "" {
		names = append(names, shown)
	}
	return names
}

func (p *planner) versionsOf(o mlflow.Object) []mlflow.Object {
	if o.Kind == mlflow.Model || o.Kind == mlflow.Prompt {
		return p.versions[o.Name]
	}
	return nil
}

type pattern struct {
	text string
	re   *regexp.Regexp
	used bool
}

type patterns []*pattern

// compile does without path.Match, whose * stops at the slashes that experiments' names often have.
func compile(texts []string) patterns {
	wildcards := strings.NewReplacer(`\\`, `\\`, `\*`, ".*", `\?`, ".")
	var all patterns
	for _, text := range texts {
		expression := wildcards.Replace(regexp.QuoteMeta(strings.ToValidUTF8(text, "?")))
		all = append(all, &pattern{text: text, re: regexp.MustCompile(`(?s)^` + expression + `$`)})
	}
	return all
}

func (all patterns) match(names []string) (matched bool) {
	for _, p := range all {
		if slices.ContainsFunc(names, p.re.MatchString) {
			p.used, matched = true, true
		}
	}
	return matched
}
