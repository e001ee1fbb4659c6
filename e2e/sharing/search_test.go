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
				want := slices.DeleteFunc(slices.Concat(all...), func(f found) bool { return !slices.Contains(granted, f.Name) })
				require.Equal(t, filter == "name = 'sb'", len(want) == 0)
				assert.Equal(t, slices.Collect(slices.Chunk(want, 3)), pages(guest, search.address, search.list, query, 3), "%s?%s", search.address, query)
			}
		}
		for _, bad := range []string{"order_by=nothing&max_results=5", "max_results=0", "max_results=9999999", search.filter + "=nothing%3D1&max_results=5"} {
			request := "GET " + search.address + "?" + bad
			assert.Equal(t, owner.Do(request).Status, guest.Do(request).Status, request)
		}
		for _, bad := range []string{"max_results=5&page_token=x", "max_results=-1"} {
			assert.Equal(t, http.StatusBadRequest, guest.Do("GET "+search.address+"?"+bad).Status, bad)
		}
	}
	assert.Equal(t, granted, guest.Must(`POST experiments/search {"maxResults": 9, "orderBy": ["name"]}`).Each("experiments", "name"))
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
