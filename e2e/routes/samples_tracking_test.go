package routes

import "strconv"

const (
	aTag      = `"key":"<tag>","value":"v"`
	someTags  = `"tags":[{` + aTag + `}]`
	firstTags = `"tags":[{"key":"<newTag>","value":"v"}]`
	aMetric   = `"key":"m","value":1,"timestamp":1`
	promptLab = `"experiment_id":"<experiment>","prompt_template":"{{ a }}","prompt_parameters":[{"key":"a","value":"b"}],` +
		`"model_route":"r","model_input":"b","mlflow_version":"2"`
	// MLflow stops reading at order_by, and would drop whatever the gate put after it.
	badField = `"max_results":1000,"order_by":[5]`
)

var trackingSamples = []sample{
	try("POST 2.0/mlflow/experiments/create", `{"name":"<name>",`+firstTags+`}`),
	try("POST 2.0/mlflow/experiments/create", `{"name":"<name>","artifact_location":"<place>"}`).only(byTags),
	try("GET 2.0/mlflow/experiments/get", `{"experiment_id":"<experiment>"}`).showing("<experiment>"),
	try("GET 2.0/mlflow/experiments/get-by-name", `{"experiment_name":"<experimentName>"}`).showing(`"<experimentName>"`),
	try(searchExperiments, `{"max_results":1000,"view_type":"ALL"}`).showing("<mark>"),
	try(searchExperiments, `{"max_results":1000,"filter":"name = '<experimentName>'"}`).showing("<mark>"),
	try("POST 2.0/mlflow/experiments/search", `{`+badField+`,"filter":""}`).showing("<mark>"),
	try("POST 2.0/mlflow/experiments/update", `{"experiment_id":"<new experiment>","new_name":"<name>"}`),
	try("POST 2.0/mlflow/experiments/delete", `{"experiment_id":"<new experiment>"}`),
	try("POST 2.0/mlflow/experiments/restore", `{"experiment_id":"<new deletedExperiment>"}`),
	try("POST 2.0/mlflow/experiments/set-experiment-tag", `{"experiment_id":"<new experiment>",`+aTag+`}`),
	try("POST 2.0/mlflow/experiments/set-experiment-tag", `{"experiment_id":"<new experiment>","key":"mlflow.issueDetection.schedule",
		"value":"{\"version\":1,\"cadence\":\"daily\",\"model\":{\"provider\":\"openai\",\"model\":\"m\",\"secretId\":\"<secret>\"}}"}`),
	try("POST 2.0/mlflow/experiments/delete-experiment-tag", `{"experiment_id":"<new experiment>","key":"<tag>"}`),
	try("POST 2.0/mlflow/experiments/search-datasets", `{"experiment_ids":["<experiment>"]}`).showing("<mark>"),

	try("POST 2.0/mlflow/runs/create", `{"experiment_id":"<experiment>",`+firstTags+`}`),
	try("POST 2.0/mlflow/runs/create", `{}`),
	try("POST 2.0/mlflow/runs/create-promptlab-run", `{`+promptLab+`}`),
	try("GET 2.0/mlflow/runs/get", `{"run_id":"<run>"}`).showing("<mark>"),
	try("GET 2.0/mlflow/runs/get", `{"run_uuid":"<run>"}`).showing("<mark>"),
	try("POST 2.0/mlflow/runs/search", `{"experiment_ids":["<experiment>"],"filter":"run_id = '<run>'"}`).showing("<mark>"),
	try("POST 2.0/mlflow/runs/search", `{"experimentIds":["<own bucketExperiment>","<experiment>"]}`).showing("<mark>"),
	try("POST 2.0/mlflow/runs/search", `{}`),
	try("POST 2.0/mlflow/runs/update", `{"run_id":"<run>","run_name":"<name>"}`),
	try("POST 2.0/mlflow/runs/update", `{"runUuid":"<run>","run_name":"<name>"}`),
	try("POST 2.0/mlflow/runs/delete", `{"run_id":"<new run>"}`),
	try("POST 2.0/mlflow/runs/restore", `{"run_id":"<new deletedRun>"}`),
	try("POST 2.0/mlflow/runs/set-tag", `{"run_id":"<bucketRun>",`+aTag+`}`),
	try("POST 2.0/mlflow/runs/delete-tag", `{"run_id":"<new run>","key":"<tag>"}`),
	try("POST 2.0/mlflow/runs/log-metric", `{"run_id":"<run>",`+aMetric+`}`),
	try("POST 2.0/mlflow/runs/log-metric", `{"run_id":"<run>","key":"<name>","value":1,"timestamp":1,"model_id":"<loggedModel>"}`),
	try("POST 2.0/mlflow/runs/log-parameter", `{"run_id":"<run>","key":"<name>","value":"v"}`),
	try("POST 2.0/mlflow/runs/log-batch", `{"run_id":"<bucketRun>",`+someTags+`}`),
	try("POST 2.0/mlflow/runs/log-batch",
		`{"run_id":"<run>","metrics":[{"key":"<name>","value":1,"timestamp":1,"model_id":"<loggedModel>","run_id":"<run>"}]}`),
	try("POST 2.0/mlflow/runs/log-model",
		`{"run_id":"<run>","model_json":"{\"artifact_path\":\"m\",\"flavors\":{},\"utc_time_created\":\"2026\",\"run_id\":\"r\"}"}`),
	try("POST 2.0/mlflow/runs/log-inputs",
		`{"run_id":"<run>","datasets":[{"dataset":{"name":"<name>","digest":"d","source_type":"local","source":"s"}}]}`),
	try("POST 2.0/mlflow/runs/log-inputs | POST 2.0/mlflow/runs/outputs", `{"run_id":"<new run>","models":[{"model_id":"<new loggedModel>"}]}`),
	try("GET 2.0/mlflow/metrics/get-history | GET 2.0/mlflow/metrics/get-history-bulk",
		`{"run_id":"<run>","metric_key":"loss","max_results":9}`).showing("loss"),
	try("GET 2.0/mlflow/metrics/get-history-bulk-interval", `{"run_ids":["<own bucketRun>","<run>"],"metric_key":"loss"}`).showing("loss"),

	try("POST 2.0/mlflow/logged-models", `{"experiment_id":"<experiment>","name":"m","source_run_id":"<run>",`+firstTags+`}`),
	try("POST 2.0/mlflow/logged-models/search", `{"experiment_ids":["<experiment>"]}`).showing("<mark>"),
	try("POST 2.0/mlflow/logged-models/search", `{"experiment_ids":["<own experiment>"],"filter":"model_id = '<loggedModel>'"}`).showing("<mark>"),
	try("GET 2.0/mlflow/logged-models/{model_id}", `{"{model_id}":"<loggedModel>"}`).showing("<mark>"),
	try("PATCH 2.0/mlflow/logged-models/{model_id}",
		`{"{model_id}":"<loggedModel>","model_id":"<loggedModel>","status":"LOGGED_MODEL_READY"}`),
	try("DELETE 2.0/mlflow/logged-models/{model_id}", `{"{model_id}":"<new loggedModel>"}`),
	try("POST 2.0/mlflow/logged-models/{model_id}/params",
		`{"{model_id}":"<loggedModel>","model_id":"<loggedModel>","params":[{"key":"<name>","value":"v"}]}`),
	try("PATCH 2.0/mlflow/logged-models/{model_id}/tags", `{"{model_id}":"<bucketModel>",`+someTags+`}`),
	try("DELETE 2.0/mlflow/logged-models/{model_id}/tags/{tag_key}", `{"{model_id}":"<new loggedModel>","{tag_key}":"<tag>"}`),
	try("GET 2.0/mlflow/logged-models/{model_id}/artifacts/directories", `{"{model_id}":"<loggedModel>"}`).showing("f.txt"),
	try("GET 2.0/mlflow/logged-models/{model_id}/artifacts/directories", `{"{model_id}":"<own loggedModel>","artifact_directory_path":"<folder>"}`),
	try("GET 2.0/mlflow/logged-models/{model_id}/artifacts/files", `{"{model_id}":"<loggedModel>","artifact_file_path":"<file>"}`).showing("<mark>"),
}

