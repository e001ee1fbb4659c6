package isolation

import "github.com/mlgate/mlgate/internal/tagname"

// NamespaceTag is the tag that says whose an experiment, model, prompt, version or dataset
// is, in the mode [Tags].
const NamespaceTag = tagname.Namespace

// StoredName returns the name under which MLflow stores an experiment, model or prompt of a
// namespace, in the mode [Tags].
//
// A dot joins them because no namespace holds one, every version of MLflow accepts one in
// every name, and it is no wildcard in a filter.
func StoredName(namespace, name string) string { return namespace + "." + name }
