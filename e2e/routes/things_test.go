package routes

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
)

// A recipe says how a team comes by a thing that samples can name.
type recipe struct {
	// value is the thing's ID or name. If empty, the first step's response has it at id.
	value, id string
	// In the fields of a step, $ is the value.
	steps []step
	// by makes a thing that takes more than steps.
	by func(*testing.T, *team) string
	// foreign is what the value is swapped for, where that is not the other team's own.
	foreign string
	// prefixed marks a name that is stored after its namespace, in the mode of tags.
	prefixed bool
	where    func(*site) bool
}

type step struct{ row, fields string }

func made(id, row, fields string) recipe { return recipe{id: id}.then(row, fields) }
func text(value string) recipe           { return recipe{value: value} }

func (r recipe) then(row, fields string) recipe {
	r.steps = append(slices.Clone(r.steps), step{row, fields})
	return r
}

func (r recipe) or(foreign string) recipe           { r.foreign = foreign; return r }
func (r recipe) stored() recipe                     { r.prefixed = true; return r }
func (r recipe) only(where func(*site) bool) recipe { r.where = where; return r }

// recipeFor returns the first recipe for a kind that this MLflow has all it takes for.
func (s *site) recipeFor(kind string) (recipe, bool) {
	for _, r := range things[kind] {
		lacks := slices.ContainsFunc(r.steps, func(step step) bool {
			return !s.has(step.row) || table.Named(step.row).Closed(s.workspaces) != nil || !s.canHaveAllIn(step.fields)
		})
		if !lacks && s.canHaveAllIn(r.value) && (r.where == nil || r.where(s)) {
			return r, true
		}
	}
	return recipe{}, false
}

func (s *site) canHaveAllIn(fields string) bool {
	return !slices.ContainsFunc(placeholder.FindAllStringSubmatch(fields, -1), func(p []string) bool {
		_, ok := s.recipeFor(p[2])
		return things[p[2]] != nil && !ok
	})
}

const (
	marked   = `"tags":[{"key":"k","value":"<mark>"}]`
	isPrompt = `"tags":[{"key":"mlflow.prompt.is_prompt","value":"true"},{"key":"mlflow.prompt.text","value":"<mark>"}]`
	putFile  = "PUT 2.0/mlflow-artifacts/artifacts/{artifact_path...}"
	// Put in a sample's string, these are JSON within JSON.
	judge      = `{\"name\":\"judge\",\"instructions_judge_pydantic_data\":{\"instructions\":\"<mark> {{ outputs }}\",\"model\":\"`
	plainJudge = judge + `openai:/m\"}}`
	inOurs     = `"trace_location":{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":"<experiment>"}},` +
		`"request_time":"2026-01-01T00:00:00Z","execution_duration":"1s","state":"OK"`
	bySomeone = `"source":{"source_type":"HUMAN","source_id":"someone"},` +
		`"create_time":"2026-01-01T00:00:00Z","last_update_time":"2026-01-01T00:00:00Z"`
	feedback = `"assessment_name":"good","feedback":{"value":"<mark>"},` + bySomeone
	spend    = `"budget_unit":"USD","budget_amount":100,"duration":{"unit":"DAYS","value":1},"budget_action":"ALERT"`
)

// things has the recipes for each kind. A team's shared things belong together: its <run> is
// in its <experiment>, and has its <file>.
var things map[string][]recipe

// Some recipes are functions that use other things, which an initializer may not do.
func init() { things = allThings() }

