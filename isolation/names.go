package isolation

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

const (
	modelsScheme  = "models:/"
	promptsScheme = "prompts:/"
	runsScheme    = "runs:/"
)

// equalsLower compares as MLflow does. strings.EqualFold would take "falſe" for "false".
func equalsLower(text, word string) bool { return strings.ToLower(text) == word }

func isPrompt(tags tagList) bool { return equalsLower(tags.text(tagname.Prompt), "true") }

func registryResource(isPrompt bool) access.Resource {
	if isPrompt {
		return access.Prompts
	}
	return access.Models
}

// MLflow reads each of "1", " 01", "+1" and "1.0" as experiment 1.
var experimentSpelling = regexp.MustCompile(`^\s*\+?0*(\d{1,19})(?:\.0)?\s*$`)

// storedID returns the one spelling under which MLflow knows what the client calls id.
func storedID(s scheme, kind table.Kind, id string) (string, error) {
	switch {
	case kind == table.Model, kind == table.ExperimentName:
		return s.prefix(kind) + id, nil
	case kind != table.Experiment, isExperimentID(id):
		return id, nil
	}
	if m := experimentSpelling.FindStringSubmatch(id); m != nil {
		return m[1], nil
	}
	return "", refusal.Invalid("Invalid experiment ID '%.80s'. Experiment ID must be a valid integer.", id).LikeMLflow()
}

func isExperimentID(s string) bool {
	return s != "" && len(s) <= 19 && strings.Trim(s, "0123456789") == "" && (s[0] != '0' || s == "0")
}

// registryName takes apart scheme:/name/version and scheme:/name@alias as MLflow does.
func registryName(uri, scheme string) (name, rest string, ok bool) {
	path, ok := strings.CutPrefix(uri, scheme)
	end := strings.Index(path, "/")
	if end < 0 {
		end = strings.LastIndex(path, "@")
	}
	if !ok || end < 1 {
		return "", "", false
	}
	return path[:end], path[end:], true
}

// isPlainURI reports that s has no query or line break. MLflow would drop one, and so read another name.
func isPlainURI(s string) bool {
	return !strings.Contains(s, "?") && !strings.ContainsFunc(s, unicode.IsControl)
}

func malformedURI(uri, scheme string) error {
	return refusal.Invalid("%.200q is not of the form %sname/version or %sname@alias.", uri, scheme, scheme)
}

// showName takes the namespace off a stored name.
func showName(prefix string, name *jsontree.Value) {
	if shown, ok := strings.CutPrefix(name.Text(), prefix); ok && name.Kind() == jsontree.String {
		name.SetText(shown)
	}
}

// showURI takes the namespace off the name in a models: or prompts: URI.
func showURI(prefix string, uri *jsontree.Value) {
	for _, scheme := range []string{modelsScheme, promptsScheme} {
		if rest, ok := strings.CutPrefix(uri.Text(), scheme+prefix); ok && prefix != "" {
			uri.SetText(scheme + rest)
		}
	}
}

// versionsTag lists a logged model's registered versions, as [{"name": "m", "version": 1}].
// Both MLflow and its SDK write it, so its names are stored with the prefix like any other.
const versionsTag = "mlflow.modelVersions"

var nameInVersions = regexp.MustCompile(`"name"\s*:\s*"`)

func storeVersionNames(prefix, list string) string {
	return nameInVersions.ReplaceAllString(list, "${0}"+prefix)
}

func showVersionNames(prefix, list string) string {
	var shown strings.Builder
	done := 0
	for _, at := range nameInVersions.FindAllStringIndex(list, -1) {
		if at[1] >= done && strings.HasPrefix(list[at[1]:], prefix) {
			shown.WriteString(list[done:at[1]])
			done = at[1] + len(prefix)
		}
	}
	return shown.String() + list[done:]
}
