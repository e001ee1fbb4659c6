package routes

import "slices"

const (
	gateway = " 3.0/mlflow/gateway/"
	chat    = `"messages":[{"role":"user","content":"hello"}]`
)

var gatewaySamples = []sample{
	try("POST"+gateway+"secrets/create", `{"secret_name":"<name>","secret_value":{"api_key":"k"}}`),
	try("GET"+gateway+"secrets/get", `{"secret_id":"<secret>"}`).showing("<mark>"),
	try("POST"+gateway+"secrets/update", `{"secret_id":"<new secret>","secret_value":{"api_key":"k"}}`),
	try("DELETE"+gateway+"secrets/delete", `{"secret_id":"<new secret>"}`),
	try("GET"+gateway+"secrets/list", `{}`).showing("<secret>"),
	try("GET"+gateway+"secrets/config | GET"+gateway+"supported-providers", `{}`),
	try("GET"+gateway+"supported-models | GET"+gateway+"provider-config", `{"provider":"openai"}`),

	try("POST"+gateway+"model-definitions/create", `{"name":"<name>","secret_id":"<secret>","provider":"openai","model_name":"m"}`),
	try("GET"+gateway+"model-definitions/get", `{"model_definition_id":"<definition>"}`).showing("<mark>"),
	try("GET"+gateway+"model-definitions/list | GET"+gateway+"endpoints/list", `{}`).showing("<definition>"),
	try("GET"+gateway+"model-definitions/list | GET"+gateway+"endpoints/list", `{"secret_id":"<secret>"}`).showing("<definition>"),
	try("POST"+gateway+"model-definitions/update", `{"model_definition_id":"<definition>","secret_id":"<secret>"}`),
	try("DELETE"+gateway+"model-definitions/delete", `{"model_definition_id":"<new definition>"}`),

	try("POST"+gateway+"endpoints/create", `{"name":"<name>","experiment_id":"<experiment>",`+serving("<definition>")+`}`),
	try("GET"+gateway+"endpoints/get", `{"endpoint_id":"<endpoint>"}`).showing("<mark>"),
	try("GET"+gateway+"endpoints/get", `{"name":"<openai>"}`).showing("<mark>"),
	try("POST"+gateway+"endpoints/update", `{"endpoint_id":"<endpoint>","experiment_id":"<experiment>",`+serving("<definition>")+`}`),
	try("DELETE"+gateway+"endpoints/delete", `{"endpoint_id":"<new endpoint>"}`),
	try("POST"+gateway+"endpoints/models/attach",
		`{"endpoint_id":"<endpoint>","model_config":{"model_definition_id":"<new definition>","linkage_type":"FALLBACK","weight":1}}`),
	try("POST"+gateway+"endpoints/models/detach", `{"endpoint_id":"<new endpoint>","model_definition_id":"<definition>"}`),
	try("POST"+gateway+"endpoints/bindings/create", `{"endpoint_id":"<endpoint>","resource_type":"scorer","resource_id":"<name>"}`),
	try("DELETE"+gateway+"endpoints/bindings/delete", `{"endpoint_id":"<new endpoint>","resource_type":"scorer","resource_id":"<scorerID>"}`),
	try("GET"+gateway+"endpoints/bindings/list", `{"endpoint_id":"<endpoint>"}`).showing("<scorerID>"),
	try("GET"+gateway+"endpoints/bindings/list", `{"resource_id":"<scorerID>"}`).showing("<endpoint>"),
	try("POST"+gateway+"endpoints/set-tag", `{"endpoint_id":"<endpoint>","key":"k","value":"v"}`),
	try("DELETE"+gateway+"endpoints/delete-tag", `{"endpoint_id":"<endpoint>","key":"k"}`),

	try("POST"+gateway+"budgets/create", `{"target_scope":"<scope>",`+spend+`}`),
	try("POST"+gateway+"budgets/create", `{"target_scope":"ENDPOINT","target_value":"<endpoint>",`+spend+`}`),
	try("GET"+gateway+"budgets/get", `{"budget_policy_id":"<budget>"}`).showing("<mark>"),
	try("POST"+gateway+"budgets/update", `{"budget_policy_id":"<budget>","target_scope":"<scope>"}`),
	try("POST"+gateway+"budgets/update", `{"budget_policy_id":"<new budget>","target_scope":"ENDPOINT","target_value":"<endpoint>"}`),
	try("DELETE"+gateway+"budgets/delete", `{"budget_policy_id":"<new budget>"}`),
	try("GET"+gateway+"budgets/list | GET"+gateway+"budgets/windows", `{}`).showing("<budget>"),

	try("POST"+gateway+"guardrails/create",
		`{"name":"<name>","scorer_id":"<scorerID>","scorer_version":1,"stage":"BEFORE","action":"SANITIZATION","action_endpoint_id":"<endpoint>"}`),
	try("GET"+gateway+"guardrails/get", `{"guardrail_id":"<guardrail>"}`).showing("<mark>"),
	try("DELETE"+gateway+"guardrails/delete", `{"guardrail_id":"<new guardrail>"}`),
	try("GET"+gateway+"guardrails/list", `{}`).showing("<guardrail>"),
	try("POST"+gateway+"guardrails/add-to-endpoint", `{"endpoint_id":"<new endpoint>","guardrail_id":"<guardrail>"}`),
	try("DELETE"+gateway+"guardrails/remove-from-endpoint", `{"endpoint_id":"<new guardedEndpoint>","guardrail_id":"<guardrail>"}`),
	try("PATCH"+gateway+"guardrails/update-config", `{"endpoint_id":"<guardedEndpoint>","guardrail_id":"<guardrail>","execution_order":2}`),
	try("GET"+gateway+"guardrails/list-for-endpoint", `{"endpoint_id":"<guardedEndpoint>"}`).showing("<guardrail>"),

	try("GET /gateway/mlflow/v1/models", `{}`).showing("<openai>"),
	try("POST /gateway/{endpoint_name}/mlflow/invocations", `{"{endpoint_name}":"<openai>","body":{`+chat+`}}`).showing("<mark>"),
	try("POST /gateway/mlflow/v1/chat/completions | POST /gateway/openai/v1/chat/completions | POST /gateway/openai/v1/embeddings | "+
		"POST /gateway/openai/v1/responses | POST /gateway/openai/v1/responses/compact", `{"body":{"model":"<openai>",`+chat+`}}`).showing("<mark>"),
	try("POST /gateway/typesafe/v1/systemone", `{"body":{"model":"<typesafe>"}}`).showing("<mark>"),
	try("POST /gateway/anthropic/v1/messages", `{"body":{"model":"<anthropic>",`+chat+`}}`).showing("<mark>"),
	try("POST /gateway/gemini/v1beta/models/{endpoint_name}:generateContent | POST /gateway/gemini/v1beta/models/{endpoint_name}:streamGenerateContent",
		`{"{endpoint_name}":"<gemini>","body":{"contents":[]}}`).showing("<mark>"),
	try("POST /gateway/proxy/{endpoint_name}/{path...}", `{"{endpoint_name}":"<openai>","{path}":"chat/completions","body":{`+chat+`}}`).showing("<mark>"),

	try("POST 2.0/mlflow/webhooks", `{"name":"<name>",`+hook+`}`),
	try("GET 2.0/mlflow/webhooks", `{}`).showing("<webhook>"),
	try("GET 2.0/mlflow/webhooks/{webhook_id}", `{"{webhook_id}":"<webhook>"}`).showing("<mark>"),
	try("PATCH 2.0/mlflow/webhooks/{webhook_id}", `{"{webhook_id}":"<webhook>","name":"<name>"}`),
	try("DELETE 2.0/mlflow/webhooks/{webhook_id}", `{"{webhook_id}":"<new webhook>"}`),
	try("POST 2.0/mlflow/webhooks/{webhook_id}/test", `{"{webhook_id}":"<webhook>"}`).showing("chat.completion"),
}

