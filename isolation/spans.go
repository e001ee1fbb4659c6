package isolation

import (
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/otlp"
	"github.com/mlgate/mlgate/internal/table"
)

// checkSpans checks the spans in r, and gives them to out. A client chooses its trace IDs,
// and MLflow adds a span to whichever trace has that ID.
func (x *exchange) checkSpans(r, out *http.Request) error {
	batch, err := otlp.Read(r, &x.claim)
	if err != nil {
		return err
	}
	for key := range batch.TagKeys {
		if err := checkSpanTag(key); err != nil {
			return err
		}
	}
	var traces []*jsontree.Value
	for id := range batch.Traces {
		traces = append(traces, jsontree.NewString(id))
	}
	message.SetBody(out, batch.MediaType, batch.Body)
	if len(traces) == 0 {
		return nil
	}
	return x.checkObjects(table.Ref{Kind: table.Trace, Verb: access.Update, Alters: true, MayBeNew: true}, traces)
}
