package isolation

import (
	"maps"
	"net/url"
	"slices"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// dropOrphanVersions removes, from lists that a search returned, each version that has the
// namespace's tag while its model does not. "mlgate adopt" tags a model last, so it leaves such
// versions if it is stopped.
func (x *exchange) dropOrphanVersions(lists ...*jsontree.Value) error {
	if x.cfg.Mode != Tags {
		return nil
	}
	unchecked := map[string]bool{}
	var prompts bool // A search returns versions of models or of prompts, never both.
	for _, list := range lists {
		for _, version := range list.Items() {
			name := version.Get("name").Text()
			if o := x.judge(table.Version, version); o.standing == owned && name != x.searchedModel {
				unchecked[name], prompts = true, o.prompt
			}
		}
	}
	orphans, err := x.foreignModels(unchecked, prompts)
	if err != nil || len(orphans) == 0 {
		return err
	}
	for _, list := range lists {
		if versions := list.Items(); len(versions) > 0 {
			list.SetItems(slices.DeleteFunc(versions, func(v *jsontree.Value) bool { return orphans[v.Get("name").Text()] }))
		}
	}
	return nil
}

// foreignModels returns those of the stored names that are not the namespace's. A few are looked
// up. Many are first struck off, in names, by a search: MLflow 2 cannot search for a list of names.
func (x *exchange) foreignModels(names map[string]bool, prompts bool) (map[string]bool, error) {
	filter := tagClause(NamespaceTag, x.Namespace)
	if prompts {
		filter += " AND " + tagClause(promptTag, "true")
	}
	query := url.Values{"filter": {filter}, "max_results": {"1000"}}
	for pages := 1; len(names) > pages*lookupsAtOnce; pages++ {
		page, err := x.ask(x.ctx, call{path: api2 + "registered-models/search", query: query})
		if err != nil {
			return nil, err
		}
		// If MLflow fails to search, as one inconsistent model can make it, the lookups still work.
		for _, model := range page.body.Get("registered_models").Items() {
			if x.judge(table.Model, model).standing == owned {
				delete(names, model.Get("name").Text())
			}
		}
		next := page.body.Get("next_page_token").Text()
		if next == "" {
			break
		}
		query.Set("page_token", next)
	}
	rest := slices.Collect(maps.Keys(names))
	found, err := x.findAll(table.Model, rest)
	foreign := map[string]bool{}
	for i, o := range found {
		if o.standing != owned {
			foreign[rest[i]] = true
		}
	}
	return foreign, err
}