const searchExperiments = "GET 2.0/mlflow/experiments/search | POST 2.0/mlflow/experiments/search"

var artifactSamples = []sample{
	try("GET 2.0/mlflow/artifacts/list", `{"run_id":"<run>","path":"<folder>"}`).showing("<mark>"),
	try("GET /get-artifact", `{"run_id":"<run>","path":"<file>"}`).showing("<mark>"),
	try("POST 2.0/mlflow/upload-artifact", `{"run_uuid":"<run>","path":"<file>","body":"<mark>"}`),
	try("POST 2.0/mlflow/upload-artifact", `{"run_id":"<run>","path":"g.txt","body":"<mark>"}`).only(latest),
	try("POST 2.0/mlflow/artifacts/presigned-download-url | POST 2.0/mlflow/artifacts/presigned-upload-url",
		`{"run_id":"<bucketRun>","path":"<file>"}`).showing("<bucketRun>"),
	try("POST 2.0/mlflow/artifacts/presigned-upload-url", `{"model_id":"<bucketModel>","path":"f.txt"}`).showing("<bucketModel>"),

	try("GET 2.0/mlflow-artifacts/artifacts", `{"path":"<runFolder>/sub"}`).showing("<mark>"),
	try("GET 2.0/mlflow-artifacts/artifacts", `{"path":"<own runFolder>/<folder>"}`).showing("<mark>"),
	try("GET 2.0/mlflow-artifacts/artifacts/{artifact_path...}", `{"{artifact_path}":"<runFolder>/f.txt"}`).showing("<mark>"),
	try("GET 2.0/mlflow-artifacts/artifacts/{artifact_path...}", `{"{artifact_path}":"<own runFolder>/<file>"}`).showing("<mark>"),
	try("GET 2.0/mlflow-artifacts/presigned/{artifact_path...}", `{"{artifact_path}":"<runFolder>/f.txt"}`).showing("<run>"),
	try(putFile, `{"{artifact_path}":"<runFolder>/<file>","body":"<mark>"}`),
	try("DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}", `{"{artifact_path}":"<new spareFile>"}`),
	try("POST 2.0/mlflow-artifacts/mpu/create/{artifact_path...}", `{"{artifact_path}":"<runFolder>","path":"big","num_parts":1}`).showing("<run>"),
	try("POST 2.0/mlflow-artifacts/mpu/complete/{artifact_path...}", `{"{artifact_path}":"<runFolder>","path":"big",
		"upload_id":"<spare filledUpload>","parts":[{"part_number":1,"etag":"`+partETag+`"}]}`),
	try("POST 2.0/mlflow-artifacts/mpu/abort/{artifact_path...}", `{"{artifact_path}":"<runFolder>","path":"big","upload_id":"<spare upload>"}`),
}

