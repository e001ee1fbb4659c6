package sharing_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// Each granted name has a neighbour that sorts beside it, or that a pattern for it would match.
var (
	granted = []string{"sa", "sc", "se's", "sg"}
	created = []string{"sg", "sb", "sa", "se_s", "se's", "sd", "sc", "sf"}
)

type found struct {
	Name, Version string
}

// testSearches compares each page with what the owner finds, less the objects that are not granted.
func (s site) testSearches(hasDatasets bool) {
	t, owner, guest := s.t, s.Caller(s.t, rig.AEditor, rig.TeamA), s.Caller(s.t, rig.Outsider, rig.TeamA)
	source := owner.Field("GET model-versions/get-download-uri?version=1&name=churn", "artifact_uri")
	run := owner.Field("GET model-versions/get?name=churn&version=1", "model_version", "run_id")
	if hasDatasets {
		source = "runs:/" + run + "/model"
	}
	for _, name := range created {
		owner.NewExperiment(name)
		owner.Must(`POST registered-models/create {"name": %q}`, name)
		if hasDatasets {
			owner.Must(`POST /api/3.0/mlflow/datasets/create {"name": %q}`, name)
		}
	}
	for range 3 {
		for _, name := range created {
			owner.Must(`POST model-versions/create {"name": %q, "source": %q, "run_id": %q}`, name, source, run)
		}
	}
	for _, name := range granted {
		for _, kind := range []string{"--experiment", "--model", "--dataset"} {
			s.grant("create read --any-team --human outsider", kind, name)
		}
	}
	searches := []struct {
		address, list, filter string
		orders                []string
	}{
		{"experiments/search", "experiments", "filter", []string{"name DESC", "last_update_time", "attribute.experiment_id desc"}},
		{"registered-models/search", "registered_models", "filter", []string{"name DESC", "last_updated_timestamp DESC", "timestamp ASC"}},
		{"model-versions/search", "model_versions", "filter", []string{"name", "version_number ASC", "creation_timestamp DESC"}},
		{"/api/3.0/mlflow/datasets/search", "datasets", "filter_string", []string{"name ASC", "created_time ASC"}},
	}
	if !hasDatasets {
		searches = searches[:3]
	}
	for _, search := range searches {
		for _, order := range append(search.orders, "") {
			for _, filter := range []string{"name LIKE 's%'", "name != 'sc'", "name = 'sa'", "name = 'sb'"} {
				query := url.Values{search.filter: {filter}}
				if order != "" {
					query.Set("order_by", order)
				}
				all := pages(owner, search.address, search.list, query, 1000)
				want := onlyGranted(slices.Concat(all...))
				require.Equal(t, filter == "name = 'sb'", len(want) == 0)
				assert.Equal(t, slices.Collect(slices.Chunk(want, 3)), pages(guest, search.address, search.list, query, 3), "%s?%s", search.address, query)
			}
		}
		for _, bad := range []string{"order_by=nothing&max_results=5", "max_results=0", "max_results=9999999", search.filter + "=nothing%3D1&max_results=5"} {
			request := "GET " + search.address + "?" + bad
			assert.Equal(t, owner.Do(request).Status, guest.Do(request).Status, request)
		}
		for _, bad := range []string{"max_results=5&page_token=x", "max_results=-1", "max_results=1.0"} {
			assert.Equal(t, http.StatusBadRequest, guest.Do("GET "+search.address+"?"+bad).Status, bad)
		}
	}
	assert.Equal(t, granted, guest.Must(`POST experiments/search {"maxResults": 9, "orderBy": ["name"]}`).Each("experiments", "name"))
	s.testGraphQL(owner, guest, run)
}

// testGraphQL does the same for a search of versions, and for the versions of a run.
func (s site) testGraphQL(owner, guest rig.Caller, run string) {
	for _, input := range []string{
		`filter: "name LIKE 's%'"`, `filter: "name = 'sa'"`, `filter: "name = 'sb'"`, `orderBy: ["creation_timestamp DESC"]`, `orderBy: ["version_number"]`,
	} {
		want := onlyGranted(slices.Concat(graphQLPages(owner, input, 1000)...))
		require.Equal(s.t, strings.Contains(input, "'sb'"), len(want) == 0)
		assert.Equal(s.t, slices.Collect(slices.Chunk(want, 5)), graphQLPages(guest, input, 5), input)
	}
	for _, bad := range []string{`orderBy: ["nothing"]`, `maxResults: 9999999`, `filter: "nothing = 1"`} {
		query := `{mlflowSearchModelVersions(input: {` + bad + `}) {modelVersions {name}}}`
		assert.JSONEq(s.t, owner.Must(`POST /graphql {"query": %q}`, query).Body, guest.Must(`POST /graphql {"query": %q}`, query).Body)
	}

	assert.Contains(s.t, guest.Must(`POST /graphql {"query": "{mlflowSearchModelVersions(input: {maxResults: 1.0}) {nextPageToken}}"}`).Body, "positive integer")

	experiment := owner.Field("GET experiments/get?experiment_id="+owner.Field("GET runs/get?run_id="+run, "run", "info", "experiment_id"), "experiment", "name")
	s.grant("create read --any-team --human outsider", "--experiment", experiment)
	versionsOfRun := func(c rig.Caller) []found {
		var body struct {
			Data struct {
				Got struct {
					Run struct{ ModelVersions []found }
				}
			}
		}
		c.Decode(&body, `POST /graphql {"query": %q}`, `{got: mlflowGetRun(input: {runId: "`+run+`"}) {run {modelVersions {name version}}}}`)
		return body.Data.Got.Run.ModelVersions
	}
	want := onlyGranted(versionsOfRun(owner))
	require.Len(s.t, want, 3*len(granted))
	assert.Equal(s.t, want, versionsOfRun(guest))
}

func onlyGranted(all []found) []found {
	return slices.DeleteFunc(all, func(f found) bool { return !slices.Contains(granted, f.Name) })
}

func graphQLPages(c rig.Caller, input string, size int) (all [][]found) {
	for token := ""; ; {
		var body struct {
			Errors []string
			Data   struct {
				Page struct {
					Items []found
					Next  string
				}
			}
		}
		c.Decode(&body, `POST /graphql {"query": %q}`, fmt.Sprintf(
			`{page: mlflowSearchModelVersions(input: {%s, maxResults: %d, pageToken: %q}) {items: modelVersions {name version} next: nextPageToken}}`, input, size, token))
		require.Empty(c.T, body.Errors)
		if page := body.Data.Page; len(page.Items) > 0 {
			all = append(all, page.Items)
		}
		if token = body.Data.Page.Next; token == "" {
			return all
		}
	}
}

func pages(c rig.Caller, address, list string, query url.Values, size int) (all [][]found) {
	for token := ""; ; {
		var body map[string]json.RawMessage
		c.Decode(&body, "%s", fmt.Sprintf("GET %s?%s&max_results=%d&page_token=%s", address, query.Encode(), size, url.QueryEscape(token)))
		if body[list] != nil {
			var page []found
			require.NoError(c.T, json.Unmarshal(body[list], &page))
			all = append(all, page)
		}
		if token = strings.Trim(string(body["next_page_token"]), `"`); token == "" {
			return all
		}
	}
}
