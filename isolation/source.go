package isolation

import (
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// In whichever store, this is how the folder of a run or a logged model ends.
var filesFolder = regexp.MustCompile(`/((?:m-)?[0-9a-f]{32})/artifacts(?:/|$)`)

// checkSource checks where a new version's files are, since MLflow will serve them to
// whoever may read the version. In a catalog they must be the caller's own: MLflow notes the
// version on their logged model, and their maker could swap them.
func (x *exchange) checkSource(value *jsontree.Value) error {
	source := value.Text()
	if x.resource == access.Prompts {
		// Older versions of MLflow check nothing about the source of a prompt.
		if source != "dummy-source" && source != "prompt-template" {
			return refusal.Invalid("Invalid prompt source: '%.200s'. Prompt sources must use an MLflow placeholder.", source)
		}
		return nil
	}
	if rest, ok := strings.CutPrefix(source, "runs:/"); ok {
		run, path, _ := strings.Cut(rest, "/")
		if _, err := x.checkObject(table.Ref{Kind: table.Run, Verb: access.Get, Alters: true}, run); err != nil {
			return err
		}
		return checkRelativePath(path)
	}
	if rest, ok := strings.CutPrefix(source, modelsScheme); ok {
		if strings.ContainsAny(rest, "/@") {
			return x.checkRegistryURI(value, modelsScheme, access.Get)
		}
		_, err := x.checkObject(table.Ref{Kind: table.LoggedModel, Verb: access.Get, Alters: true}, rest)
		return err
	}
	if x.isAllowedLocation(source) {
		return nil
	}
	if m := filesFolder.FindStringSubmatch(source); m != nil {
		kind := table.Run
		if strings.HasPrefix(m[1], kinds[table.LoggedModel].idPrefix) {
			kind = table.LoggedModel
		}
		if err := x.require(access.Get, access.Experiments); err != nil {
			return err
		}
		o, err := x.find(x.ctx, kind, m[1])
		if err != nil {
			return err
		}
		if o.standing == owned && artifacts.IsUnder(source, o.root) {
			return x.requireMaker(o.maker, access.Experiments)
		}
	}
	return refusal.Denied("The source %.200q is not in a run, logged model or registered model of the namespace %q. "+
		"Log the model there first, or ask an administrator to allow that location.", artifacts.WithoutSecrets(source), x.Namespace)
}