const createVersion = "POST 2.0/mlflow/model-versions/create"

var registrySamples = []sample{
	try("POST 2.0/mlflow/registered-models/create", `{"name":"<name>",`+firstTags+`}`),
	try("GET 2.0/mlflow/registered-models/search | GET 2.0/mlflow/model-versions/search", `{}`).showing("<mark>"),
	try("GET 2.0/mlflow/registered-models/search | GET 2.0/mlflow/model-versions/search", `{"filter":"name = '<model>'"}`).showing("<mark>"),
	try("GET 2.0/mlflow/registered-models/search | GET 2.0/mlflow/model-versions/search",
		"{\"filter\":\"tags.`mlflow.prompt.is_prompt` = 'true'\"}").showing("<prompt>"),
	try("GET 2.0/mlflow/model-versions/search", `{"filter":"run_id = '<run>'"}`).showing("<mark>"),
	try("GET 2.0/mlflow/registered-models/get", `{"name":"<model>"}`).showing(`"<model>"`),
	try("GET 2.0/mlflow/registered-models/get", `{"name":"<prompt>"}`).showing(`"<prompt>"`),
	try("PATCH 2.0/mlflow/registered-models/update", `{"name":"<model>","description":"d"}`),
	try("POST 2.0/mlflow/registered-models/rename", `{"name":"<new model>","new_name":"<name>"}`),
	try("DELETE 2.0/mlflow/registered-models/delete", `{"name":"<new model>"}`),
	try("POST 2.0/mlflow/registered-models/set-tag", `{"name":"<model>","key":"<tag>","value":"<mark>"}`),
	try("DELETE 2.0/mlflow/registered-models/delete-tag", `{"name":"<new model>","key":"<tag>"}`),
	try("GET 2.0/mlflow/registered-models/get-latest-versions | POST 2.0/mlflow/registered-models/get-latest-versions",
		`{"name":"<model>"}`).showing(`"<model>"`),
	try("GET 2.0/mlflow/registered-models/alias", `{"name":"<model>","alias":"best"}`).showing("<mark>"),
	try("POST 2.0/mlflow/registered-models/alias", `{"name":"<model>","alias":"next","version":"1"}`),
	try("DELETE 2.0/mlflow/registered-models/alias", `{"name":"<new model>","alias":"best"}`),

	try(createVersion, `{"name":"<model>","source":"<runURI>/sub","run_id":"<run>",`+firstTags+`}`),
	try(createVersion, `{"name":"<own model>","source":"<own runURI>/<folder>","run_id":"<own run>"}`),
	try(createVersion, `{"name":"<own model>","source":"runs:/<run>/<folder>","run_id":"<run>"}`),
	try(createVersion, `{"name":"<own model>","source":"models:/<model>/1"}`).showing(`"models:/<model>/1"`),
	try(createVersion, `{"name":"<own model>","source":"models:/<model>@best"}`).only(latest),
	try(createVersion, `{"name":"<own model>","source":"models:/<loggedModel>","model_id":"<loggedModel>"}`),
	try(createVersion, `{"name":"<own model>","source":"<loggedModelURI>","model_id":"<loggedModel>"}`),
	try(createVersion, `{"name":"<own model>","source":"<place>"}`),
	try(createVersion, `{"name":"<prompt>","source":"dummy-source",`+isPrompt+`}`),
	try("GET 2.0/mlflow/model-versions/get", `{"name":"<model>","version":"1"}`).showing("<mark>"),
	try("PATCH 2.0/mlflow/model-versions/update", `{"name":"<model>","version":"1","description":"d"}`),
	try("POST 2.0/mlflow/model-versions/transition-stage", `{"name":"<model>","version":"1","stage":"Staging","archive_existing_versions":false}`),
	try("DELETE 2.0/mlflow/model-versions/delete", `{"name":"<new model>","version":"1"}`),
	try("POST 2.0/mlflow/model-versions/set-tag", `{"name":"<model>","version":"1","key":"<tag>","value":"<mark>"}`),
	try("DELETE 2.0/mlflow/model-versions/delete-tag", `{"name":"<new model>","version":"1","key":"<tag>"}`),
	try("GET 2.0/mlflow/model-versions/get-download-uri", `{"name":"<model>","version":"1"}`).showing("<run>"),
	try("GET /model-versions/get-artifact", `{"name":"<model>","version":"1","path":"<file>"}`).showing("<mark>"),
}

