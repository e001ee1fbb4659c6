package isolation

import (
	"cmp"
	"net/http"
	"slices"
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

// serveLimitedSearch searches each of the caller's objects by itself, and merges the results. No
// filter can list names in every version of MLflow. And a scan of the namespace would take ever
// longer, and its page tokens would count what the caller may not see.
func (p *pipeline) serveLimitedSearch(f forwarding, planner *planner) error {
	page, err := planner.planPage()
	if err != nil {
		return err
	}
	s, list := planner.search, planner.row.Response[0].Steps[0].Name
	filter := planner.msg.Fields.Get(s.filter.Field)
	narrowed, names := filter.Text(), s.names
	if len(names) == 0 { // MLflow still checks the request.
		names = []string{placeholderID(table.Model, 0)}
	}
	var found []*jsontree.Value
	for _, name := range names {
		stored := p.scheme.prefix(s.filter.Of) + name
		clause := nameClause(stored)
		p.rewriter.errorReplacements = append(p.rewriter.errorReplacements, clause+" AND ", "")
		filter.SetText(allOf(clause, strings.TrimSpace(narrowed)))
		for token, taken := "", 0; taken < page.needed(); {
			body, failure, err := p.searchOnce(f, planner, token)
			if err != nil {
				return err
			} else if failure != nil {
				return f.answer(failure)
			}
			for _, item := range body.Get(list).Items() {
				if s.shows(item, stored) {
					found, taken = append(found, item), taken+1
				}
			}
			if token = body.Get("next_page_token").Text(); token == "" || len(body.Get(list).Items()) == 0 {
				break
			}
		}
	}
	slices.SortStableFunc(found, page.compare)
	body := page.of(list, found)
	if err := p.editOf(f.out.Context(), planner)(body); err != nil {
		return err
	}
	f.to.sendJSON(body.Bytes())
	return nil
}

// searchOnce returns one page, or else MLflow's refusal.
func (p *pipeline) searchOnce(f forwarding, planner *planner, token string) (_ *jsontree.Value, failure *upstreamResponse, _ error) {
	if err := p.resolver.countLookups(1); err != nil {
		return nil, nil, err
	}
	if planner.msg.Fields.Delete("page_token"); token != "" {
		planner.msg.Fields.Set("page_token", jsontree.NewString(token))
	}
	f.out = f.out.Clone(f.out.Context())
	planner.msg.Write(f.out)
	response := newUpstreamResponse(f.to.memory)
	if err := f.send(response); err != nil {
		return nil, nil, err
	}
	res, err := response.parse()
	if err == nil && res.status >= http.StatusBadRequest {
		return nil, response, nil
	}
	return res.body, nil, cmp.Or(err, res.failure())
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
