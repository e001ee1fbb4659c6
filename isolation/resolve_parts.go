package isolation

import (
	"cmp"
	"context"
	"net/url"
	"strconv"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// findPart resolves a target that cannot be looked up by an ID alone.
func (r *resolver) findPart(ctx context.Context, t target) (object, error) {
	switch t.kind {
	case table.NewModel: // Its name matters only to a refusal.
		return object{}, nil
	case table.ArtifactPath, table.StoredVersion, table.StoredTrace, newTraceFolder:
		return r.files(ctx).find(t)
	case table.Assessment:
		if err := r.countLookups(1); err != nil || !plausibleID.MatchString(t.id) {
			return object{}, err
		}
		body, err := r.client.fetchIfExists(ctx, call{path: api3 + "traces/" + t.parent.id + "/assessments/" + t.id})
		return object{ownership: ownedIf(body != nil, absent), id: t.id}, err
	case table.DeleteTag:
		lookup, at := tagLookup(t.parent)
		body, err := r.client.fetchIfExists(ctx, lookup)
		return object{ownership: ownedIf(storedTags(body.Get(at...)).has(t.id), absent)}, err
	case table.ScorerName:
		return r.findScorer(ctx, t.parent.id, t.id)
	case table.ScorerID: // MLflow has no route that takes one, so search the workspace's scorers.
		body, err := r.client.fetchIfExists(ctx, call{path: api3 + "scorers/list"})
		for _, scorer := range body.Get("scorers").Items() {
			if err == nil && scorer.Get("scorer_id").Text() == t.id {
				return r.findScorer(ctx, scorer.Get("experiment_id").Text(), scorer.Get("scorer_name").Text())
			}
		}
		return object{ownership: absent}, err
	}
	return object{}, refusal.Fault("mlgate cannot look up a target of the kind %q.", t.kind)
}

// A registeredScorer is what its versions refer to, or why one of them may not run.
type registeredScorer struct {
	jobconfig.References
	refusal error
}

// findScorer reads every version, since deleting the latest makes a job run the one before.
// A name that is not registered may be a built-in scorer's, and has none.
func (r *resolver) findScorer(ctx context.Context, experimentID, name string) (object, error) {
	body, err := r.client.fetchIfExists(ctx, call{path: api3 + "scorers/versions", query: url.Values{"experiment_id": {experimentID}, "name": {name}}})
	var s registeredScorer
	for _, version := range body.Get("scorers").Items() {
		refs, err := jobconfig.Scorer(version.Get("serialized_scorer").Text())
		if err != nil && s.refusal == nil {
			s.refusal = refusal.Denied("Version %s of the scorer %.200q must be deleted before the scorer can run. %v",
				version.Get("scorer_version").Text(), version.Get("scorer_name").Text(), err)
		}
		s.Merge(refs)
	}
	return object{ownership: owned, scorer: &s}, cmp.Or(err, r.countLookups(1+len(s.TraceIDs)+len(s.SecretIDs)))
}

// tagLookup returns the call that fetches an object, and the path to what holds its tags.
func tagLookup(of parent) (call, []string) {
	switch of.kind {
	case table.Version:
		return call{path: api2 + "model-versions/get", query: url.Values{"name": {of.id}, "version": {of.version}}}, []string{"model_version"}
	case table.Run:
		return kinds[of.kind].lookup(of.id), []string{"run", "data"}
	}
	return kinds[of.kind].lookup(of.id), kinds[of.kind].at
}

// searchListedModels returns stored names that a search shows to be the namespace's, where that
// is cheaper than a lookup for each. MLflow 2 cannot search for a list of names.
func (r *resolver) searchListedModels(ctx context.Context, targets []target) (map[string]bool, error) {
	var known map[string]bool
	var filter string // A search returns versions of models or of prompts, never both.
	for _, t := range targets {
		if _, isKnown := r.known[objectKey{table.Model, t.id}]; isKnown || t.kind != listedModel {
			continue
		}
		if known == nil {
			known, filter = map[string]bool{}, r.scheme.clause(table.Model)
			if t.resource == access.Prompts {
				filter = allOf(filter, tagClause(tagname.Prompt, "true"))
			}
		}
		known[t.id] = false
	}
	token := ""
	for pages, unknown := 1, len(known); unknown > pages*lookupsAtOnce; pages++ {
		page, err := r.client.send(ctx, searchCall("registered-models", filter, token))
		if err != nil {
			return nil, err
		}
		// If MLflow fails to search, as one inconsistent model can make it, the lookups still work.
		for _, model := range page.body.Get("registered_models").Items() {
			name := model.Get("name").Text()
			if done, wanted := known[name]; wanted && !done && r.scheme.owns(model) {
				known[name] = true
				unknown--
			}
		}
		if token = page.body.Get("next_page_token").Text(); token == "" {
			break
		}
	}
	return known, nil
}

func searchCall(family, filter, token string) call {
	query := url.Values{"filter": {filter}, "max_results": {strconv.Itoa(largestPage)}}
	if token != "" {
		query.Set("page_token", token)
	}
	return call{path: api2 + family + "/search", query: query}
}
