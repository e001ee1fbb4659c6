package isolation

import (
	"strings"

	"github.com/mlgate/mlgate/internal/filter"
	"github.com/mlgate/mlgate/internal/table"
)

// narrow returns a filter for what MLflow stores, limited to the namespace or else to one of its models.
func (w *rewriter) narrow(e edit, ownedModel string) string {
	text := e.filter.Rewrite(func(c filter.Clause, operand string) string {
		field := translatedField(w.scheme, e.of, c)
		if needsRecheck(field, c) {
			return widen(field, operand)
		}
		return w.storedOperand(field, operand)
	})
	clause := w.scheme.clause(e.of)
	if ownedModel != "" {
		clause = "name = '" + ownedModel + "'"
	}
	if clause != "" && len(e.filter.Clauses) == 0 {
		return clause
	}
	return w.withClause(clause, text)
}

func (w *rewriter) storedOperand(f field, operand string) string {
	prefix := w.scheme.prefix(table.Model)
	switch f {
	case prefixedName:
		return prefix + operand
	case experimentID:
		if id, _ := storedID(w.scheme, table.Experiment, operand); id == defaultExperimentID {
			return w.defaultID
		}
	case versionSource:
		if name, rest, ok := registryName(operand, modelsScheme); ok {
			return modelsScheme + prefix + name + rest
		}
	case listedVersions:
		return storeVersionNames(prefix, operand)
	case listedExperiments:
		return storeListedDefault(operand, w.defaultID)
	case untranslated:
	}
	return operand
}

var (
	// A stored name has its prefix after a quote.
	widenVersions = strings.NewReplacer(`"`, `"%`, "_", "_%")
	// Any ID may be stored for the one that is shown as 0.
	widenExperiments = strings.NewReplacer("0", "%", "_", "_%")
)

// widen returns a pattern that matches the stored text wherever the given one matches the shown text.
func widen(f field, pattern string) string {
	switch f {
	case listedVersions:
		return widenVersions.Replace(pattern)
	case listedExperiments:
		return widenExperiments.Replace(pattern)
	default:
		return widenSource(pattern)
	}
}

// widenSource makes room for the prefix wherever the pattern can have just matched "models:/".
func widenSource(pattern string) string {
	var wide strings.Builder
	used := 0
	for i, c := range []byte(pattern) {
		if wide.WriteByte(c); c != '%' {
			used++
		}
		if (c == '/' || c == '_') && used <= len(modelsScheme) && filter.Like("ILIKE", pattern[:i+1]).MatchString(modelsScheme) {
			wide.WriteByte('%')
		}
	}
	return wide.String()
}

// withClause puts ours first, where nothing that the client wrote can swallow it.
func (w *rewriter) withClause(clause, filter string) string {
	if clause == "" {
		return filter
	}
	w.errorReplacements = append(w.errorReplacements, clause+" AND ", "")
	return clause + " AND " + filter
}