const (
	server      = " 3.0/mlflow/mcp-servers/{name...}"
	plainSkill  = "3.0/mlflow/skills/{name}"
	orgSkill    = "3.0/mlflow/skills/@{organization}/{name}"
	inOrg       = `"{organization}":"org",`
	skillSource = `"source_type":"git","source":"<provider>/<mark>.git"`
)

// A new version makes its server or skill if the workspace has none of that name, so those
// samples have nothing to swap. Another team's of the same name is a case of its own.
var serverSamples = []sample{
	try("POST 3.0/mlflow/mcp-servers", `{"name":"example.test/<name>"}`),
	try("GET 3.0/mlflow/mcp-servers | GET 3.0/mlflow/mcp-servers/endpoints", `{}`).showing("<server>"),
	try("GET"+server+" | GET"+server+"/versions | GET"+server+"/endpoints", `{"{name}":"<server>"}`).showing("<mark>"),
	try("PATCH"+server, `{"{name}":"<server>","display_name":"d"}`),
	try("DELETE"+server, `{"{name}":"<new server>"}`),
	try("POST"+server+"/versions", `{"{name}":"<own server>","server_json":{"name":"<own server>","version":"0.1.0-<name>"}}`),
	try("GET"+server+"/versions/{version...}", `{"{name}":"<server>","{version}":"1.0.0"}`).showing("<mark>"),
	try("PATCH"+server+"/versions/{version...}", `{"{name}":"<server>","{version}":"1.0.0","tools":[]}`),
	try("DELETE"+server+"/versions/{version...}", `{"{name}":"<new server>","{version}":"1.0.0"}`),
	try("POST"+server+"/tags | POST"+server+"/versions/{version...}/tags", `{"{name}":"<server>","{version}":"1.0.0","key":"k","value":"v"}`),
	try("DELETE"+server+"/tags/{key...} | DELETE"+server+"/versions/{version...}/tags/{key...}",
		`{"{name}":"<new server>","{version}":"1.0.0","{key}":"k"}`),
	try("POST"+server+"/endpoints", `{"{name}":"<server>","server_version":"1.0.0","url":"<provider>"}`),
	try("GET"+server+"/endpoints/{endpoint_id}", `{"{name}":"<server>","{endpoint_id}":"<access>"}`).showing("<mark>"),
	try("PATCH"+server+"/endpoints/{endpoint_id}", `{"{name}":"<server>","{endpoint_id}":"<access>","transport_type":"sse"}`),
	try("DELETE"+server+"/endpoints/{endpoint_id}", `{"{name}":"<server>","{endpoint_id}":"<new access>"}`),
	try("POST"+server+"/aliases", `{"{name}":"<server>","alias":"next","version":"1.0.0"}`),
	try("GET"+server+"/aliases/{alias...}", `{"{name}":"<server>","{alias}":"best"}`).showing("<mark>"),
	try("DELETE"+server+"/aliases/{alias...}", `{"{name}":"<new server>","{alias}":"best"}`),
}

