package isolation

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// confineAssessment makes the ID of an assessment that comes with a trace mean one of that
// trace's. MLflow would follow it to any assessment, and one cannot be looked up without its
// trace. So an ID that the trace does not have yet is replaced by one derived from both.
func (x *exchange) confineAssessment(id *jsontree.Value) error {
	trace := x.msg.Fields.Get("trace", "trace_info", "trace_id").Text()
	if err := x.countLookups(1); err != nil {
		return err
	}
	if plausibleID.MatchString(id.Text()) {
		a, err := x.ask(x.ctx, call{path: api3 + "traces/" + trace + "/assessments/" + id.Text()})
		if err != nil {
			return err
		}
		if !a.saysMissing() {
			return a.failure()
		}
	}
	derived := sha256.Sum256([]byte(trace + "/" + id.Text()))
	id.SetText("a-" + hex.EncodeToString(derived[:16]))
	return nil
}

var issueID = regexp.MustCompile(`^iss-[A-Za-z0-9_-]{1,32}$`)

// checkAssessmentName is needed because MLflow counts every assessment that is named after
// an issue towards it, whoever's it is.
func (x *exchange) checkAssessmentName(name string) error {
	if !issueID.MatchString(name) {
		return nil
	}
	_, err := x.checkObject(table.Ref{Kind: table.Issue, Verb: access.Update, Alters: true}, name)
	return err
}
