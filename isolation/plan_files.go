package isolation

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A fileOperation is what a request does at a path in MLflow's artifact store.
type fileOperation int

const (
	readFile fileOperation = iota
	listFolder
	uploadFile
	uploadParts
	deleteFiles
)

func (p *planner) planArtifactPath(ref table.Ref, value *jsontree.Value) error {
	path, workspace := value.Text(), artifacts.Workspace(p.scheme.workspace())
	p.plan.object = path
	if err := checkRelativePath(path); err != nil {
		return err
	}
	if workspace != "" && !ref.Alters && workspace.Path("skills").Contains(workspace.Path(path)) {
		p.require(ref.Verb, access.Skills)
		return nil
	}
	t := target{kind: ref.Kind, id: path, given: path, verb: ref.Verb, resource: access.Experiments, alters: ref.Alters, value: value}
	switch _, inURL := ref.PathParam(); {
	case p.row.Method == http.MethodDelete:
		t.operation = deleteFiles
	case p.row.Method == http.MethodPut:
		t.operation = uploadFile
	case ref.Alters:
		t.operation = uploadParts
	case !inURL:
		t.operation = listFolder
	}
	p.plan.targets = append(p.plan.targets, t)
	return nil
}

// In whichever store, this is how the folder of a run or a logged model ends.
var filesFolder = regexp.MustCompile(`/((?:m-)?[0-9a-f]{32})/artifacts(?:/|$)`)

// planSource plans for where a new version's files are, since MLflow will serve them to
// whoever may read the version. In a catalog they must be the caller's own: MLflow notes the
// version on their logged model, and their maker could swap them.
func (p *planner) planSource(value *jsontree.Value) error {
	source := value.Text()
	if p.resource == access.Prompts {
		// Older versions of MLflow check nothing about the source of a prompt.
		if source != "dummy-source" && source != "prompt-template" {
			return refusal.Invalid("Invalid prompt source: '%.200s'. Prompt sources must use an MLflow placeholder.", source).LikeMLflow()
		}
		return nil
	}
	holder := target{kind: table.Run, verb: access.Get, alters: true}
	if rest, ok := strings.CutPrefix(source, runsScheme); ok {
		run, path, _ := strings.Cut(rest, "/")
		holder.given, holder.ifMissing = run, allowAbsent // MLflow finds no files without the run.
		return cmp.Or(checkRelativePath(path), p.planObject(holder))
	}
	if rest, ok := strings.CutPrefix(source, modelsScheme); ok {
		if strings.ContainsAny(rest, "/@") {
			return p.planRegistryURI(value, modelsScheme, access.Get)
		}
		holder.kind, holder.given = table.LoggedModel, rest
		return p.planObject(holder)
	}
	if artifacts.InLocations(source, p.cfg.Locations[p.namespace]) {
		p.require(access.Update, p.resource) // The files there have no owner, so one model's writer could take any.
		return nil
	}
	outside := refusal.Denied("mlgate refused the source %.200q: it is not in a run, logged model or registered model of the namespace %q. "+
		"Log the model there first, or ask an administrator to allow that location.", artifacts.WithoutSecrets(source), p.namespace)
	m := filesFolder.FindStringSubmatch(source)
	if m == nil {
		return outside
	}
	if strings.HasPrefix(m[1], kinds[table.LoggedModel].idPrefix) {
		holder.kind = table.LoggedModel
	}
	holder.given, holder.source, holder.refusal = m[1], source, outside
	return p.planObject(holder)
}

func checkRelativePath(path string) error {
	if !artifacts.IsRelative(path) {
		return refusal.Invalid("Invalid path %.200q: it must be relative, and have no \"..\".", path)
	}
	return nil
}

func checkLocation(s *setting, uri string) error {
	if !artifacts.InLocations(uri, s.cfg.Locations[s.namespace]) {
		return refusal.Denied("mlgate does not allow the artifact_location %.200q in the namespace %q. "+
			"Leave it out, or ask an administrator to allow it.", artifacts.WithoutSecrets(uri), s.namespace)
	}
	return nil
}
