package isolation

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	proxiedScheme    = "mlflow-artifacts:/"
	workspacesFolder = "workspaces"
	skillsFolder     = "skills"
)

// checkArtifactPath checks a path in MLflow's artifact store, which starts with the ID of
// the experiment that it belongs to.
func (x *exchange) checkArtifactPath(ref table.Ref, value *jsontree.Value) error {
	path := value.Text()
	x.subject = path
	if err := checkRelativePath(path); err != nil {
		return err
	}
	inside := path
	if x.workspace != "" && x.workspace != defaultWorkspace {
		inside = strings.TrimPrefix(path, workspacesFolder+"/"+x.workspace+"/")
	}
	folder, _, _ := strings.Cut(inside, "/")
	switch {
	case isExperimentID(folder):
		return x.checkExperimentFolder(ref, value, len(path)-len(inside), folder)
	case folder == skillsFolder && x.workspace != "" && !x.row.Writes():
		return x.require(ref.Verb, access.Skills)
	case x.isAllowedLocation(proxiedScheme + path):
		if err := x.require(ref.Verb, access.Experiments); err != nil || !ref.Alters {
			return err
		}
		return x.requireMaker("", access.Experiments)
	}
	return refusal.Denied("The artifact path %.200q is not in an experiment of the namespace %q.", path, x.Namespace)
}

// checkExperimentFolder checks the experiment whose ID lies in path at start. Unlike
// anywhere else, 0 here is the real experiment 0: it is a folder's name.
func (x *exchange) checkExperimentFolder(ref table.Ref, path *jsontree.Value, start int, id string) error {
	if err := x.require(ref.Verb, access.Experiments); err != nil {
		return err
	}
	o, err := x.find(x.ctx, table.Experiment, id)
	switch {
	case err != nil:
		return err
	case o.standing == owned && ref.Alters:
		return x.requireMaker(o.maker, access.Experiments)
	case o.standing == owned:
		return nil
	case ref.Alters:
		return x.missing(table.Experiment, id)
	}
	text := path.Text()
	path.SetText(text[:start] + x.ghostFor(table.Experiment, id) + text[start+len(id):])
	return nil
}

func checkRelativePath(path string) error {
	if climbs(path) || strings.HasPrefix(decoded(path), "/") {
		return refusal.Invalid("Invalid path %.200q: it must be relative, and have no \"..\".", path)
	}
	return nil
}

func checkChildID(id string) error {
	if !plausibleID.MatchString(id) {
		return refusal.Invalid("Invalid ID %.200q: it may hold only letters, digits and the characters _ . : -", id)
	}
	return nil
}

// climbs reports whether path has a ".." segment, however it is disguised.
func climbs(path string) bool {
	segments := strings.FieldsFunc(decoded(path), func(r rune) bool { return strings.ContainsRune(`/\?#;`, r) })
	return slices.ContainsFunc(segments, func(s string) bool { return strings.TrimSpace(s) == ".." })
}

// decoded undoes percent-encoding until none is left, and drops tabs and line breaks, as
// MLflow does to a path before it uses it.
func decoded(path string) string {
	if !strings.ContainsAny(path, "%\t\r\n") {
		return path
	}
	out := make([]byte, 0, len(path))
	for _, c := range []byte(path) {
		out = append(out, c)
		// Each byte can complete an escape, whose value can complete another.
		for reduced := true; reduced && len(out) > 0; {
			var value [1]byte
			n := len(out)
			if strings.IndexByte("\t\r\n", out[n-1]) >= 0 {
				out = out[:n-1]
			} else if n < 3 || out[n-3] != '%' {
				reduced = false
			} else if _, err := hex.Decode(value[:], out[n-2:]); err == nil {
				out = append(out[:n-3], value[0])
			} else {
				reduced = false
			}
		}
	}
	return string(out)
}

// isUnder reports whether uri is root, or lies below it.
func isUnder(uri, root string) bool {
	root = strings.TrimRight(root, "/")
	rest, ok := strings.CutPrefix(uri, root)
	return ok && root != "" && (rest == "" || rest[0] == '/') && !climbs(rest)
}

func (x *exchange) isAllowedLocation(uri string) bool {
	return slices.ContainsFunc(x.cfg.Locations[x.Namespace], func(prefix string) bool { return isUnder(uri, prefix) })
}

var uriSecrets = regexp.MustCompile(`(?s)(//)[^/]*@|\?.*`)

// withoutSecrets drops a URI's password and signature, since a refusal also goes to the audit trail.
func withoutSecrets(uri string) string { return uriSecrets.ReplaceAllString(uri, "$1") }

func (x *exchange) checkLocation(uri string) error {
	if !x.isAllowedLocation(uri) {
		return refusal.Denied("The artifact_location %.200q is not allowed in the namespace %q. "+
			"Leave it out, or ask an administrator to allow it.", withoutSecrets(uri), x.Namespace)
	}
	return nil
}
