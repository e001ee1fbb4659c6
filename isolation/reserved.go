package isolation

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/mlgate/mlgate/internal/table"
)

// Tags of MLflow's own that matter to the gate, folded.
const (
	promptTag   = "mlflow.prompt.is_prompt"
	scheduleTag = "mlflow.issuedetection.schedule"
)

// MLflow reads a trace's files from wherever these point.
var fileTags = []string{"mlflow.artifactlocation", "mlflow.trace.archivelocation"}

// A reservation is why clients cannot write a tag.
type reservation string

const (
	free         reservation = ""
	forNamespace reservation = "it says which namespace an object is in"
	forKind      reservation = "it says whether a name is a model or a prompt"
	forGate      reservation = "the gate keeps it"
	forFiles     reservation = "it says where files are"
	forUser      reservation = "it records who made the run"
)

func (x *exchange) reservation(of table.Kind, key string) reservation {
	switch key = foldKey(key); {
	case key == NamespaceTag:
		return forNamespace
	case strings.HasPrefix(key, gateTagPrefix):
		return forGate
	case key == promptTag && (of == table.Model || of == table.Version):
		return forKind
	case of == table.Trace && slices.Contains(fileTags, key):
		return forFiles
	case of == table.Run && x.isUserTag(key):
		return forUser
	}
	return free
}

// foldKey returns one spelling for all the keys that a database's collation may take for
// the same: MySQL's usual ones ignore case, accents, width and trailing spaces.
func foldKey(key string) string {
	if len(key) > maxNameBytes { // MLflow will refuse it, and folding can make it far longer.
		return key
	}
	if strings.ContainsFunc(key, func(r rune) bool { return r >= utf8.RuneSelf }) {
		key = cases.Fold().String(norm.NFKD.String(key))
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.M, unicode.C) {
			return -1
		}
		return unicode.ToLower(r)
	}, key)
}
