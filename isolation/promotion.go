package isolation

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
)

// protectedAliases is a namespace's annotation: aliases and stages, with commas between them.
type protectedAliases string

// covers also knows the spellings that a database may take for a protected one, as "Champion".
func (p protectedAliases) covers(alias string) bool {
	for protected := range strings.SplitSeq(string(p), ",") {
		if protected = strings.TrimSpace(protected); protected != "" && collation.MayEqual(protected, alias) {
			return true
		}
	}
	return false
}

var stages = []string{"None", "Staging", "Production", "Archived"}

func (p protectedAliases) coversAnyStage() bool { return slices.ContainsFunc(stages, p.covers) }

// A promotion is a change to what one protected alias or stage serves.
type promotion struct {
	resource access.Resource
	// model is the name that users see.
	model, alias           string
	oldVersion, newVersion string
}

// guardPromotion takes a confined request through the phases once more, for what it would change
// of the protected aliases. It reports whether that changes where their files are.
func (p *pipeline) guardPromotion(ctx context.Context, planner *planner) (movesAlias bool, _ error) {
	change, err := planner.planChange()
	if err != nil {
		return false, err
	}
	promotions, err := p.resolver.files(ctx).findPromotions(change)
	if err != nil {
		return false, err
	}
	for i, promoted := range promotions {
		err := p.decider.requirePromotion(ctx, promoted)
		if p.promoting != nil && (i == 0 || err != nil) {
			p.promoting(promoted.alias, promoted.oldVersion, promoted.newVersion)
		}
		if err != nil {
			return false, err
		}
	}
	return len(promotions) > 0 && (change.model != "" || change.run != ""), nil
}

// forwardPromotion forgets which files are protected before the client hears of the change, and
// again afterwards, since MLflow may have made it with no response.
func (p *pipeline) forwardPromotion(f forwarding) error {
	edit, promotions := f.edit, p.resolver.caches.promotionsIn(p.namespace)
	f.edit = func(body *jsontree.Value) error {
		if promotions.Add(1); edit != nil {
			return edit(body)
		}
		return nil
	}
	defer promotions.Add(1)
	return f.forward()
}

// requirePromotion takes whoever may delete any model for an admin, as a catalog does. The first
// release's role for admins has no rule for promotion.
func (d *decider) requirePromotion(ctx context.Context, promoted promotion) error {
	needed := permission{verb: access.Update, resource: promoted.resource + "/promotion", name: promoted.model}
	allowed, err := d.mayOn(ctx, needed)
	if err == nil && !allowed {
		allowed, err = d.may(ctx, access.Delete, promoted.resource)
	}
	if err != nil || allowed {
		return err
	}
	sees, err := d.mayOn(ctx, permission{verb: access.Get, resource: promoted.resource, name: promoted.model})
	what := "a model"
	if sees {
		what = promoted.model
	} else {
		needed.name = ""
	}
	lacks := d.denial(needed).Lacks
	e := refusal.Denied("This would change what %.200s serves as %.80q, which is protected in the namespace %q. "+
		"Only its admins can promote, and those who may %s %s.%s; %s may not. Ask one of them, or for \"mlgate grant create promote\".",
		what, promoted.alias, d.namespace, lacks.Verb, lacks.Resource, lacks.Group, d.caller.User)
	e.Lacks = lacks
	return cmp.Or[error](err, e)
}
