package main

import (
	"regexp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

var aliasPattern = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// protectFlags set a namespace's protected aliases.
type protectFlags struct {
	Protect *string `placeholder:"ALIAS,..." help:"Aliases and stages that only promote and admin may change. Empty removes them. Default: keep what is there."`
}

// protectedAliases returns the annotation's value: nil to keep it, or empty to remove it.
func (f protectFlags) protectedAliases(m *mistakes) *string {
	if f.Protect == nil || *f.Protect == "" {
		return f.Protect
	}
	var aliases []string
	for alias := range strings.SplitSeq(*f.Protect, ",") {
		m.check(aliasPattern.MatchString(alias), "--protect has %q, want letters, digits, _ and -, with commas between aliases", alias)
		m.check(!strings.EqualFold(alias, "latest") && !strings.EqualFold(alias, "none"),
			"--protect has %q, which cannot be protected: every new version changes it", alias)
		if !slices.Contains(aliases, alias) {
			aliases = append(aliases, alias)
		}
	}
	return new(strings.Join(aliases, ","))
}

// withProtected returns a copy of a namespace's fields, or of a patch, with the annotation set.
// For empty aliases that is nil, which removes it in a patch.
func withProtected(fields map[string]any, aliases string) map[string]any {
	var value any
	if aliases != "" {
		value = aliases
	}
	o := (&unstructured.Unstructured{Object: fields}).DeepCopy()
	// This fails only if metadata or annotations is no map, and package layout made them.
	_ = unstructured.SetNestedField(o.Object, value, "metadata", "annotations", access.ProtectedAliasesAnnotation)
	return o.Object
}

// warnOfUnprotected names what a new list drops, since --protect replaces and does not add.
func (c console) warnOfUnprotected(namespace store.Object, aliases string) {
	kept := strings.Split(aliases, ",")
	for alias := range strings.SplitSeq(namespace.GetAnnotations()[access.ProtectedAliasesAnnotation], ",") {
		if alias = strings.TrimSpace(alias); alias != "" && !slices.Contains(kept, alias) {
			c.warnf("--protect leaves out %s, which was protected", shown(alias))
		}
	}
}
