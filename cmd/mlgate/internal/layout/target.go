package layout

import (
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
)

// Nameable lists the resources whose objects a rule can have in resourceNames.
var Nameable = []access.Resource{access.Models, access.Prompts, access.Experiments, access.Datasets}

// A Target is one model, prompt, experiment or dataset. The zero Target is the whole namespace.
type Target struct {
	Resource access.Resource
	Name     string
}

// IsZero reports whether t is the whole namespace.
func (t Target) IsZero() bool { return t == Target{} }

// Kind returns the resource in the singular, such as "model".
func (t Target) Kind() string { return strings.TrimSuffix(string(t.Resource), "s") }

// String returns text such as "model/churn", or "" for the whole namespace.
func (t Target) String() string {
	if t.IsZero() {
		return ""
	}
	return t.Kind() + "/" + t.Name
}

// Promotable reports whether t has aliases.
func (t Target) Promotable() bool { return slices.Contains(Promotions, t.promotion()) }

func (t Target) promotion() access.Resource { return t.Resource + "/promotion" }

// Same reports whether rules cannot tell t from other: a naming may give two resources one name.
func (t Target) Same(other Target, naming access.Naming) bool {
	return t.Name == other.Name && spelled(naming, t.Resource) == spelled(naming, other.Resource)
}

func spelled(naming access.Naming, resource access.Resource) string {
	return string(naming.Question("", "", resource).Resource)
}

func apiGroup(naming access.Naming) string { return naming.Question("", "", "").Group }
