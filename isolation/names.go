package isolation

import (
	"net/http"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	modelsScheme  = "models:/"
	promptsScheme = "prompts:/"
)

// prefixOf returns what the stored names of a kind start with. A dataset's need none, since
// they are not unique, and could not be given one on adoption, since MLflow cannot rename it.
func (x *exchange) prefixOf(kind table.Kind) string {
	if kind == table.Dataset {
		return ""
	}
	return x.prefix
}

func (x *exchange) checkNewName(of table.Kind, name *jsontree.Value) error {
	// With the prefix in front, MLflow would no longer see that it is blank.
	if strings.TrimSpace(name.Text()) == "" {
		return refusal.Invalid("A name cannot be blank.")
	}
	if x.subject == "" {
		x.subject = name.Text()
	}
	name.SetText(x.prefixOf(of) + name.Text())
	return nil
}

func (x *exchange) checkNewModel(name *jsontree.Value) error {
	tags, err := readTags(x.msg.Fields.Get("tags"), table.Model)
	if err != nil {
		return err
	}
	x.resource = registryResource(says(tags.text(promptTag), "true"))
	if err := x.checkNewName(table.Model, name); err != nil {
		return err
	}
	if allowed, err := x.may(access.Create, x.resource); allowed || err != nil {
		return err
	}
	// The SDK always tries to create before it adds a version, and goes on only if it hears this.
	updates, err := x.may(access.Update, x.resource)
	if updates {
		var o object
		if o, err = x.find(x.ctx, table.Model, name.Text()); o.standing == owned {
			return modelExists(x.subject)
		}
	}
	if err != nil {
		return err
	}
	return x.require(access.Create, x.resource)
}

func modelExists(name string) error {
	return &refusal.Error{
		Status: http.StatusBadRequest, Code: "RESOURCE_ALREADY_EXISTS",
		Message: "Registered Model (name=" + name + ") already exists.",
	}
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

// checkRegistryURI checks the model or prompt that a URI names, and rewrites the name.
func (x *exchange) checkRegistryURI(uri *jsontree.Value, scheme string, verb access.Verb) error {
	malformed := refusal.Invalid("%.200q is not of the form %sname/version or %sname@alias.", uri.Text(), scheme, scheme)
	name, rest, ok := registryName(uri.Text(), scheme)
	if !ok || !isPlainURI(uri.Text()) {
		return malformed
	}
	name, err := x.checkObject(table.Ref{Kind: table.Model, Verb: verb, Alters: true}, name)
	if err != nil {
		return err
	}
	// The stored spelling may have a "/" or "?" where the client's has a character that resembles it.
	if strings.Contains(name, "/") || !isPlainURI(name) {
		return malformed
	}
	uri.SetText(scheme + name + rest)
	return nil
}

// isPlainURI reports that s has no query or line break. MLflow would drop one, and so read another name.
func isPlainURI(s string) bool {
	return !strings.Contains(s, "?") && !strings.ContainsFunc(s, unicode.IsControl)
}

// showName takes the namespace off a stored name.
func (x *exchange) showName(of table.Kind, name *jsontree.Value) {
	if shown, ok := strings.CutPrefix(name.Text(), x.prefixOf(of)); ok && name.Kind() == jsontree.String {
		name.SetText(shown)
	}
}

// showURI takes the namespace off the name in a models: or prompts: URI.
func (x *exchange) showURI(uri *jsontree.Value) {
	for _, scheme := range []string{modelsScheme, promptsScheme} {
		if rest, ok := strings.CutPrefix(uri.Text(), scheme+x.prefix); ok && x.prefix != "" {
			uri.SetText(scheme + rest)
		}
	}
}

// versionsTag lists a logged model's registered versions, as [{"name": "m", "version": 1}].
// Both MLflow and its SDK write it, so its names are stored with the prefix like any other.
const versionsTag = "mlflow.modelVersions"

var nameInVersions = regexp.MustCompile(`"name"\s*:\s*"`)

func (x *exchange) storeVersionNames(list string) string {
	return nameInVersions.ReplaceAllString(list, "${0}"+x.prefix)
}

func (x *exchange) showVersionNames(list string) string {
	var shown strings.Builder
	done := 0
	for _, at := range nameInVersions.FindAllStringIndex(list, -1) {
		if at[1] >= done && strings.HasPrefix(list[at[1]:], x.prefix) {
			shown.WriteString(list[done:at[1]])
			done = at[1] + len(x.prefix)
		}
	}
	return shown.String() + list[done:]
}

// translator returns a function that makes MLflow's messages speak of what the client sent.
func (x *exchange) translator() func(string) string {
	// Only where a word starts: the client's own name may begin like the prefix, too. MySQL
	// quotes a duplicate key as its columns joined by hyphens, of which the first is the workspace.
	stored := sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(^|[^\w.-]|Duplicate entry '` + defaultWorkspace + `-)` + regexp.QuoteMeta(x.prefix))
	})
	originals := strings.NewReplacer(x.originals...)
	return func(text string) string {
		if x.prefix != "" && strings.Contains(text, x.prefix) {
			text = stored().ReplaceAllString(text, "$1")
		}
		return originals.Replace(text)
	}
}

func (x *exchange) translateText(text string) string {
	return x.translator()(text)
}
