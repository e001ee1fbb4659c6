// Package tagname has the keys of the tags that mlgate stores in MLflow, or goes by.
// docs/formats.md describes their values.
package tagname

// The tags that mlgate stores.
const (
	// Namespace says whose a top-level object is, in tags mode.
	Namespace = "mlflow.namespace"
	// Prefix starts the others. Clients cannot write any key that has it.
	Prefix = "mlgate."
	// Default marks the experiment that stands for experiment 0 in its namespace.
	Default = Prefix + "default"
	// Maker holds the RBAC name of whoever made an object in the catalog.
	Maker = Prefix + "maker"
	// Adopted holds what an object was before "mlgate adopt".
	Adopted = Prefix + "adopted"
	// Folder says where in its folder an experiment keeps loose files.
	Folder = Prefix + "folder"
)

// Prompt is MLflow's own tag that makes a registered model a prompt.
const Prompt = "mlflow.prompt.is_prompt"
