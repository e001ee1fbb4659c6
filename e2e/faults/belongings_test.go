package faults_test

import (
	"crypto/rand"
	"encoding/hex"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
)

// belongings has one object of each kind that a request can name, as its owner spells it.
type belongings map[table.Kind]string

// furnish makes c the owner of one of everything. Text is put wherever a response could show
// it, but not in the names by which objects are asked for.
func furnish(t tester, c caller, text string) belongings {
	t.Helper()
	var traceID [16]byte
	_, _ = rand.Read(traceID[:])
	name := "n" + strings.ToLower(rand.Text())
	b := belongings{table.ExperimentName: name, table.Model: name, table.Trace: "tr-" + hex.EncodeToString(traceID[:])}
	create := func(path, body string) response {
		t.Helper()
		fill := strings.NewReplacer("$tags", `"tags":[{"key":"k","value":"`+text+`"}]`, "$text", text, "$name", name,
			"$experiment", b[table.Experiment], "$run", b[table.Run], "$trace", b[table.Trace], "$dataset", b[table.Dataset],
			"$files", b[table.ArtifactPath])
		return c.must(t, post(fill.Replace(path), fill.Replace(body)))
	}
	upload := func(uri string) string {
		folder, ok := strings.CutPrefix(uri, "mlflow-artifacts:/")
		require.True(t, ok, uri)
		c.must(t, request{method: http.MethodPut, path: artifacts + folder + "/file.txt", body: text})
		c.must(t, request{method: http.MethodPut, path: artifacts + folder + "/" + text, body: text})
		return folder
	}

	b[table.Experiment] = create(api2+"experiments/create", `{"name":"$name",$tags}`).text("experiment_id")
	run := create(api2+"runs/create", `{"experiment_id":"$experiment","run_name":"$text",$tags}`)
	b[table.Run], b[table.ArtifactPath] = run.text("run", "info", "run_id"), upload(run.text("run", "info", "artifact_uri"))
	create(api2+"runs/log-inputs",
		`{"run_id":"$run","datasets":[{"dataset":{"name":"$text","digest":"1","source_type":"t","source":"s"}}]}`)
	logged := create(api2+"logged-models", `{"experiment_id":"$experiment","name":"$text",$tags}`)
	b[table.LoggedModel] = logged.text("model", "info", "model_id")
	upload(logged.text("model", "info", "artifact_uri"))

	create(api2+"registered-models/create", `{"name":"$name","description":"$text",$tags}`)
	create(api2+"model-versions/create",
		`{"name":"$name","run_id":"$run","source":"mlflow-artifacts:/$files","description":"$text",$tags}`)
	create(api2+"registered-models/alias", `{"name":"$name","alias":"k","version":"1"}`)

	create(api3+"traces", `{"trace":{"trace_info":{"trace_id":"$trace","state":"OK","request_time":"2026-01-01T00:00:00Z",
		"tags":{"k":"$text"},"trace_location":{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":"$experiment"}}}}}`)
	c.must(t, oneSpan(b[table.Experiment], b[table.Trace], "k", text))
	b[table.Assessment] = create(api3+"traces/$trace/assessments", `{"assessment":{"trace_id":"$trace","assessment_name":"k",
		"source":{"source_type":"CODE"},"feedback":{"value":"$text"}}}`).text("assessment", "assessment_id")

	b[table.Dataset] = create(api3+"datasets/create",
		`{"name":"$name","experiment_ids":["$experiment"],"tags":"{\"k\":\"$text\"}"}`).text("dataset", "dataset_id")
	create(api3+"datasets/$dataset/records", `{"records":"[{\"inputs\":{\"k\":\"$text\"}}]"}`)
	b[table.Issue] = create(api3+"issues", `{"experiment_id":"$experiment","name":"$text","description":"$text"}`).text("issue", "issue_id")
	b[table.LabelSchema] = create(api3+"label-schemas/create",
		`{"experiment_id":"$experiment","name":"k","type":"FEEDBACK","instruction":"$text","input":{"text":{}}}`).text("label_schema", "schema_id")
	b[table.ReviewQueue] = create(api3+"review-queues/create",
		`{"experiment_id":"$experiment","name":"$text","queue_type":"CUSTOM"}`).text("review_queue", "queue_id")

	for kind, id := range b {
		require.NotEmpty(t, id, kind)
	}
	return b
}

func oneSpan(experiment, trace, attribute, value string) request {
	r := postf("/v1/traces", `{"resourceSpans":[{"scopeSpans":[{"spans":[{"traceId":%q,"spanId":"0123456789abcdef","name":"s",`+
		`"startTimeUnixNano":"1","endTimeUnixNano":"2","attributes":[{"key":%q,"value":{"stringValue":%q}}]}]}]}]}`,
		strings.TrimPrefix(trace, "tr-"), attribute, toJSON(value))
	r.header = http.Header{"X-Mlflow-Experiment-Id": {experiment}}
	return r
}
