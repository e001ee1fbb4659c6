package isolation

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A decider says what a caller may do to what a plan names. No other type calls the Authorizer.
type decider struct {
	*setting
	authorizer access.Authorizer
	naming     access.Naming
	names      nameFinder
	granted    []permission
	// candidates has the names that RBAC rules give for a permission.
	candidates map[permission][]string
}

// A verdict is what becomes of a target in a request that goes on. A denial is an error.
type verdict int

const (
	// asMissing treats the target as one that does not exist, whether or not it does.
	asMissing verdict = iota
	allow
)

// decide returns a verdict for each target, or the first reason to refuse the request.
func (d *decider) decide(ctx context.Context, p *plan, found resolution) (_ []verdict, err error) {
	for _, needed := range p.permissions {
		if needed.unowned {
			err = d.requireMaker(ctx, "", needed.resource)
		} else {
			err = d.requireOn(ctx, needed)
		}
		if err != nil {
			return nil, err
		}
	}
	verdicts := make([]verdict, len(p.targets))
	for i := range p.targets {
		if verdicts[i], err = d.decideOn(ctx, &p.targets[i], &found.objects[i]); err != nil {
			return nil, err
		}
	}
	return verdicts, nil
}

func (d *decider) decideOn(ctx context.Context, t *target, o *object) (verdict, error) {
	if t.kind == table.NewModel {
		return allow, d.decideOnNewModel(ctx, t)
	}
	isOwned := o.ownership == owned && (t.source == "" || artifacts.IsSourceUnder(t.source, o.root))
	resource := cmp.Or(t.resource, kinds[t.kind].resource)
	if t.kind == table.Model { // Only the lookup tells a model from a prompt.
		resource = registryResource(o.prompt)
	}
	if t.before != "" && t.verb != "" { // With no permission on the kind that a URI claims, its name does not matter.
		if err := d.requireSome(ctx, t.verb, registryResource(t.before == promptsScheme)); err != nil {
			return asMissing, err
		}
	}
	if t.verb != "" && (isOwned || t.kind != table.Model) {
		switch isHidden, err := d.authorize(ctx, t, o, resource, isOwned); {
		case err != nil:
			return asMissing, err
		case isHidden: // From here on it is like another namespace's.
			*o, isOwned = object{file: o.file}, false
		}
	}
	if !isOwned {
		return d.decideOnMissing(t, o)
	}
	if t.alters {
		if err := d.requireMaker(ctx, o.maker, resource); err != nil {
			return asMissing, err
		}
	}
	switch f := o.file; {
	// The stored spelling may have a "/" or "?" where the client's has a character that resembles it.
	case t.before != "" && (strings.Contains(o.id, "/") || !isPlainURI(o.id)):
		return asMissing, malformedURI(t.value.Text(), t.before)
	case t.operation == uploadFile && f.holder.NeedsFolderAt(f.address):
		return asMissing, refusal.Invalid("The artifact path %.200q is a folder of an experiment. Add the name of a file.", t.given)
	case (t.operation == uploadFile || t.operation == uploadParts) && f.holder.Vacated:
		return asMissing, refusal.Missing("mlgate refused the artifact path %.200q: it is that of a run or logged model that does not exist. Choose another.", t.given)
	}
	return allow, nil
}

