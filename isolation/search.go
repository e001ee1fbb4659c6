package isolation

import (
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/filter"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// scopeFilter narrows a search to the namespace before it runs, so that its pages are full.
func (x *exchange) scopeFilter(ref table.Ref, value *jsontree.Value) error {
	parsed, err := filter.Parse(value.Text())
	if err != nil {
		return x.refuseFilter(ref, value.Text(), err)
	}
	if ref.Of == table.Model || ref.Of == table.Version {
		x.resource = registryResource(searchesPrompts(parsed))
	}
	if err := x.require(access.List, x.resource); err != nil {
		return err
	}
	text := parsed.Rewrite(func(c filter.Clause, operand string) string {
		switch {
		case c.Tag && c.Key == promptExperimentsTag && err == nil:
			operand, err = x.withDefaultExperiment(operand)
		case !c.Tag && c.Key == "name":
			return x.prefixOf(ref.Of) + operand
		case !c.Tag && c.Key == "source_path":
			if name, rest, ok := registryName(operand, modelsScheme); ok {
				return modelsScheme + x.prefix + name + rest
			}
		}
		return operand
	})
	if err != nil || x.cfg.Mode == Workspaces {
		value.SetText(text)
		return err
	}
	clause, err := x.namespaceClause(ref.Of, parsed)
	if len(parsed.Clauses) > 0 {
		// Ours goes first, where nothing that the client wrote can swallow it.
		clause += " AND "
		x.originals = append(x.originals, clause, "")
		clause += text
	}
	value.SetText(clause)
	return err
}

// refuseFilter uses MLflow's own words for a malformed filter, where it has any.
func (x *exchange) refuseFilter(ref table.Ref, text string, cause error) error {
	if x.cfg.Mode == Tags {
		clause, _ := x.namespaceClause(ref.Of, &filter.Filter{}) // With no clauses, it asks nothing.
		x.originals = append(x.originals, clause+" AND ", "")
		text = clause + " AND " + text
	}
	a, err := x.ask(x.ctx, call{path: "/api/" + x.row.Path, query: url.Values{ref.Field: {text}, "max_results": {"1"}}})
	if err == nil && a.code() == "INVALID_PARAMETER_VALUE" {
		return refusal.Invalid("%s", x.translateText(a.body.Get("message").Text()))
	}
	return refusal.Invalid("Invalid clause(s) in filter string: %v.", cause)
}

// searchesPrompts follows MLflow: the first clause on the prompt tag picks the kind.
func searchesPrompts(f *filter.Filter) bool {
	i := slices.IndexFunc(f.Clauses, func(c filter.Clause) bool { return c.Tag && c.Key == promptTag })
	if i < 0 || len(f.Clauses[i].Strings) != 1 {
		return false
	}
	operator, operand := f.Clauses[i].Operator, f.Clauses[i].Strings[0].Text
	return operator == "=" && says(operand, "true") || operator == "!=" && says(operand, "false")
}

// says compares as MLflow does. strings.EqualFold would take "falſe" for "false".
func says(text, word string) bool { return strings.ToLower(text) == word }

func (x *exchange) namespaceClause(of table.Kind, f *filter.Filter) (string, error) {
	if of == table.Dataset { // Their filter takes no backticks.
		return "tags." + NamespaceTag + " = '" + x.Namespace + "'", nil
	}
	// A version that MLflow made itself, in a job, has no tag. A search of one model can go
	// by the model's instead.
	for _, c := range f.Clauses {
		if of != table.Version || c.Tag || c.Key != "name" || c.Operator != "=" || len(c.Strings) != 1 {
			continue
		}
		if name := x.prefix + c.Strings[0].Text; !strings.ContainsAny(name, `'\`) {
			if o, err := x.find(x.ctx, table.Model, name); o.standing == owned || err != nil {
				x.searchedModel = name
				return "name = '" + name + "'", err
			}
		}
		break
	}
	return tagClause(NamespaceTag, x.Namespace), nil
}

// tagClause is for the gate's own tags, whose values hold no quote.
func tagClause(key, value string) string { return "tags.`" + key + "` = '" + value + "'" }
