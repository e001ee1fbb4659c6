package isolation

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// confineAssessments makes the IDs of assessments that come with a trace mean that trace's.
// MLflow would follow one to any assessment, and one cannot be looked up without its trace.
// So an ID that the trace does not have yet is replaced by one derived from both.
func (x *exchange) confineAssessments(ids []*jsontree.Value) error {
	if err := x.countLookups(len(ids)); err != nil {
		return err
	}
	trace := x.msg.Fields.Get("trace", "trace_info", "trace_id").Text()
	for _, id := range ids {
		has, err := x.hasAssessment(trace, id.Text())
		if err != nil {
			return err
		}
		if !has {
			derived := sha256.Sum256([]byte(trace + "/" + id.Text()))
			id.SetText("a-" + hex.EncodeToString(derived[:16]))
		}
	}
	return nil
}

func (x *exchange) hasAssessment(trace, id string) (bool, error) {
	if !plausibleID.MatchString(id) {
		return false, nil
	}
	a, err := x.ask(x.ctx, call{path: api3 + "traces/" + trace + "/assessments/" + id})
	if err != nil || a.saysMissing() {
		return false, err
	}
	return true, a.failure()
}

var issueID = regexp.MustCompile(`(?i)^iss-[a-z0-9_-]{1,32}$`)

// checkAssessmentNames is needed because MLflow counts each issue reference towards the issue that
// has its name for an ID, whoever's it is. The database compares the two, so a reference must
// have the exact ID of an issue of the namespace.
func (x *exchange) checkAssessmentNames(names []*jsontree.Value) error {
	references := issueReferences(x.msg.Fields)
	issues := slices.DeleteFunc(names, func(name *jsontree.Value) bool {
		return !references[name.Text()] && !issueID.MatchString(name.Text())
	})
	if len(issues) == 0 {
		return nil
	}
	return x.checkObjects(table.Ref{Kind: table.Issue, Verb: access.Update, Alters: true}, issues)
}

// issueReferences returns the names of those assessments in a request whose value is an issue.
func issueReferences(request *jsontree.Value) map[string]bool {
	names := map[string]bool{}
	for _, a := range append(request.Get("trace", "trace_info", "assessments").Items(), request.Get("assessment")) {
		if a.Get("issue").Kind() != jsontree.Null {
			names[a.Get("assessment_name").Text()] = true
		}
	}
	return names
}
