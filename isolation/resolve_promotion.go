package isolation

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// findPromotions returns what a change does to the protected aliases.
func (f fileResolver) findPromotions(c change) (promotions []promotion, _ error) {
	if c.model != "" {
		return f.findInRegistry(c)
	}
	if c.job != "" {
		var err error
		if c.files, err = f.filesOfJob(c.job); err != nil {
			return nil, err
		}
	}
	if len(c.files) == 0 && c.run == "" {
		return nil, nil
	}
	all, err := f.served()
	for _, served := range all {
		if c.reaches(served) {
			promotions = append(promotions, served.promotion)
		}
	}
	return promotions, err
}

// filesOfJob returns the folder of a job's run, if it has one.
func (f fileResolver) filesOfJob(id string) ([]artifacts.Address, error) {
	job, err := f.client.fetchIfExists(f.ctx, kinds[table.Job].lookup(id))
	runID := job.Get("params", "run_id").Text()
	if err != nil || runID == "" {
		return nil, err
	}
	run, err := f.store.Lookup(table.Run, runID)
	if err != nil || run.Location == "" {
		return nil, err
	}
	return []artifacts.Address{f.store.Workspace.URI(run.Location)}, nil
}

// findInRegistry never uses a cache.
func (f fileResolver) findInRegistry(c change) ([]promotion, error) {
	if (c.effect == table.SetsAlias || c.effect == table.RemovesAlias) && !f.protected.covers(c.alias) {
		return nil, nil
	}
	kind := kinds[table.Model]
	body, err := f.client.fetchIfExists(f.ctx, kind.lookup(c.model))
	if err != nil {
		return nil, err
	}
	held := f.protectedOf(kind.objectIn(body), c.resource)
	moved := promotion{resource: c.resource, model: strings.TrimPrefix(c.model, f.scheme.prefix(table.Model)), alias: c.alias, newVersion: c.version}
	if i := slices.IndexFunc(held, func(p heldAlias) bool {
		return p.isStage == (c.effect == table.SetsStage) && collation.MayEqual(p.alias, c.alias)
	}); i >= 0 {
		moved.oldVersion = held[i].oldVersion
	}
	var promotions []promotion
	switch c.effect {
	case table.SetsAlias, table.RemovesAlias:
		return []promotion{moved}, nil
	case table.RemovesModel:
		for _, p := range held {
			if promotions = append(promotions, p.promotion); c.newName != "" {
				promotions = append(promotions, promotion{c.resource, c.newName, p.alias, "", p.oldVersion})
			}
		}
		return promotions, nil
	case table.SetsStage:
		if f.protected.covers(c.alias) {
			promotions = append(promotions, moved)
		}
	}
	ofVersion, err := f.findForVersion(c, moved.model, held)
	return append(promotions, ofVersion...), err
}

// findForVersion returns what happens to the aliases and the stage of the one version that c changes.
func (f fileResolver) findForVersion(c change, model string, held []heldAlias) (promotions []promotion, _ error) {
	lookup, at := tagLookup(parent{table.Version, c.model, c.version})
	body, err := f.client.fetchIfExists(f.ctx, lookup)
	if err != nil || body == nil {
		return nil, err
	}
	// MLflow has many spellings for a number.
	number, stage := body.Get(at...).Get("version").Text(), body.Get(at...).Get("current_stage").Text()
	changed := promotion{resource: c.resource, model: model, oldVersion: number}
	if c.effect == table.EditsVersionTag {
		changed.newVersion = number
	}
	if changed.alias = stage; f.protected.covers(stage) {
		promotions = append(promotions, changed)
	}
	for _, p := range held {
		if changed.alias = p.alias; !p.isStage && p.oldVersion == number && c.effect != table.SetsStage {
			promotions = append(promotions, changed)
		}
	}
	return promotions, nil
}

// A heldAlias is a protected alias or stage of a model. What it serves is in oldVersion.
type heldAlias struct {
	promotion
	isStage bool
}

