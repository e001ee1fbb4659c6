package isolation

// NamespaceTag is the tag that says whose an experiment, model, prompt, version or dataset
// is, in the mode [Tags].
const NamespaceTag = "mlflow.namespace"

// The other tags that the gate stores. Every key with their prefix is reserved.
const (
	gateTagPrefix = "mlgate."
	// defaultTag marks the experiment that stands for experiment 0 in its namespace.
	defaultTag = gateTagPrefix + "default"
	// makerTag holds the RBAC name of whoever made an object in the catalog.
	makerTag = gateTagPrefix + "maker"
	// adoptedTag holds what an object was before "mlgate adopt".
	adoptedTag = gateTagPrefix + "adopted"
)

// StoredName returns the name under which MLflow stores an experiment, model or prompt of a
// namespace, in the mode [Tags].
//
// A dot joins them because no namespace holds one, every version of MLflow accepts one in
// every name, and it is no wildcard in a filter.
func StoredName(namespace, name string) string { return namespace + "." + name }
