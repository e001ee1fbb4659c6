package isolation

import (
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// NamespaceTag is the tag that says whose an experiment, model, prompt, version or dataset
// is, in the mode [Tags].
const NamespaceTag = tagname.Namespace

// StoredName returns the name under which MLflow stores an experiment, model or prompt of a
// namespace, in the mode [Tags].
//
// A dot joins them because no namespace holds one, every version of MLflow accepts one in
// every name, and it is no wildcard in a filter.
func StoredName(namespace, name string) string { return namespace + "." + name }

// A scheme is how one namespace's objects are stored in MLflow. It does no I/O.
type scheme interface {
	// workspace is the one to name in each call, or "".
	workspace() string
	// prefix is what the stored names of a kind have in front of the names that users see.
	prefix(table.Kind) string
	// owns reports whether a top-level object, as MLflow returns it, is the namespace's.
	owns(stored *jsontree.Value) bool
	// clause narrows a search for a kind to the namespace. It is "" if there is no need.
	clause(table.Kind) string
	// newTags returns the tags that put a new top-level object in the namespace.
	newTags(table.Kind) tagList
	// confinesUntagged reports that MLflow keeps apart what has no tag too, such as the AI
	// gateway's objects, or the folder of an experiment that is gone.
	confinesUntagged() bool
}

// A tagScheme is the scheme of the mode [Tags].
type tagScheme struct{ namespace, namePrefix string }

func newTagScheme(namespace string) tagScheme { return tagScheme{namespace, StoredName(namespace, "")} }

func (tagScheme) workspace() string      { return "" }
func (tagScheme) confinesUntagged() bool { return false }

func (s tagScheme) prefix(kind table.Kind) string {
	// Their names are not unique, and adopt could add no prefix, since MLflow cannot rename one.
	if kind == table.Dataset {
		return ""
	}
	return s.namePrefix
}

func (s tagScheme) owns(stored *jsontree.Value) bool {
	return storedTags(stored).text(tagname.Namespace) == s.namespace
}

func (s tagScheme) clause(kind table.Kind) string {
	if kind == table.LoggedModel { // Each is in an experiment.
		return ""
	}
	if kind == table.Dataset { // Their filter takes no backticks.
		return "tags." + tagname.Namespace + " = '" + s.namespace + "'"
	}
	return tagClause(tagname.Namespace, s.namespace)
}

func (s tagScheme) newTags(kind table.Kind) tagList {
	tags := tagList{newTag(tagname.Namespace, s.namespace)}
	if kind == table.Experiment { // Its ID, and so its folder, may have been another namespace's.
		tags = append(tags, newTag(tagname.Folder, string(artifacts.NewSubfolder())))
	}
	return tags
}

// A workspaceScheme is the scheme of the mode [Workspaces]. It is the workspace's name.
type workspaceScheme string

func (s workspaceScheme) workspace() string        { return string(s) }
func (workspaceScheme) confinesUntagged() bool     { return true }
func (workspaceScheme) prefix(table.Kind) string   { return "" }
func (workspaceScheme) clause(table.Kind) string   { return "" }
func (workspaceScheme) newTags(table.Kind) tagList { return nil }

func (s workspaceScheme) owns(stored *jsontree.Value) bool {
	workspace := stored.Get("workspace").Text()
	return workspace == "" || workspace == string(s)
}

// tagClause is for mlgate's own tags, whose values hold no quote.
func tagClause(key, value string) string { return "tags.`" + key + "` = '" + value + "'" }

// allOf joins the clauses that are not empty.
func allOf(clauses ...string) string {
	return strings.Join(slices.DeleteFunc(clauses, func(c string) bool { return c == "" }), " AND ")
}
