package artifacts

import (
	"crypto/rand"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/table"
)

const (
	filesFolder  = "artifacts"
	modelsFolder = "models"
	tracesFolder = "traces"
)

// The IDs as MLflow makes them. Some file systems ignore case.
var (
	runID         = regexp.MustCompile(`^(?i)[0-9a-f]{32}$`)
	loggedModelID = regexp.MustCompile(`^(?i)m-[0-9a-f]{32}$`)
	experimentID  = regexp.MustCompile(`^(0|[1-9][0-9]{0,17})$`)
)

// A Candidate is a folder that is named like an object's.
type Candidate struct {
	Kind   table.Kind
	ID     string
	Folder Address
}

// maxCandidates bounds the lookups for one path. No artifact root has nearly so many such folders.
const maxCandidates = 16

// candidates returns those on the way to a, outermost first.
func candidates(a Address) []Candidate {
	var found []Candidate
	parent, end := "", -1
	for name := range strings.SplitSeq(a.path, "/") {
		end += len(name) + 1
		if kind := kindOf(parent, name); kind != "" {
			found = append(found, Candidate{kind, name, Address{a.store, a.path[:end]}})
		}
		if experimentID.MatchString(name) {
			found = append(found, Candidate{table.Experiment, name, Address{a.store, a.path[:end]}})
		}
		parent = name
	}
	return found[:min(len(found), maxCandidates)]
}

func kindOf(parent, name string) table.Kind {
	switch {
	case strings.EqualFold(parent, tracesFolder):
		return table.Trace
	case strings.EqualFold(parent, modelsFolder) && loggedModelID.MatchString(name):
		return table.LoggedModel
	case runID.MatchString(name):
		return table.Run
	}
	return ""
}

// NamesObject reports whether any folder on the way to a is named like an object's.
func NamesObject(a Address) bool { return len(candidates(a)) > 0 }

// hasFilesAt reports whether a, which c's folder contains, is among the files that MLflow
// would keep there for the object.
func (c Candidate) hasFilesAt(a Address) bool {
	name, _, _ := strings.Cut(a.below(c.Folder), "/")
	return strings.EqualFold(name, filesFolder)
}

// isIn reports whether c lies where the experiment in folder would keep such an object.
func (c Candidate) isIn(folder Address) bool {
	parent, _ := c.Folder.Split()
	if c.Kind != table.Run {
		parent, _ = parent.Split()
	}
	return parent == folder
}

// leadsToObjects reports whether a lies between an experiment's folder and the files of its objects.
func leadsToObjects(a, folder Address) bool {
	parent, name, nested := strings.Cut(a.below(folder), "/")
	if nested {
		kind := kindOf(parent, name)
		return !strings.Contains(name, "/") && (kind == table.LoggedModel || kind == table.Trace)
	}
	return a == folder || runID.MatchString(parent) || strings.EqualFold(parent, modelsFolder) || strings.EqualFold(parent, tracesFolder)
}

// TraceFolder returns where the experiment in folder keeps the files of a trace.
func TraceFolder(folder Address, id string) Address { return folder.Join(tracesFolder + "/" + id) }

// A Subfolder says where in its folder an experiment keeps loose files. Nothing else tells
// them from those of an earlier experiment with the same ID.
type Subfolder string

const (
	// Unchecked is for an experiment whose folder nobody looked at when it was made. Its
	// loose files are taken for its own.
	Unchecked Subfolder = ""
	// Exclusive is for an experiment whose folder was empty when it was made.
	Exclusive Subfolder = "."
)

// NewSubfolder returns one that no earlier experiment can have used.
func NewSubfolder() Subfolder { return Subfolder("mlgate-" + strings.ToLower(rand.Text())) }

// IsShared reports whether the experiment's folder may hold an earlier experiment's files.
func (s Subfolder) IsShared() bool { return s != Unchecked && s != Exclusive }
