// Package adopt gives objects that are already in MLflow to a namespace, and takes that back.
//
// It keeps no file of its own. Each step is one call to MLflow, and a plan is whatever the
// stored objects still lack, so a run that is killed can be repeated, or undone, from anywhere.
// An object is adopted in this order, and given back in the reverse:
//
//  1. It gets a record of its old name. Without one, a name with the prefix could be either
//     an old name or a finished rename.
//  2. It is renamed, which keeps the team from taking that name meanwhile.
//  3. Its versions get the namespace's tag. mlgate hides them until their model has it too.
//  4. It gets the tag itself. Only this makes it the team's, and by then it is whole.
package adopt

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/tagname"
	"github.com/mlgate/mlgate/isolation"
)

// A record is what an object was before its adoption. Its JSON is a stored format.
type record struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	// Tagged reports that it had the namespace's tag already, so an undo leaves that on.
	Tagged bool `json:"tagged,omitempty"`
}

func recordOf(o mlflow.Object) (r record, ok bool) {
	if json.Unmarshal([]byte(o.Tags[tagname.Adopted]), &r) != nil || r.Namespace == "" || r.Name == "" {
		return record{}, false
	}
	return r, true
}

func (r record) String() string {
	text, _ := json.Marshal(r) // Strings and a bool cannot fail.
	return string(text)
}

// shownName is the name that the team knows the object by.
func (r record) shownName() string {
	if name, ok := strings.CutPrefix(r.Name, r.Namespace+"::"); ok && r.Tagged && name != "" {
		return name
	}
	return r.Name
}

// Owner returns the namespace that o belongs to, or "".
func Owner(o mlflow.Object) string { return o.Tags[isolation.NamespaceTag] }

// Unfinished returns the namespace of an object that is only partly in it: one that a killed
// run has left, or that has the tag but not the name. For any other it returns "".
func Unfinished(o mlflow.Object) string {
	owner := Owner(o)
	if r, ok := recordOf(o); ok && owner == "" {
		return r.Namespace
	}
	if o.Kind == mlflow.Dataset || strings.HasPrefix(o.Name, isolation.StoredName(owner, "")) {
		return ""
	}
	return owner
}

// A Change is all that is still to be done to one object.
type Change struct {
	Object mlflow.Object
	// NewName is the name that it will be stored under, which may be the one it has.
	NewName string
	// Versions are those whose tag changes.
	Versions []mlflow.Object

	steps []step
}

type step func(context.Context, mlflow.Client) error

// current returns o, which is c's object or one of its versions, as the steps so far leave it.
func (c *Change) current(o mlflow.Object) mlflow.Object {
	o.Name = c.NewName
	return o
}

func (c *Change) setTag(o mlflow.Object, key, value string) {
	o = c.current(o)
	c.steps = append(c.steps, func(ctx context.Context, m mlflow.Client) error { return m.SetTag(ctx, o, key, value) })
}

func (c *Change) removeTag(o mlflow.Object, key string) {
	o = c.current(o)
	c.steps = append(c.steps, func(ctx context.Context, m mlflow.Client) error { return m.RemoveTag(ctx, o, key) })
}

func (c *Change) rename(name string) {
	if o := c.current(c.Object); o.Name != name && o.Kind != mlflow.Dataset {
		c.steps = append(c.steps, func(ctx context.Context, m mlflow.Client) error { return m.Rename(ctx, o, name) })
		c.NewName = name
	}
}

func (c *Change) renames() bool { return c.NewName != c.Object.Name }

// adoption returns what o lacks to be in the namespace of r.
func adoption(o mlflow.Object, versions []mlflow.Object, r record) Change {
	c := Change{Object: o, NewName: o.Name}
	if stored, _ := recordOf(o); stored != r {
		c.setTag(o, tagname.Adopted, r.String())
	}
	// A name that the team has changed since is left alone.
	if Owner(o) == "" || Unfinished(o) != "" {
		c.rename(isolation.StoredName(r.Namespace, r.shownName()))
	}
	for _, v := range versions {
		if Owner(v) != r.Namespace {
			c.setTag(v, isolation.NamespaceTag, r.Namespace)
			c.Versions = append(c.Versions, v)
		}
	}
	if Owner(o) == "" {
		c.setTag(o, isolation.NamespaceTag, r.Namespace)
	}
	return c
}

// undoing returns what makes o again what r says it was.
func undoing(o mlflow.Object, versions []mlflow.Object, r record) Change {
	c := Change{Object: o, NewName: o.Name}
	if !r.Tagged && Owner(o) != "" {
		c.removeTag(o, isolation.NamespaceTag)
	}
	for _, v := range versions {
		if !r.Tagged && Owner(v) == r.Namespace {
			c.removeTag(v, isolation.NamespaceTag)
			c.Versions = append(c.Versions, v)
		}
	}
	c.rename(r.Name)
	c.removeTag(o, tagname.Adopted)
	return c
}

// Apply makes the plan's changes in order, and stops at the first that fails. After each
// step it tells progress how many of all the plan's steps are done.
func (p *Plan) Apply(ctx context.Context, m mlflow.Client, progress func(done, total int)) error {
	if len(p.Clashes) > 0 {
		return fmt.Errorf("the plan has %d clashes", len(p.Clashes))
	}
	done, total := 0, 0
	for _, c := range p.Changes {
		total += len(c.steps)
	}
	for _, c := range p.Changes {
		for _, step := range c.steps {
			if err := step(ctx, m); err != nil {
				return fmt.Errorf("%s: %w", describe(c.Object), err)
			}
			done++
			progress(done, total)
		}
	}
	return nil
}

func describe(o mlflow.Object) string { return fmt.Sprintf("%s %q", o.Kind, o.Name) }
