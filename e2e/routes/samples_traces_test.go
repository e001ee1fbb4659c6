package routes

const (
	startTrace      = "POST 3.0/mlflow/traces"
	addAssessment   = "POST 3.0/mlflow/traces/{trace_id}/assessments"
	theAssessment   = " 3.0/mlflow/traces/{trace_id}/assessments/{assessment_id}"
	getTraceFile    = "GET 3.0/mlflow/get-trace-artifact | GET 2.0/mlflow/get-trace-artifact"
	mentionsAnIssue = `"assessment_name":"<issue>","issue":{"issue_name":"n"},` + bySomeone
)

var traceSamples = []sample{
	try(startTrace, `{"trace":{"trace_info":{"trace_id":"<unused trace>",`+inOurs+`,"tags":{"<tag>":"v"}}}}`).only(since3),
	try(startTrace, `{"trace":{"trace_info":{"trace_id":"tr-<hex>",`+inOurs+`,"assessments":[{`+mentionsAnIssue+`}]}}}`),
	try(startTrace, `{"trace":{"trace_info":{"trace_id":"<spare trace>",`+inOurs+`,
		"assessments":[{"trace_id":"<unused trace>",`+feedback+`}]}}}`).only(since3ByTags),
	try("POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"<experiment>","header:X-Mlflow-Run-Id":"<run>",`+spansOf("<unused spans>")+`}`),
	try("POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"<experiment>","resourceSpans":[{"scopeSpans":[{"spans":[
		{"traceId":"<unused spans>","spanId":"00000000000000a1","name":"n","startTimeUnixNano":"1","endTimeUnixNano":"2"}]}]}]}`).only(latest),
	try("POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"<own experiment>",
		"span":{"trace":"<hex>","name":"n","key":"mlflow.traceRequestId","value":"<unused trace>"}}`).only(byTags),
	try("POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"<own experiment>",
		"span":{"trace":"<hex>","name":"n","key":"mlflow.traceTag.<traceTag>","value":"v"}}`),
	try("GET 3.0/mlflow/traces/get", `{"trace_id":"tr-<spans>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/traces/{trace_id}", `{"{trace_id}":"<trace>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/traces/batchGet | POST 3.0/mlflow/traces/batchGetInfos", `{"trace_ids":["tr-<spans>"]}`).showing("<spans>"),
	try("GET 3.0/mlflow/traces/batchGet | POST 3.0/mlflow/traces/batchGetInfos",
		`{"trace_ids":["tr-<spans>"],"experiment_ids":["<experiment>"]}`).showing("<spans>").only(latest),
	try("POST 3.0/mlflow/traces/search",
		`{"locations":[{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":"<experiment>"}}]}`).showing("<mark>"),
	try("POST 3.0/mlflow/traces/metrics", `{"experiment_ids":["<experiment>"],"view_type":"TRACES","metric_name":"trace_count",
		"aggregations":[{"aggregation_type":"COUNT"}]}`).showing("COUNT"),
	try("POST 3.0/mlflow/traces/calculate-filter-correlation",
		`{"experiment_ids":["<experiment>"],"filter_string1":"status = 'OK'","filter_string2":"status = 'OK'"}`),
	try("POST 3.0/mlflow/traces/delete-traces | POST 2.0/mlflow/traces/delete-traces",
		`{"experiment_id":"<experiment>","request_ids":["<new trace>"]}`).showing("1"),
	try("PATCH 3.0/mlflow/traces/{trace_id}/tags", `{"{trace_id}":"<trace>","key":"<traceTag>","value":"<mark>"}`),
	try("DELETE 3.0/mlflow/traces/{trace_id}/tags", `{"{trace_id}":"<new trace>","key":"<traceTag>"}`),
	try("POST 2.0/mlflow/traces/link-to-run", `{"run_id":"<run>","trace_ids":["<trace>"]}`),
	try("POST 2.0/mlflow/traces/link-prompts", `{"trace_id":"<trace>","prompt_versions":[{"name":"<own prompt>","version":"1"}]}`),
	try(getTraceFile, `{"request_id":"<trace>"}`).showing("<mark>"),
	try(getTraceFile, `{"request_id":"<trace>","path":"<attachment>"}`).showing("<mark>"),

	try(addAssessment, `{"{trace_id}":"<trace>","assessment":{"trace_id":"<trace>","overrides":"<new assessment>",`+feedback+`}}`),
	try(addAssessment, `{"{trace_id}":"<own trace>","assessment":{`+mentionsAnIssue+`}}`),
	try("PATCH"+theAssessment, `{"{trace_id}":"<trace>","{assessment_id}":"<assessment>",
		"assessment":{"trace_id":"<trace>","rationale":"r"},"update_mask":"rationale"}`),
	try("PATCH"+theAssessment, `{"{trace_id}":"<own trace>","{assessment_id}":"<spare assessment>",
		"assessment":{"assessment_name":"<issue>"},"update_mask":"assessmentName"}`),
	try(addAssessment+" | PATCH"+theAssessment, `{"{trace_id}":"<own trace>","{assessment_id}":"<own assessment>",
		"assessment":{"assessment_id":"<new childID>",`+feedback+`},"update_mask":"rationale"}`),
	try("PATCH"+theAssessment, `{"{trace_id}":"<own trace>","{assessment_id}":"<own assessment>",
		"assessment":{"overrides":"<childID>"},"update_mask":"rationale"}`),
	try("GET"+theAssessment, `{"{trace_id}":"<trace>","{assessment_id}":"<assessment>"}`).showing("<mark>"),
	try("DELETE"+theAssessment, `{"{trace_id}":"<trace>","{assessment_id}":"<new assessment>"}`),

	try("POST 2.0/mlflow/traces", `{"experiment_id":"<experiment>","timestamp_ms":1,`+someTags+`}`),
	try("GET 2.0/mlflow/traces", `{"experiment_ids":["<experiment>"]}`).showing("<mark>"),
	try("PATCH 2.0/mlflow/traces/{request_id}", `{"{request_id}":"<new trace>","timestamp_ms":1767225602000,"status":"OK",`+someTags+`}`),
	try("GET 2.0/mlflow/traces/{request_id}/info", `{"{request_id}":"<trace>"}`).showing("<mark>"),
	try("PATCH 2.0/mlflow/traces/{request_id}/tags", `{"{request_id}":"<trace>","key":"<traceTag>","value":"<mark>"}`),
	try("DELETE 2.0/mlflow/traces/{request_id}/tags", `{"{request_id}":"<new trace>","key":"<traceTag>"}`),
}

const (
	searchDatasets = "GET 3.0/mlflow/datasets/search | POST 3.0/mlflow/datasets/search"
	gatewayJudge   = judge + `gateway:/<openai>\"}}`
	// A judge that learns from traces reads them on the server. In a workspace it cannot see
	// another's, so there such an ID is stored like one that is missing.
	learnedJudge = `{\"name\":\"judge\",\"memory_augmented_judge_data\":{\"base_judge\":` + plainJudge +
		`,\"episodic_trace_ids\":[\"<unused trace>\"],\"semantic_memory\":[],\"reflection_lm\":\"openai:/m\",\"retrieval_k\":1,` +
		`\"embedding_model\":\"openai:/m\",\"embedding_dim\":8}}`
)

var evaluationSamples = []sample{
	try("POST 3.0/mlflow/datasets/create", `{"name":"<name>","experiment_ids":["<experiment>"],"tags":"{\"<newTag>\":\"v\"}"}`),
	try(searchDatasets, `{}`).showing("<mark>"),
	try(searchDatasets, `{"experiment_ids":["<experiment>"]}`).showing("<mark>"),
	try(searchDatasets, `{"filter_string":"name = '<datasetName>'"}`).showing(`"<datasetName>"`),
	try("POST 3.0/mlflow/datasets/search", `{`+badField+`}`).showing("<mark>"),
	try("GET 3.0/mlflow/datasets/{dataset_id} | GET 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"<dataset>"}`).showing("<mark>"),
	try("DELETE 3.0/mlflow/datasets/{dataset_id}", `{"{dataset_id}":"<new dataset>"}`),
	try("PATCH 3.0/mlflow/datasets/{dataset_id}/tags", `{"{dataset_id}":"<dataset>","tags":"{\"<tag>\":\"<mark>\"}"}`),
	try("DELETE 3.0/mlflow/datasets/{dataset_id}/tags/{key}", `{"{dataset_id}":"<new dataset>","{key}":"<tag>"}`),
	try("POST 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"<dataset>","records":"[{\"inputs\":{\"q\":\"<name>\"}}]"}`),
	try("DELETE 3.0/mlflow/datasets/{dataset_id}/records", `{"{dataset_id}":"<dataset>","dataset_record_ids":["<new record>"]}`).showing("1"),
	try("GET 3.0/mlflow/datasets/{dataset_id}/experiment-ids", `{"{dataset_id}":"<dataset>"}`).showing("<experiment>"),
	try("POST 3.0/mlflow/datasets/{dataset_id}/add-experiments", `{"{dataset_id}":"<dataset>","experiment_ids":["<new experiment>"]}`),
	try("POST 3.0/mlflow/datasets/{dataset_id}/remove-experiments", `{"{dataset_id}":"<new dataset>","experiment_ids":["<experiment>"]}`),

	try("POST 3.0/mlflow/scorers/register", `{"experiment_id":"<experiment>","name":"<name>","serialized_scorer":"`+learnedJudge+`"}`).only(byTags),
	try("POST 3.0/mlflow/scorers/register", `{"experiment_id":"<experiment>","name":"<name>","serialized_scorer":"`+gatewayJudge+`"}`),
	try("GET 3.0/mlflow/scorers/get | GET 3.0/mlflow/scorers/versions", `{"experiment_id":"<experiment>","name":"<scorer>"}`).showing("<mark>"),
	try("DELETE 3.0/mlflow/scorers/delete", `{"experiment_id":"<experiment>","name":"<new scorer>"}`),
	try("GET 3.0/mlflow/scorers/list", `{"experiment_id":"<experiment>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/scorers/list", `{"experiment_ids":["<experiment>"]}`).showing("<mark>").only(latest),
	try("GET 3.0/mlflow/scorers/list", `{}`).showing("<mark>").only(latest),
	try("GET 3.0/mlflow/scorers/online-configs", `{"scorer_ids":["<scorerID>"]}`).showing("<mark>"),
	try("PUT 3.0/mlflow/scorers/online-config", `{"experiment_id":"<experiment>","name":"<new scorer>","sample_rate":0}`),
	try("POST 3.0/mlflow/scorer/invoke", `{"experiment_id":"<experiment>","trace_ids":["<trace>"],"serialized_scorer":"`+plainJudge+`"}`),
	try("POST 3.0/mlflow/scorer/invoke", `{"experiment_id":"<own experiment>","trace_ids":["<own trace>"],
		"scorer_name":"<scorer>","scorer_version":1,"serialized_scorer":"`+learnedJudge+`"}`).only(latestByTags),
	try("POST 3.0/mlflow/genai/evaluate/invoke",
		`{"experiment_id":"<experiment>","trace_ids":["<trace>"],"serialized_scorers":["`+learnedJudge+`"]}`).only(byTags),
	try("POST 3.0/mlflow/genai/evaluate/invoke",
		`{"experiment_id":"<experiment>","trace_ids":["<trace>"],"serialized_scorers":["`+plainJudge+`"]}`),

	try("POST 3.0/mlflow/issues", `{"experiment_id":"<experiment>","name":"n","description":"d","source_run_id":"<run>","issue_id":"<unused issue>"}`),
	try("GET 3.0/mlflow/issues/{issue_id}", `{"{issue_id}":"<issue>"}`).showing("<mark>"),
	try("PATCH 3.0/mlflow/issues/{issue_id}", `{"{issue_id}":"<issue>","issue_id":"<issue>","name":"<name>"}`),
	try("POST 3.0/mlflow/issues/search", `{"experiment_id":"<experiment>"}`).showing("<mark>"),
	try("POST 3.0/mlflow/issues/search", `{}`).showing("<mark>").only(inWorkspaces),
	try("POST 3.0/mlflow/issues/invoke",
		`{"experiment_id":"<new idleExperiment>","trace_ids":["<trace>"],"categories":["safety"],"provider":"<vendor>","model":"m"}`),
	try("POST 3.0/mlflow/issues/invoke",
		`{"experiment_id":"<new idleExperiment>","trace_ids":["<own trace>"],"categories":["safety"],"provider":"openai","model":"m","secret_id":"<secret>"}`),
	try("POST 3.0/mlflow/issues/invoke", `{"experiment_id":"<new idleExperiment>","trace_ids":["<trace>"],"categories":["safety"],
		"provider":"openai","endpoint_name":"<own openai>"}`),
	try("POST 3.0/mlflow/issues/schedule/state", `{"experiment_id":"<experiment>"}`),

	try("POST 3.0/mlflow/label-schemas/create", `{"experiment_id":"<experiment>","name":"<name>","type":"FEEDBACK","input":{"text":{}}}`),
	try("GET 3.0/mlflow/label-schemas/get", `{"schema_id":"<schema>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/label-schemas/get-by-name", `{"experiment_id":"<experiment>","name":"<schemaName>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/label-schemas/list | GET 3.0/mlflow/review-queues/list", `{"experiment_id":"<experiment>"}`).showing("<mark>"),
	try("PATCH 3.0/mlflow/label-schemas/update", `{"schema_id":"<schema>","enable_comment":true}`),
	try("DELETE 3.0/mlflow/label-schemas/delete", `{"schema_id":"<new schema>"}`),

	try("POST 3.0/mlflow/review-queues/create", `{"experiment_id":"<experiment>","name":"<name>","queue_type":"CUSTOM","schema_ids":["<schema>"]}`),
	try("POST 3.0/mlflow/review-queues/get-or-create-user", `{"experiment_id":"<experiment>","user":"<name>"}`),
	try("GET 3.0/mlflow/review-queues/get", `{"queue_id":"<queue>"}`).showing("<mark>"),
	try("GET 3.0/mlflow/review-queues/get-by-name", `{"experiment_id":"<experiment>","name":"<queueName>"}`).showing("<mark>"),
	try("POST 3.0/mlflow/review-queues/update", `{"queue_id":"<new emptyQueue>","update_schema_ids":true,"schema_ids":["<schema>"]}`),
	try("POST 3.0/mlflow/review-queues/delete", `{"queue_id":"<new queue>"}`),
	try("POST 3.0/mlflow/review-queues/items/add", `{"queue_id":"<queue>","item_type":"TRACE","item_ids":["<new trace>"]}`),
	try("POST 3.0/mlflow/review-queues/items/remove", `{"queue_id":"<new queue>","item_ids":["<trace>"]}`),
	try("GET 3.0/mlflow/review-queues/items/list", `{"queue_id":"<queue>"}`).showing("<trace>"),
	try("POST 3.0/mlflow/review-queues/items/set-status", `{"queue_id":"<queue>","item_id":"<trace>","status":"COMPLETE","completed_by":"u"}`),

	try("GET 3.0/mlflow/jobs/{job_id} | GET 3.0/jobs/{job_id} | GET 3.0/mlflow/prompt-optimization/jobs/{job_id}", `{"{job_id}":"<job>"}`).
		showing("PENDING"),
	try("PATCH 3.0/mlflow/jobs/cancel/{job_id} | PATCH 3.0/jobs/cancel/{job_id} | POST 3.0/mlflow/prompt-optimization/jobs/{job_id}/cancel",
		`{"{job_id}":"<new job>"}`),
	try("DELETE 3.0/mlflow/prompt-optimization/jobs/{job_id}", `{"{job_id}":"<new cancelledJob>"}`),
	try("POST 3.0/jobs/search", `{}`).showing("<job>"),
	try("POST 3.0/jobs/search", `{"params":{"experiment_id":"<experiment>"}}`).showing("<job>"),
	try("POST 3.0/mlflow/prompt-optimization/jobs", `{"experiment_id":"<experiment>","source_prompt_uri":"prompts:/<prompt>/1",
		"config":{"optimizer_type":"OPTIMIZER_TYPE_METAPROMPT","dataset_id":"<dataset>"}}`).showing(`"prompts:/<prompt>/1"`),
	try("POST 3.0/mlflow/prompt-optimization/jobs", `{"experiment_id":"<own experiment>","source_prompt_uri":"prompts:/<own prompt>/1",
		"config":{"optimizer_type":"OPTIMIZER_TYPE_METAPROMPT","optimizer_config_json":"{\"reflection_model\":\"<vendor>:/m\"}"}}`),
	try("POST 3.0/mlflow/prompt-optimization/jobs", `{"experiment_id":"<experiment>","source_prompt_uri":"prompts:/<own prompt>/1",
		"config":{"optimizer_type":"OPTIMIZER_TYPE_METAPROMPT","scorers":["Safety","<own scorer>"]}}`),
	try("GET 3.0/mlflow/prompt-optimization/jobs/search | POST 3.0/mlflow/prompt-optimization/jobs/search",
		`{"experiment_id":"<experiment>"}`).showing(`"prompts:/<prompt>/1"`),
}
