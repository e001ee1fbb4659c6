package isolation

import (
	"net/url"
	"strconv"

	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkRegisteredScorers checks the stored scorers that values make MLflow run. They may have
// been registered before mlgate was installed, or under an older allow-list.
func (x *exchange) checkRegisteredScorers(kind table.Kind, values []*jsontree.Value) error {
	registry := scorerRegistry(func(c call) (answer, error) {
		if err := x.countLookups(1); err != nil {
			return answer{}, err
		}
		return x.ask(x.ctx, c)
	})
	keys, err := registry.keysToRun(kind, values, x.msg.Fields)
	if err != nil {
		return err
	}
	for _, key := range keys {
		// Check every version: deleting the latest makes a job run the one before.
		versions, err := registry.versions(key)
		if err != nil {
			return err
		}
		for _, version := range versions {
			if err := x.checkJobConfig(registeredScorerParser(version), version.Get("serialized_scorer").Text()); err != nil {
				return err
			}
		}
	}
	return nil
}

// registeredScorerParser says which stored version is at fault, since the request is not.
func registeredScorerParser(version *jsontree.Value) configParser {
	return func(text string) (jobconfig.References, error) {
		refs, err := jobconfig.Scorer(text)
		if err != nil {
			return refs, refusal.Denied("Version %s of the scorer %.200q must be deleted before the scorer can run. %v",
				version.Get("scorer_version").Text(), version.Get("scorer_name").Text(), err)
		}
		return refs, nil
	}
}

// A scorerKey identifies a registered scorer.
type scorerKey struct{ experimentID, name string }

// A scorerRegistry looks registered scorers up in MLflow.
type scorerRegistry func(call) (answer, error)

// keysToRun returns the scorers that a request will run, given its values of one kind.
func (ask scorerRegistry) keysToRun(kind table.Kind, values []*jsontree.Value, request *jsontree.Value) ([]scorerKey, error) {
	if kind == table.OnlineScorer && stopsOnlineScoring(request) {
		return nil, nil
	}
	experimentID := request.Get("experiment_id").Text()
	var keys []scorerKey
	switch kind {
	case table.ScorerName, table.OnlineScorer:
		for _, name := range values {
			keys = append(keys, scorerKey{experimentID, name.Text()})
		}
	case table.ScorerID:
		key, err := ask.keyOf(values[0].Text())
		return []scorerKey{key}, err
	case table.Scorer:
		// Given a version, MLflow runs the registered scorer of the same name instead.
		for i, version := range request.Get("scorer_versions").Items() {
			if i < len(values) && version.Kind() != jsontree.Null {
				keys = append(keys, scorerKey{experimentID, jobconfig.ScorerName(values[i].Text())})
			}
		}
	}
	return keys, nil
}

func stopsOnlineScoring(request *jsontree.Value) bool {
	rate, err := strconv.ParseFloat(request.Get("sample_rate").Text(), 64)
	return err == nil && rate == 0
}

// keyOf searches the workspace's scorers, since MLflow has no route that takes a scorer's ID.
func (ask scorerRegistry) keyOf(id string) (scorerKey, error) {
	scorers, err := ask.list(call{path: api3 + "scorers/list"})
	if err != nil {
		return scorerKey{}, err
	}
	for _, scorer := range scorers {
		if scorer.Get("scorer_id").Text() == id {
			return scorerKey{scorer.Get("experiment_id").Text(), scorer.Get("scorer_name").Text()}, nil
		}
	}
	return scorerKey{}, refusal.Missing("The scorer %.200q does not exist.", id)
}

// versions returns none for a name that is not registered. It may be a built-in scorer's.
func (ask scorerRegistry) versions(key scorerKey) ([]*jsontree.Value, error) {
	return ask.list(call{path: api3 + "scorers/versions", query: url.Values{"experiment_id": {key.experimentID}, "name": {key.name}}})
}

func (ask scorerRegistry) list(c call) ([]*jsontree.Value, error) {
	response, err := ask(c)
	if err != nil || response.saysMissing() {
		return nil, err
	}
	return response.body.Get("scorers").Items(), response.failure()
}