// decideOnMissing gives one answer for another namespace's object and for one that does not exist.
func (d *decider) decideOnMissing(t *target, o *object) (verdict, error) {
	const pathOutside = "mlgate refused the artifact path %.200q: it is not in an experiment of the namespace %q."
	const sourceOutside = "mlgate does not serve the files of this %s: they are at %.200q, outside the namespace %q. " +
		"Ask an administrator to adopt their experiment, or to allow that location."
	switch {
	case (t.ifMissing == allowNew || t.ifMissing == allowAbsent) && o.ownership == absent:
		return allow, nil
	case t.refusal != nil:
		return asMissing, t.refusal
	case o.missing != nil:
		return asMissing, o.missing
	case t.kind == table.StoredVersion:
		return asMissing, refusal.Denied(sourceOutside, "model version", artifacts.WithoutSecrets(o.root), d.namespace)
	case t.kind == table.StoredTrace:
		return asMissing, refusal.Denied(sourceOutside, "trace", artifacts.WithoutSecrets(o.root), d.namespace)
	case t.kind == table.ArtifactPath && !artifacts.NamesObject(o.file.address):
		return asMissing, refusal.Denied(pathOutside, t.given, d.namespace)
	case t.kind == table.ArtifactPath && t.alters:
		return asMissing, refusal.Missing(pathOutside, t.given, d.namespace)
	case t.kind == table.ArtifactPath, t.ifMissing == tolerateMissing, t.ifMissing == dropMissing:
		return asMissing, nil
	case t.ifMissing == allowNew:
		return asMissing, idTaken(t.kind, t.given)
	}
	return asMissing, &missingError{t.kind, t.given}
}

func idTaken(kind table.Kind, id string) error {
	return refusal.Invalid("mlgate refused the %s ID %.80q: it cannot be used. Choose a new, random one.", kind, id)
}

// decideOnNewModel lets a caller who may only update hear that the name is taken. The SDK always
// tries to create before it adds a version, and goes on only after that error.
func (d *decider) decideOnNewModel(ctx context.Context, t *target) error {
	if creates, err := d.may(ctx, access.Create, t.resource); creates || err != nil {
		return err
	}
	denial := d.denial(permission{verb: access.Create, resource: t.resource})
	if updates, err := d.mayOn(ctx, permission{verb: access.Update, resource: t.resource, name: t.given}); !updates {
		return cmp.Or[error](err, denial)
	}
	return &createError{t.id, t.given, denial}
}

// may reports whether the caller has a permission in the whole namespace.
func (d *decider) may(ctx context.Context, verb access.Verb, resource access.Resource) (bool, error) {
	return d.ask(ctx, permission{verb: verb, resource: resource})
}

func (d *decider) ask(ctx context.Context, asked permission) (bool, error) {
	if slices.Contains(d.granted, asked) {
		return true, nil
	}
	decision, err := d.authorizer.Authorize(ctx, d.caller, d.question(asked))
	if !decision.Allowed || err != nil {
		return false, err
	}
	d.granted = append(d.granted, asked)
	return true, nil
}

func (d *decider) question(p permission) access.Question {
	return access.Question{Namespace: d.namespace, Verb: p.verb, Resource: p.resource, Name: p.name}
}

func (d *decider) require(ctx context.Context, verb access.Verb, resource access.Resource) error {
	return d.requireOn(ctx, permission{verb: verb, resource: resource})
}

func (d *decider) requireOn(ctx context.Context, needed permission) error {
	allowed, err := d.mayOn(ctx, needed)
	if err == nil && !allowed {
		return d.denial(needed)
	}
	return err
}

func (d *decider) denial(lacking permission) *refusal.Error {
	q := d.naming.Question(d.namespace, lacking.verb, lacking.resource)
	q.Name = lacking.name
	return refusal.NotGranted(d.caller, q)
}

// requireMaker guards a change in the catalog, where a swapped model would run in
// every team that loads it. An object with no maker is the admins' alone.
func (d *decider) requireMaker(ctx context.Context, maker string, resource access.Resource) error {
	if !d.inCatalog || maker != "" && (maker == d.caller.User || slices.Contains(d.caller.Groups, maker)) {
		return nil
	}
	admin, err := d.may(ctx, access.Delete, resource)
	switch {
	case admin || err != nil:
		return err
	case maker == "":
		return refusal.Denied("In the catalog %q, only an admin may change these %s. Make and use your own.", d.namespace, resource)
	}
	return refusal.Denied("In the catalog %q, only an admin or its maker, %s, may change this object. %s is neither.",
		d.namespace, maker, d.caller.User)
}