func (f fileResolver) protectedOf(model *jsontree.Value, resource access.Resource) (held []heldAlias) {
	name := strings.TrimPrefix(model.Get("name").Text(), f.scheme.prefix(table.Model))
	for _, list := range []struct{ name, key string }{{"aliases", "alias"}, {"latest_versions", "current_stage"}} {
		for _, item := range model.Get(list.name).Items() {
			if alias := item.Get(list.key).Text(); f.protected.covers(alias) {
				serving := promotion{resource, strings.Clone(name), strings.Clone(alias), strings.Clone(item.Get("version").Text()), ""}
				held = append(held, heldAlias{serving, list.key == "current_stage"})
			}
		}
	}
	return held
}

// servedFiles are those that one protected alias or stage serves.
type servedFiles struct {
	promotion
	folders []artifacts.Address
	// inRun is set for a source of that form.
	inRun runsURI
}

// served is cached for the whole namespace, so that an upload costs no lookup of its own.
func (f fileResolver) served() ([]servedFiles, error) {
	key := strings.Join([]string{f.namespace, strconv.FormatInt(f.caches.promotionsIn(f.namespace).Load(), 10), string(f.protected)}, "/")
	if served, ok := f.caches.served.Get(key); ok {
		return served, nil
	}
	// The lookups may outlast this request, so they have nothing of it.
	r := &resolver{setting: new(*f.setting), client: f.client, caches: f.caches}
	return f.caches.served.Load(f.ctx, key, f.cfg.Timeout, func(ctx context.Context) ([]servedFiles, error) { return r.files(ctx).searchServed() })
}

func (f fileResolver) searchServed() (all []servedFiles, _ error) {
	err := f.eachPageOfModels(func(page *jsontree.Value) error {
		if f.protected.coversAnyStage() {
			if err := f.correctLatestVersions(f.ctx, page); err != nil {
				return err
			}
		}
		for _, model := range page.Get("registered_models").Items() {
			for _, held := range f.protectedOf(model, access.Models) {
				served, err := f.filesOf(model, held.promotion)
				if err != nil {
					return err
				}
				all = append(all, served)
			}
		}
		return nil
	})
	if err != nil { // Whatever the cause, it is not in the request.
		err = refusal.Unavailable(err, "mlgate could not find out which files are protected in the namespace %q. Nothing was changed; try again.", f.namespace)
	}
	return all, err
}

// pageMargin is how many models may be created, deleted or renamed while a page is read.
const pageMargin = 100

var errModelsChanged = errors.New("the namespace's models changed between two pages of a search")

// eachPageOfModels misses no model that exists throughout. MLflow pages by offset, so a delete
// between two pages would hide one. Each page must therefore repeat the last name of the one before.
// The end of a page is left to the next: its aliases come from a second query, which may see other rows.
func (f fileResolver) eachPageOfModels(visit func(page *jsontree.Value) error) error {
	search := searchCall("registered-models", f.scheme.clause(table.Model), "")
	search.without = []string{"tags", "description"} // Any writer can make these as large as they like.
	for offset, last := 0, ""; ; {
		page, err := f.client.fetch(f.ctx, search)
		if err != nil {
			return err
		}
		models := page.Get("registered_models").Items()
		hasMore := len(models) > largestPage-pageMargin
		models = models[:min(len(models), largestPage-pageMargin)]
		start := 0
		if offset > 0 {
			i := slices.IndexFunc(models, func(model *jsontree.Value) bool { return model.Get("name").Text() == last })
			if i < 0 {
				return errModelsChanged
			}
			start = i + 1
		}
		page.Set("registered_models", jsontree.NewArray(models[start:]...))
		if err := visit(page); err != nil || !hasMore {
			return err
		}
		offset, last = offset+len(models)-pageMargin, models[len(models)-1].Get("name").Text()
		search.query.Set("page_token", pageToken(offset))
	}
}

func (f fileResolver) filesOf(model *jsontree.Value, serving promotion) (servedFiles, error) {
	serving.newVersion = serving.oldVersion
	served := servedFiles{promotion: serving}
	uri, err := f.downloadURI(model.Get("name").Text(), serving.oldVersion, model.Get("creation_timestamp").Text())
	if err != nil || uri == "" {
		return served, err
	}
	roots := []string{uri}
	if source, ok := parseRunsURI(uri); ok {
		served.inRun = source
		// The SDK pages through logged models by offset, so a delete during a load can make it skip the newest.
		roots, err = f.rootsInRun(source, math.MaxInt)
	}
	for _, root := range roots {
		served.folders = append(served.folders, f.store.Workspace.URI(root))
	}
	return served, err
}
