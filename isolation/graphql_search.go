package isolation

import (
	"errors"
	"net/http"

	"github.com/mlgate/mlgate/internal/graphql"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/table"
)

// A graphQLSearch is a root field that searches versions for a caller with permissions on named
// models. In the client's query it finds nothing, and only lets MLflow check it. Its result is
// then filled in by queries of its own.
type graphQLSearch struct {
	*limitedSearch
	operation *graphql.Operation
	selection graphql.Selection
}

// newGraphQLSearch also adds to the field's selection what it takes to sort and to page.
func (p *pipeline) newGraphQLSearch(planner *planner, operation *graphql.Operation, selection graphql.Selection) (*graphQLSearch, error) {
	search, err := p.newLimitedSearch(planner, table.Camel)
	if err != nil {
		return nil, err
	}
	search.limitTo(placeholderID(table.Model, 0))
	selection.Add("nextPageToken")
	for _, key := range []string{"name", "version", "creationTimestamp", "lastUpdatedTimestamp"} {
		selection.Add("modelVersions", key)
	}
	return &graphQLSearch{search, operation, selection}, nil
}

var errSearchFailed = errors.New("a GraphQL search of one model's versions failed")

// fill does nothing if there is no result: MLflow has then refused the field, and said why.
func (s *graphQLSearch) fill(f forwarding, result *jsontree.Value) error {
	if result.Kind() != jsontree.Object {
		return nil
	}
	return s.merge(s.planner.search.names, result, func() (*jsontree.Value, error) {
		body, err := f.fetch(func(out *http.Request) {
			message.SetBody(out, "application/json", s.operation.Request([]graphql.Selection{s.selection}))
		})
		found := body.Get("data").Get(graphql.Key(0))
		if _, isRefused := errors.AsType[upstreamError](err); isRefused || err == nil && found.Kind() != jsontree.Object {
			return nil, mlflowUnavailable(errors.Join(errSearchFailed, err))
		}
		return found, err
	})
}
