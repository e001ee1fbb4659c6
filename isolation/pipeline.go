package isolation

import (
	"cmp"
	"context"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/otlp"
	"github.com/mlgate/mlgate/internal/table"
)

// A pipeline takes one request, and then its response, through the four phases. It alone can
// reach all of them: each phase's type holds only what that phase may touch.
type pipeline struct {
	setting
	client   client
	memory   *memory.Reservation
	resolver resolver
	decider  decider
	rewriter rewriter
	// object is the ID or name of what the request is about, for the audit.
	object    string
	promoting func(alias, oldVersion, newVersion string)
}

// A setting is the plain data that holds for a whole request.
type setting struct {
	cfg       *Config
	scheme    scheme
	namespace string
	caller    access.Identity
	inCatalog bool
	// byName and protected are from the Scope.
	byName    bool
	protected protectedAliases
}

func (i *Isolator) newPipeline(f forwarding, scheme scheme, scope Scope) *pipeline {
	p := &pipeline{client: f.client, memory: f.to.memory, promoting: scope.Promoting, setting: setting{
		&i.cfg, scheme, scope.Namespace, scope.Caller, scope.InCatalog, scope.ByName, protectedAliases(scope.ProtectedAliases),
	}}
	p.resolver = resolver{setting: &p.setting, client: p.client, caches: i.caches, isAlone: f.to.turn.IsOnly()}
	p.decider = decider{setting: &p.setting, authorizer: scope.Authorizer, naming: scope.Naming, names: &p.resolver}
	p.rewriter = rewriter{setting: &p.setting}
	return p
}

func (p *pipeline) newPlanner(row *table.Row, msg *message.Message) *planner {
	return &planner{setting: &p.setting, row: row, msg: msg, resource: row.Resource}
}

// bytesPerTarget is for a target, its key and its object.
const bytesPerTarget = 1 << 10

// run plans a round, and takes it through the other three phases. What it finds can call for another.
func (p *pipeline) run(ctx context.Context, planner *planner, planRound func() error) error {
	for planErr := planRound(); ; {
		plan := planner.take()
		p.object = cmp.Or(p.object, plan.object)
		if planErr != nil || plan.isEmpty() {
			return p.explain(ctx, planner.row, planErr)
		}
		if !plan.isOfResponse() { // There, each target has an object that has been counted.
			if err := p.memory.Take(bytesPerTarget * int64(len(plan.targets))); err != nil {
				return err
			}
		}
		// Resolving experiment 0 can create it, which a caller who will be refused must not cause.
		if i := slices.IndexFunc(plan.targets, func(t target) bool { return t.namesDefault() }); i >= 0 {
			if err := p.decider.requireSome(ctx, plan.targets[i].verb, access.Experiments); err != nil {
				return err
			}
		}
		found, err := p.resolver.resolve(ctx, &plan)
		if err != nil {
			return err
		}
		verdicts, err := p.decider.decide(ctx, &plan, found)
		if err != nil {
			return p.explain(ctx, planner.row, err)
		}
		p.rewriter.rewrite(&plan, found, verdicts)
		planErr = planner.planNext(&plan, found)
	}
}

// confine checks and rewrites a request. The objects that it starts with come first, since
// they decide what its other fields mean: a version's source depends on whether its parent is a prompt.
func (p *pipeline) confine(ctx context.Context, planner *planner, planObjects func() error) (err error) {
	if err := p.run(ctx, planner, planObjects); err != nil {
		return err
	}
	if err := p.run(ctx, planner, planner.planValues); err != nil {
		return err
	}
	switch search := &planner.search; {
	case search.resource != "":
		search.names, search.isLimited, err = p.decider.searchable(ctx, search.resource, search.onlyName)
	case p.byName && !planner.isScoped(): // It is about the whole namespace.
		err = p.decider.require(ctx, planner.row.Verb, planner.resource)
	}
	return err
}

// serve forwards the request, once it holds the confined message, and answers with MLflow's response.
func (p *pipeline) serve(f forwarding, planner *planner, spans *otlp.Batch) error {
	ctx, row := f.out.Context(), planner.row
	var early earlyRead
	err := p.confine(ctx, planner, func() (err error) {
		if err = planner.planObjects(); err == nil && row.Proves {
			early, err = p.readEarly(f, planner)
		}
		return err
	})
	var promotes bool
	if err == nil && row.Effect != "" && p.protected != "" && !planner.skipUpstream {
		promotes, err = p.guardPromotion(ctx, planner)
	}
	switch file := planner.file; {
	case err != nil:
		return err
	case planner.skipUpstream:
		f.to.sendJSON([]byte("{}"))
		return nil
	case planner.search.isLimited:
		return p.serveLimitedSearch(f, planner)
	case file.needsWalk():
		body, err := p.resolver.files(ctx).walk(file)
		if err == nil {
			f.to.sendJSON(body)
		}
		return err
	}
	planner.msg.Write(f.out)
	if spans != nil {
		if err := p.run(ctx, planner, func() error { return planner.planSpans(spans) }); err != nil {
			return err
		}
		message.SetBody(f.out, spans.MediaType, spans.Body)
	}
	if f.edit = p.editOf(ctx, planner); early.isFor(f.out) {
		return f.answer(early.response)
	}
	if promotes {
		return p.forwardPromotion(f)
	}
	if row.Reveals.Kind != "" {
		f.watch = p.resolver.newLearner(row.Reveals)
	}
	return f.forward()
}

// editOf returns what to do with the body of a successful response, or nil if it can stream.
func (p *pipeline) editOf(ctx context.Context, planner *planner) func(*jsontree.Value) error {
	upkeep := upkeepByRow[planner.row.Name()]
	if upkeep == nil && len(planner.row.Response) == 0 {
		return nil
	}
	return func(body *jsontree.Value) error {
		if upkeep != nil {
			if err := upkeep(ctx, p, planner, body); err != nil {
				return err
			}
		}
		return p.run(ctx, planner, func() error { return planner.planResponse(body) })
	}
}