func catalogSamples() []sample {
	return slices.Concat(serverSamples, skillSamples(plainSkill, "", "skill"), skillSamples(orgSkill, inOrg, "orgSkill"), []sample{
		try("POST 3.0/mlflow/skills", `{"name":"<name>"}`),
		try("GET 3.0/mlflow/skills", `{}`).showing("<skill>"),
		try("POST 3.0/mlflow/skills/bulk-register", `{"skills":[{"name":"<name>",`+skillSource+`,"digest":"<hex><hex>"}]}`),
	})
}

func skillSamples(path, organization, kind string) []sample {
	path = " " + path
	with := func(how, more string) string {
		return `{` + organization + `"{name}":"<` + how + kind + `>"` + more + `}`
	}
	return []sample{
		try("GET"+path+" | GET"+path+"/versions | GET"+path+"/versions/{version} | GET"+path+"/aliases/{alias}",
			with("", `,"{version}":1,"{alias}":"best"`)).showing("<mark>"),
		try("PATCH"+path, with("", `,"description":"d"`)),
		try("DELETE"+path+" | DELETE"+path+"/versions/{version} | DELETE"+path+"/aliases/{alias} | "+
			"DELETE"+path+"/tags/{key...} | DELETE"+path+"/versions/{version}/tags/{key...}",
			with("new ", `,"{version}":1,"{alias}":"best","{key}":"k"`)),
		try("POST"+path+"/tags | POST"+path+"/versions/{version}/tags", with("", `,"{version}":1,"key":"k2","value":"v"`)),
		try("POST"+path+"/aliases", with("", `,"alias":"next","version":1`)),
		try("POST"+path+"/versions", with("own ", `,"body":{`+skillSource+`}`)),
		try("PATCH"+path+"/versions/{version}", with("new ", `,"{version}":1,"status":"active"`)),
	}
}
