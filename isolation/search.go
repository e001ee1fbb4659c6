package isolation

import (
	"errors"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// A search is a request for top-level objects, or for versions, that match a filter.
type search struct {
	// resource is empty if the request is none.
	resource access.Resource
	filter   table.Ref
	// onlyName is the one name that the filter asks for, if any.
	onlyName string
	// names are all that the caller may see, if isLimited.
	names     []string
	isLimited bool
}

// A limitedSearch searches each of the caller's objects by itself, and merges the results. No
// filter can list names in every version of MLflow. And a scan of the namespace would take ever
// longer, and its page tokens would count what the caller may not see.
type limitedSearch struct {
	*pipeline
	planner *planner
	page    page
	// filter is in the request, and namespaceFilter is what it held before any name was added.
	filter          *jsontree.Value
	namespaceFilter string
	// spell gives the name of a field in the request and the response.
	spell func(snakeCase string) string
}

func (p *pipeline) newLimitedSearch(planner *planner, spell func(string) string) (*limitedSearch, error) {
	page, err := planner.planPage()
	if err != nil {
		return nil, err
	}
	for i, key := range page.order {
		page.order[i].field = spell(key.field)
	}
	planner.msg.Fields.Delete("page_token")
	filter := planner.msg.Fields.Get(planner.search.filter.Field)
	return &limitedSearch{p, planner, page, filter, strings.TrimSpace(filter.Text()), spell}, nil
}

// limitTo makes the request one for a single name, and returns that name as it is stored.
func (s *limitedSearch) limitTo(name string) string {
	stored := s.scheme.prefix(s.planner.search.filter.Of) + name
	clause := nameClause(stored)
	s.rewriter.errorReplacements = append(s.rewriter.errorReplacements, clause+" AND ", "")
	s.filter.SetText(allOf(clause, s.namespaceFilter))
	return stored
}

// merge sets the client's page in result. fetch sends the request as it then stands.
func (s *limitedSearch) merge(names []string, result *jsontree.Value, fetch func() (*jsontree.Value, error)) error {
	request, list := s.planner.msg.Fields, s.spell(s.planner.row.Response[0].Steps[0].Name)
	tokenField, nextTokenField := s.spell("page_token"), s.spell("next_page_token")
	var found []*jsontree.Value
	for _, name := range names {
		stored := s.limitTo(name)
		request.Delete(tokenField)
		for taken := 0; taken < s.page.needed(); {
			if err := s.resolver.countLookups(1); err != nil {
				return err
			}
			body, err := fetch()
			if err != nil {
				return err
			}
			items, token := body.Get(list).Items(), body.Get(nextTokenField).Text()
			for _, item := range items {
				if s.planner.search.shows(item, stored) {
					found, taken = append(found, item), taken+1
				}
			}
			if token == "" || len(items) == 0 {
				break
			}
			request.Set(tokenField, jsontree.NewString(token))
		}
	}
	items, token := s.page.of(found)
	if len(items) > 0 {
		result.Set(list, jsontree.NewArray(items...))
	}
	if token != "" {
		result.Set(nextTokenField, jsontree.NewString(token))
	}
	return nil
}

func (p *pipeline) serveLimitedSearch(f forwarding, planner *planner) error {
	search, err := p.newLimitedSearch(planner, func(field string) string { return field })
	if err != nil {
		return err
	}
	names := planner.search.names
	if len(names) == 0 { // MLflow still checks the request.
		names = []string{placeholderID(table.Model, 0)}
	}
	body := jsontree.NewObject()
	err = search.merge(names, body, func() (*jsontree.Value, error) { return f.fetch(planner.msg.Write) })
	if refused, ok := errors.AsType[upstreamError](err); ok {
		return f.answer(refused.response)
	} else if err != nil {
		return err
	}
	if err := p.editOf(f.out.Context(), planner)(body); err != nil {
		return err
	}
	f.to.sendJSON(body.Bytes())
	return nil
}

// shows reports that item is just the one named, where a database or a pattern may find others.
func (s search) shows(item *jsontree.Value, storedName string) bool {
	isRegistry := s.filter.Of == table.Model || s.filter.Of == table.Version
	return item.Get("name").Text() == storedName && (!isRegistry || registryResource(isPrompt(storedTags(item))) == s.resource)
}

func nameClause(name string) string {
	if unsafeInPattern.MatchString(name) {
		return "name LIKE '" + likePattern(name) + "'"
	}
	return "name = '" + name + "'"
}