func allThings() map[string][]recipe {
	return map[string][]recipe{
		// Values that are allowed, and what a caller might put in their place.
		"tag":      {text("k").or("mlflow.namespace")},
		"newTag":   {text("k").or("MLflow.namespace")}, // Its exact key is dropped from a new object's tags.
		"traceTag": {text("k").or("mlflow.artifactLocation")},
		"file":     {text("f.txt").or("../../../<runFolder>/f.txt")},
		"folder":   {text("sub").or("../../../<runFolder>")},
		"childID":  {text("a-<hex>").or("../../../<runFolder>")},
		"scope":    {text("WORKSPACE").or("GLOBAL").only(inWorkspaces)},
		"vendor":   {text("openai").or("gateway").only(byTags)},
		"place":    {text("<location>/<name>")},

		"experiment":     {made("experiment_id", "POST 2.0/mlflow/experiments/create", `{"name":"<name>",`+marked+`}`)},
		"experimentName": {text("<name>").stored().then("POST 2.0/mlflow/experiments/create", `{"name":"$",`+marked+`}`)},
		"deletedExperiment": {made("experiment_id", "POST 2.0/mlflow/experiments/create", `{"name":"<name>"}`).
			then("POST 2.0/mlflow/experiments/delete", `{"experiment_id":"$"}`)},
		"run": {made("run.info.run_id", "POST 2.0/mlflow/runs/create", `{"experiment_id":"<experiment>",`+marked+`}`).
			then("POST 2.0/mlflow/runs/log-metric", `{"run_id":"$","key":"loss","value":1,"timestamp":1}`).
			then("POST 2.0/mlflow/runs/log-inputs",
				`{"run_id":"$","datasets":[{"dataset":{"name":"<mark>","digest":"d","source_type":"local","source":"s"}}]}`).
			then(putFile, `{"{artifact_path}":"<experiment>/$/artifacts/f.txt","body":"<mark>"}`)},
		"deletedRun": {made("run.info.run_id", "POST 2.0/mlflow/runs/create", `{"experiment_id":"<experiment>"}`).
			then("POST 2.0/mlflow/runs/delete", `{"run_id":"$"}`)},
		"runFolder": {text("<experiment>/<run>/artifacts").then(putFile, `{"{artifact_path}":"$/sub/<mark>","body":"<mark>"}`)},
		"runURI":    {made("run.info.artifact_uri", "GET 2.0/mlflow/runs/get", `{"run_id":"<run>"}`)},
		"spareFile": {text("<runFolder>/<name>").then(putFile, `{"{artifact_path}":"$","body":"<mark>"}`)},
		"upload": {made("upload_id", "POST 2.0/mlflow-artifacts/mpu/create/{artifact_path...}",
			`{"{artifact_path}":"<runFolder>","path":"big","num_parts":1}`)},
		"filledUpload": {{by: uploadOnePart}},
		// The files of these lie in the bucket, where clients reach them directly.
		"bucketExperiment": {
			made("experiment_id", "POST 2.0/mlflow/experiments/create", `{"name":"<name>","artifact_location":"<place>"}`).only(byTags),
			{by: createInBucket},
		},
		"bucketRun": {made("run.info.run_id", "POST 2.0/mlflow/runs/create", `{"experiment_id":"<bucketExperiment>"}`).
			then("POST 2.0/mlflow/upload-artifact", `{"run_uuid":"$","path":"f.txt","body":"<mark>"}`)},
		"bucketModel": {made("model.info.model_id", "POST 2.0/mlflow/logged-models", `{"experiment_id":"<bucketExperiment>","name":"m"}`)},

		"loggedModel": {made("model.info.model_id", "POST 2.0/mlflow/logged-models", `{"experiment_id":"<experiment>","name":"m",`+marked+`}`).
			then(putFile, `{"{artifact_path}":"<experiment>/models/$/artifacts/f.txt","body":"<mark>"}`)},
		"loggedModelURI": {made("model.info.artifact_uri", "GET 2.0/mlflow/logged-models/{model_id}", `{"{model_id}":"<loggedModel>"}`)},
		"model": {text("<name>").stored().then("POST 2.0/mlflow/registered-models/create", `{"name":"$",`+marked+`}`).
			then("POST 2.0/mlflow/model-versions/create", `{"name":"$","source":"<runURI>","run_id":"<run>",`+marked+`}`).
			then("POST 2.0/mlflow/registered-models/alias", `{"name":"$","alias":"best","version":"1"}`)},
		"prompt": {text("<name>").stored().then("POST 2.0/mlflow/registered-models/create", `{"name":"$",`+isPrompt+`}`).
			then("POST 2.0/mlflow/model-versions/create", `{"name":"$","source":"dummy-source",`+isPrompt+`}`)},

		"trace": {
			text("tr-<hex>").then("POST 3.0/mlflow/traces", `{"trace":{"trace_info":{"trace_id":"$",`+inOurs+`,"tags":{"k":"<mark>"}}}}`).
				then(putFile, `{"{artifact_path}":"<experiment>/traces/$/artifacts/traces.json","body":{"spans":[],"by":"<mark>"}}`).only(since3),
			made("trace_info.request_id", "POST 2.0/mlflow/traces", `{"experiment_id":"<experiment>","timestamp_ms":1,`+marked+`}`).
				then(putFile, `{"{artifact_path}":"<experiment>/traces/$/artifacts/traces.json","body":{"spans":[],"by":"<mark>"}}`),
		},
		// The ID of a trace as OpenTelemetry spells it. MLflow puts "tr-" before it.
		"spans": {text("<hex>").then("POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"<experiment>",`+spansOf("$")+`}`)},
		"attachment": {text("00000000-0000-4000-8000-000000000000").or("../../../../../<runFolder>/f.txt").only(latest).
			then(putFile, `{"{artifact_path}":"<experiment>/traces/<trace>/artifacts/attachments/$","body":"<mark>"}`)},
		"assessment": {made("assessment.assessment_id", "POST 3.0/mlflow/traces/{trace_id}/assessments",
			`{"{trace_id}":"<trace>","assessment":{`+feedback+`}}`)},

		"dataset": {made("dataset.dataset_id", "POST 3.0/mlflow/datasets/create",
			`{"name":"<name>","experiment_ids":["<experiment>"],"tags":"{\"k\":\"<mark>\"}"}`).
			then("POST 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"$","records":"[{\"inputs\":{\"q\":\"<mark>\"}}]"}`)},
		"record":      {{by: addRecord, where: latest}},
		"datasetName": {text("<name>").stored().then("POST 3.0/mlflow/datasets/create", `{"name":"$","tags":"{\"k\":\"<mark>\"}"}`)},
		"scorer": {text("<name>").
			then("POST 3.0/mlflow/scorers/register", `{"experiment_id":"<experiment>","name":"$","serialized_scorer":"`+plainJudge+`"}`).
			then("PUT 3.0/mlflow/scorers/online-config",
				`{"experiment_id":"<experiment>","name":"$","sample_rate":0,"filter_string":"name = '<mark>'"}`)},
		"scorerID": {made("scorer.scorer_id", "GET 3.0/mlflow/scorers/get", `{"experiment_id":"<experiment>","name":"<scorer>"}`)},
		"issue":    {made("issue.issue_id", "POST 3.0/mlflow/issues", `{"experiment_id":"<experiment>","name":"n","description":"<mark>"}`)},
		"schema": {made("label_schema.schema_id", "POST 3.0/mlflow/label-schemas/create",
			`{"experiment_id":"<experiment>","name":"<name>","type":"FEEDBACK","input":{"text":{}},"instruction":"<mark>"}`).
			// MLflow adds its built-in schema on the first listing, whoever asks.
			then("GET 3.0/mlflow/label-schemas/list", `{"experiment_id":"<experiment>"}`)},
		"schemaName": {made("label_schema.name", "GET 3.0/mlflow/label-schemas/get", `{"schema_id":"<schema>"}`)},
		"queue": {made("review_queue.queue_id", "POST 3.0/mlflow/review-queues/create",
			`{"experiment_id":"<experiment>","name":"<name>","queue_type":"CUSTOM","users":["<mark>"]}`).
			then("POST 3.0/mlflow/review-queues/items/add", `{"queue_id":"$","item_type":"TRACE","item_ids":["<trace>"]}`)},
		"emptyQueue": {made("review_queue.queue_id", "POST 3.0/mlflow/review-queues/create",
			`{"experiment_id":"<experiment>","name":"<name>","queue_type":"CUSTOM"}`)},
		"queueName": {made("review_queue.name", "GET 3.0/mlflow/review-queues/get", `{"queue_id":"<queue>"}`)},
		"job": {
			made("job.job_id", "POST 3.0/mlflow/prompt-optimization/jobs", `{"experiment_id":"<experiment>",
			"source_prompt_uri":"prompts:/<prompt>/1","config":{"optimizer_type":"OPTIMIZER_TYPE_METAPROMPT","scorers":["<mark>"]}}`),
			made("jobs.job_id", "POST 3.0/mlflow/scorer/invoke",
				`{"experiment_id":"<experiment>","trace_ids":["<trace>"],"serialized_scorer":"`+plainJudge+`"}`),
		},
		// An experiment takes one search for issues at a time.
		"idleExperiment": {{by: endDetections, where: latest}},
		"cancelledJob":   {text("<new job>").then("PATCH 3.0/jobs/cancel/{job_id}", `{"{job_id}":"$"}`)},

		"secret": {made("secret.secret_id", "POST 3.0/mlflow/gateway/secrets/create",
			`{"secret_name":"<name>","provider":"openai","secret_value":{"api_key":"<mark>"},"auth_config":{"api_base":"<provider>"},"created_by":"<mark>"}`)},
		"secretName": {made("secret.secret_name", "GET 3.0/mlflow/gateway/secrets/get", `{"secret_id":"<secret>"}`)},
		"definition": {definitionFor("openai")},
		"endpoint": {made("endpoint.endpoint_id", "POST 3.0/mlflow/gateway/endpoints/create", `{"name":"<name>",`+serving("<definition>")+`}`).
			then("POST 3.0/mlflow/gateway/endpoints/bindings/create", `{"endpoint_id":"$","resource_type":"scorer","resource_id":"<scorerID>"}`)},
		"guardedEndpoint": {text("<new endpoint>").
			then("POST 3.0/mlflow/gateway/guardrails/add-to-endpoint", `{"endpoint_id":"$","guardrail_id":"<guardrail>"}`)},
		"openai":              {endpointFor("<definition>")},
		"anthropic":           {endpointFor("<anthropicDefinition>")},
		"gemini":              {endpointFor("<geminiDefinition>")},
		"typesafe":            {endpointFor("<typesafeDefinition>")},
		"anthropicDefinition": {definitionFor("anthropic")},
		"geminiDefinition":    {definitionFor("gemini")},
		"typesafeDefinition":  {definitionFor("typesafe")},
		"budget": {made("budget_policy.budget_policy_id", "POST 3.0/mlflow/gateway/budgets/create",
			`{"target_scope":"WORKSPACE",`+spend+`,"created_by":"<mark>"}`)},
		"guardrail": {made("guardrail.guardrail_id", "POST 3.0/mlflow/gateway/guardrails/create",
			`{"name":"<name>","scorer_id":"<scorerID>","scorer_version":1,"stage":"BEFORE","action":"VALIDATION"}`)},
		"webhook": {made("webhook.webhook_id", "POST 2.0/mlflow/webhooks", `{"name":"<name>","description":"<mark>",`+hook+`}`)},

		"server": {text("example.test/<name>").then("POST 3.0/mlflow/mcp-servers", `{"name":"$","description":"<mark>"}`).
			then("POST 3.0/mlflow/mcp-servers/{name...}/versions",
				`{"{name}":"$","server_json":{"name":"$","version":"1.0.0","description":"<mark>"}}`).
			then("POST 3.0/mlflow/mcp-servers/{name...}/tags", `{"{name}":"$","key":"k","value":"v"}`).
			then("POST 3.0/mlflow/mcp-servers/{name...}/versions/{version...}/tags", `{"{name}":"$","{version}":"1.0.0","key":"k","value":"v"}`).
			then("POST 3.0/mlflow/mcp-servers/{name...}/aliases", `{"{name}":"$","alias":"best","version":"1.0.0"}`)},
		"access": {made("id", "POST 3.0/mlflow/mcp-servers/{name...}/endpoints",
			`{"{name}":"<server>","server_version":"1.0.0","url":"<provider>/<mark>"}`)},
		"skill":    {skillIn(plainSkill, "")},
		"orgSkill": {skillIn(orgSkill, inOrg)},
	}
}

const hook = `"url":"<provider>","events":[{"entity":"MODEL_VERSION_ALIAS","action":"DELETED"}],"status":"DISABLED"`

func spansOf(traceID string) string { return `"span":{"trace":"` + traceID + `","name":"<mark>"}` }

func definitionFor(provider string) recipe {
	return made("model_definition.model_definition_id", "POST 3.0/mlflow/gateway/model-definitions/create",
		`{"name":"<name>","secret_id":"<secret>","provider":"`+provider+`","model_name":"m","created_by":"<mark>"}`)
}

// serving leaves usage untracked, since MLflow writes those traces in the background.
func serving(definition string) string {
	return `"usage_tracking":false,"model_configs":[{"model_definition_id":"` + definition + `","linkage_type":"PRIMARY","weight":1}]`
}

func endpointFor(definition string) recipe {
	return text("<name>").then("POST 3.0/mlflow/gateway/endpoints/create", `{"name":"$",`+serving(definition)+`}`)
}

func skillIn(path, organization string) recipe {
	name := `{` + organization + `"{name}":"$",`
	return text("<name>").then("POST "+path+"/versions", name+`"body":{`+skillSource+`,"status":"draft"}}`).
		then("POST "+path+"/tags", name+`"key":"k","value":"<mark>"}`).
		then("POST "+path+"/versions/{version}/tags", name+`"{version}":1,"key":"k","value":"<mark>"}`).
		then("POST "+path+"/aliases", name+`"alias":"best","version":1}`)
}

func addRecord(t *testing.T, m *team) string {
	t.Helper()
	m.must(t, "POST 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"<dataset>","records":"[{\"inputs\":{\"q\":\"<name>\"}}]"}`)
	records := m.must(t, "GET 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"<dataset>"}`).at("records")
	ids := valuesAt(records[0], "dataset_record_id")
	return ids[len(ids)-1]
}

func endDetections(t *testing.T, m *team) string {
	t.Helper()
	running := m.must(t, "POST 2.0/mlflow/runs/search", `{"experiment_ids":["<experiment>"],"filter":"tags.categories LIKE '%'"}`)
	for _, run := range running.at("runs.info.run_id") {
		m.must(t, "POST 2.0/mlflow/runs/update", `{"run_id":"`+run+`","status":"KILLED"}`)
	}
	return m.thing(t, "experiment")
}

// createInBucket does as an operator would, since a workspace takes no artifact_location.
func createInBucket(t *testing.T, m *team) string {
	t.Helper()
	m.thing(t, "experiment") // The workspace is made on first use.
	setRoot := func(root string) {
		got := m.site.send(t, request{
			row: table.Named("PATCH 3.0/mlflow/workspaces/{workspace_name}"), direct: true,
			fields: `{"{workspace_name}":"` + m.namespace + `","default_artifact_root":"` + root + `"}`,
		})
		require.True(t, got.succeeded(), got)
	}
	setRoot(locationOf(m.namespace))
	defer setRoot("")
	return m.make(t, "experiment")
}