func graphQLSamples() []sample {
	const (
		tags = `tags{key value}`
		run  = `{info{runUuid} data{` + tags + `} experiment{name ` + tags + `} modelVersions{name ` + tags + `}}`
	)
	var samples []sample
	for _, query := range []string{
		`{mlflowGetExperiment(input:{experimentId:"<experiment>"}){experiment{name ` + tags + `}}}`,
		`{mlflowGetRun(input:{runId:"<run>"}){run` + run + `}}`,
		`query Q($id:String="<run>"){mine:mlflowGetRun(input:{runUuid:$id}){...F}} fragment F on MlflowGetRunResponse{run` + run + `}`,
		`{a:mlflowGetRun(input:{runId:"<own run>"}){run` + run + `} b:mlflowGetRun(input:{runId:"<run>"}){run` + run + `}}`,
		`{mlflowListArtifacts(input:{runId:"<run>",path:"<folder>"}){files{path}}}`,
		`mutation{mlflowSearchRuns(input:{experimentIds:["<experiment>"],filter:"run_id = '<own run>'"}){runs` + run + `}}`,
		`mutation{mlflowSearchDatasets(input:{experimentIds:["<experiment>"]}){datasetSummaries{name}}}`,
		`{mlflowSearchModelVersions(input:{filter:"name = '<model>'"}){modelVersions{name ` + tags + `}}}`,
		`{mlflowSearchModelVersions(input:{}){modelVersions{name ` + tags + `}}}`,
	} {
		samples = append(samples, try("GET /graphql | POST /graphql", `{"query":`+strconv.Quote(query)+`}`).showing("<mark>"))
	}
	return append(samples, try("GET /graphql | POST /graphql", `{"variables":{"in":{"runIds":["<run>"],"metricKey":"loss"}},
		"query":"query Q($in:MlflowGetMetricHistoryBulkIntervalInput){mlflowGetMetricHistoryBulkInterval(input:$in){metrics{key runId}}}"}`).
		showing("<run>"))
}
