package isolation

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

func (p *planner) planNewName(ref table.Ref, name *jsontree.Value) error {
	of := ref.Of
	if ref.Kind == table.NewModel {
		tags, err := readTags(p.msg.Fields.Get("tags"), table.Model)
		if err != nil {
			return err
		}
		of, p.resource = table.Model, registryResource(isPrompt(tags))
		stored := p.scheme.prefix(of) + name.Text()
		p.plan.targets = append(p.plan.targets, target{kind: ref.Kind, id: stored, given: name.Text(), resource: p.resource})
	}
	// With the prefix in front, MLflow would no longer see that it is blank.
	if strings.TrimSpace(name.Text()) == "" {
		return refusal.Invalid("A name cannot be blank.")
	}
	p.plan.object = cmp.Or(p.plan.object, name.Text())
	if p.row.Verb == access.Update { // Or a rename would take whatever is granted on the new name.
		p.plan.permissions = append(p.plan.permissions, permission{verb: access.Update, resource: p.resource, name: name.Text()})
	}
	p.plan.edits = append(p.plan.edits, edit{kind: table.NewName, of: of, value: name})
	return nil
}

// planRegistryURI plans for the model or prompt that a URI names.
func (p *planner) planRegistryURI(uri *jsontree.Value, scheme string, verb access.Verb) error {
	name, rest, ok := registryName(uri.Text(), scheme)
	if !ok || !isPlainURI(uri.Text()) {
		return malformedURI(uri.Text(), scheme)
	}
	return p.planObject(target{kind: table.Model, given: name, verb: verb, alters: true, value: uri, before: scheme, after: rest})
}

var issueID = regexp.MustCompile(`(?i)^iss-[a-z0-9_-]{1,32}$`)

// issueNames returns those of the assessments' names that refer to an issue. MLflow counts each
// towards the issue that has it for an ID, whoever's that is, and leaves the comparison to the database.
func issueNames(request *jsontree.Value, names []*jsontree.Value) []*jsontree.Value {
	references := map[string]bool{}
	for _, a := range append(request.Get("trace", "trace_info", "assessments").Items(), request.Get("assessment")) {
		if a.Get("issue").Kind() != jsontree.Null {
			references[a.Get("assessment_name").Text()] = true
		}
	}
	return slices.DeleteFunc(names, func(name *jsontree.Value) bool { return !references[name.Text()] && !issueID.MatchString(name.Text()) })
}

func checkChildID(id string) error {
	if !plausibleID.MatchString(id) {
		return refusal.Invalid("Invalid ID %.200q: it may hold only letters, digits and the characters _ . : -", id)
	}
	return nil
}

// checkBudgetScope refuses a global budget, which would cap every workspace.
func checkBudgetScope(scope string) error {
	if scope != "WORKSPACE" && scope != "ENDPOINT" {
		return refusal.Denied("A budget's target_scope must be WORKSPACE or ENDPOINT, not %.40q: others reach past the namespace.", scope)
	}
	return nil
}
