package parity_test

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/jsontree"
)

func translatedFilters(t *testing.T, s *side) {
	experiment := s.NewExperiment("filters")
	run, uri, _ := newRunWithFile(s.Caller, experiment)
	for _, name := range []string{"churn", "team", "copies"} {
		s.Must(`POST registered-models/create {"name":%q}`, name)
		s.Must(newVersion, name, uri+"/model", run)
	}
	s.Must(newVersion, "copies", "models:/churn/1", run)
	s.Must(newVersion, "copies", "models:/team/1", run)
	if s.since3() {
		s.filterLoggedModels(experiment)
		s.filterPrompts(t, experiment)
		for _, filter := range []string{"= '0'", "= '00'", "IN ('0', '" + experiment + "')", "!= '0' AND name = 'Default'", "NOT IN ('0') AND name = 'Default'"} {
			s.see("experiments by ID", sorted(s.search("experiments", "experiment_id "+filter).Each("experiments", "name")))
		}
	}
	for _, clause := range slices.Concat(
		clauses("source_path", []string{"=", "!="}, "models:/churn/1", "models:/team-a.churn/1"),
		clauses("source_path", []string{"LIKE", "ILIKE"}, "models:/%", "models:/ch%", "MODELS:/CH%", "models:/m-%", "%/churn/%", "%churn%",
			"%team%/1", "%-a.%", "models:/_____/1", "________churn/1", "%:/t%", "%/model", "models:/churn/1", "%s:_c%"),
		clauses("name", []string{"=", "!=", "LIKE", "ILIKE"}, "copies", "%team%", "C%", "_____", "%.%"),
	) {
		found := s.search("model-versions", "run_id = '"+run+"' AND "+clause)
		names, numbers := found.Each("model_versions", "name"), found.Each("model_versions", "version")
		for i := range names {
			names[i] += "/" + numbers[i]
		}
		s.see(clause, sorted(names))
	}
	const query = `{mlflowSearchModelVersions(input:{filter:"source_path LIKE '%/churn/%'"}){modelVersions{name version}}}`
	found, _ := jsontree.ParseResponse(s.Must(`POST /graphql {"query":` + strconv.Quote(query) + `}`).Body)
	s.see("in GraphQL", len(found.Get("data", "mlflowSearchModelVersions", "modelVersions").Items()))
}

func (s *side) filterLoggedModels(experiment string) {
	for _, name := range []string{"churn", "team"} {
		model := s.Must(`POST logged-models {"experiment_id":%q,"name":%q}`, experiment, name).Text("model", "info", "model_id")
		s.Must(`POST model-versions/create {"name":%q,"source":"models:/%s","model_id":%[2]q}`, name, model)
	}
	const key, stored = "tags.`mlflow.modelVersions`", `[{"name": "churn", "version": 2}]`
	for _, clause := range slices.Concat(
		clauses(key, []string{"=", "!="}, stored), []string{key + " IN ('" + stored + "', 'x')", "name = 'churn'", "metrics.m > 1e-3"},
		clauses(key, []string{"LIKE", "ILIKE"}, `%"churn"%`, `%"name": "CH%`, "%team%", `%: _____,%`, `%: ______,%`),
	) {
		found, _ := jsontree.ParseResponse(s.Must(`POST logged-models/search {"experiment_ids":[%q],"filter":%q}`, experiment, clause).Body)
		var names []string
		for _, model := range found.Get("models").Items() {
			names = append(names, model.Get("info", "name").Text())
		}
		s.see(clause, sorted(names))
	}
}

func (s *side) filterPrompts(t *testing.T, experiment string) {
	const key = "_mlflow_experiment_ids"
	require.NotContains(t, experiment, "0")
	for name, ids := range map[string]string{"in-default": ",0,", "in-other": "," + experiment + ",", "in-both": ",0," + experiment + ","} {
		s.Must(`POST registered-models/create {"name":%q,"tags":[{"key":"mlflow.prompt.is_prompt","value":"true"},{"key":%q,"value":%q}]}`, name, key, ids)
	}
	require.Contains(t, s.Must("GET registered-models/get?name=in-default").Body, `",0,"`)
	for _, clause := range slices.Concat(
		clauses("tags."+key, []string{"=", "!="}, ",0,"), clauses("tags."+key, []string{"LIKE", "ILIKE"}, "%,0,%", "%0%", ",0%", ",0,", ",_,_,"),
	) {
		found := s.search("registered-models", "tags.`mlflow.prompt.is_prompt` = 'true' AND name LIKE 'in-%' AND "+clause)
		s.see(clause, sorted(found.Each("registered_models", "name")))
	}
}

func (s *side) search(family, filter string) rig.Response {
	s.T.Helper()
	return s.Must("GET " + family + "/search?max_results=100&filter=" + url.QueryEscape(filter))
}

func clauses(key string, operators []string, operands ...string) (all []string) {
	for _, operator := range operators {
		for _, operand := range operands {
			all = append(all, fmt.Sprintf("%s %s '%s'", key, operator, operand))
		}
	}
	return all
}

func sorted(names []string) []string { return slices.Sorted(slices.Values(names)) }
