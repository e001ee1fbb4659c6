package table

import "github.com/mlgate/mlgate/access"

const (
	secrets     = access.GatewaySecrets
	definitions = access.GatewayModelDefinitions
	endpoints   = access.GatewayEndpoints
	budgets     = access.GatewayBudgets
	guardrails  = access.GatewayGuardrails
)

var gatewayRows = workspacesOnly("The AI gateway's objects",
	post("3.0/mlflow/gateway/secrets/create").needs(create, secrets),
	get("3.0/mlflow/gateway/secrets/get").needs(read, secrets).names(secret().optional()),
	post("3.0/mlflow/gateway/secrets/update").needs(update, secrets).names(secret()),
	del("3.0/mlflow/gateway/secrets/delete").needs(remove, secrets).names(secret()),
	get("3.0/mlflow/gateway/secrets/list").needs(list, secrets),

	// These four describe the server, and hold nobody's data.
	get("3.0/mlflow/gateway/secrets/config").needs(list, endpoints, definitions, secrets),
	get("3.0/mlflow/gateway/supported-providers").needs(list, endpoints, definitions, secrets),
	get("3.0/mlflow/gateway/supported-models").needs(list, endpoints, definitions, secrets),
	get("3.0/mlflow/gateway/provider-config").needs(list, endpoints, definitions, secrets),

	post("3.0/mlflow/gateway/model-definitions/create").needs(create, definitions).names(secret().as(read)),
	get("3.0/mlflow/gateway/model-definitions/get").needs(read, definitions).names(theDefinition()),
	get("3.0/mlflow/gateway/model-definitions/list").needs(list, definitions).names(secret().optional().as(read)),
	post("3.0/mlflow/gateway/model-definitions/update").needs(update, definitions).names(theDefinition(), secret().optional()),
	del("3.0/mlflow/gateway/model-definitions/delete").needs(remove, definitions).names(theDefinition()),

	post("3.0/mlflow/gateway/endpoints/create").needs(create, endpoints).names(usageExperiment(), configuredModels()),
	get("3.0/mlflow/gateway/endpoints/get").needs(read, endpoints).names(endpoint().optional()),
	post("3.0/mlflow/gateway/endpoints/update").needs(update, endpoints).names(endpoint(), usageExperiment(), configuredModels()),
	del("3.0/mlflow/gateway/endpoints/delete").needs(remove, endpoints).names(endpoint()),
	get("3.0/mlflow/gateway/endpoints/list").needs(list, endpoints).names(secret().optional().as(read)),
	post("3.0/mlflow/gateway/endpoints/models/attach").needs(update, endpoints).
		names(endpoint(), NewRef(ModelDefinition, "model_config.model_definition_id")),
	post("3.0/mlflow/gateway/endpoints/models/detach").needs(update, endpoints).names(endpoint(), theDefinition()),
	post("3.0/mlflow/gateway/endpoints/bindings/create").needs(update, endpoints).names(endpoint()),
	del("3.0/mlflow/gateway/endpoints/bindings/delete").needs(update, endpoints).names(endpoint()),
	get("3.0/mlflow/gateway/endpoints/bindings/list").needs(list, endpoints).names(endpoint().optional()),
	post("3.0/mlflow/gateway/endpoints/set-tag").needs(update, endpoints).names(endpoint()),
	del("3.0/mlflow/gateway/endpoints/delete-tag").needs(update, endpoints).names(endpoint()),

	post("3.0/mlflow/gateway/budgets/create").needs(create, budgets).names(NewRef(BudgetScope, "target_scope"), budgetTarget()),
	get("3.0/mlflow/gateway/budgets/get").needs(read, budgets).names(budget()),
	post("3.0/mlflow/gateway/budgets/update").needs(update, budgets).
		names(budget(), NewRef(BudgetScope, "target_scope").optional(), budgetTarget()),
	del("3.0/mlflow/gateway/budgets/delete").needs(remove, budgets).names(budget()),
	get("3.0/mlflow/gateway/budgets/list").needs(list, budgets),
	// MLflow adds the windows of global budgets, which sum up everyone's spending.
	get("3.0/mlflow/gateway/budgets/windows").needs(list, budgets).
		returns(NewRef(Budget, "windows[].budget_policy_id").pruned()),

	post("3.0/mlflow/gateway/guardrails/create").needs(create, guardrails).
		names(NewRef(ScorerID, "scorer_id"), NewRef(Endpoint, "action_endpoint_id").optional().as(read)),
	get("3.0/mlflow/gateway/guardrails/get").needs(read, guardrails).names(guardrail()),
	del("3.0/mlflow/gateway/guardrails/delete").needs(remove, guardrails).names(guardrail()),
	get("3.0/mlflow/gateway/guardrails/list").needs(list, guardrails),
	post("3.0/mlflow/gateway/guardrails/add-to-endpoint").needs(update, endpoints).names(endpoint(), guardrail()),
	del("3.0/mlflow/gateway/guardrails/remove-from-endpoint").needs(update, endpoints).names(endpoint(), guardrail()),
	patch("3.0/mlflow/gateway/guardrails/update-config").needs(update, endpoints).names(endpoint(), guardrail()),
	get("3.0/mlflow/gateway/guardrails/list-for-endpoint").needs(list, guardrails).names(endpoint().as(read)),
)

// These name their endpoint by a name, which MLflow looks up in the workspace alone.
var gatewayCallRows = workspacesOnly("The AI gateway's endpoints",
	get("/gateway/mlflow/v1/models").needs(list, endpoints),
	gatewayCall("/gateway/{endpoint_name}/mlflow/invocations"),
	gatewayCall("/gateway/mlflow/v1/chat/completions"),
	gatewayCall("/gateway/openai/v1/chat/completions"),
	gatewayCall("/gateway/openai/v1/embeddings"),
	gatewayCall("/gateway/openai/v1/responses"),
	gatewayCall("/gateway/openai/v1/responses/compact"),
	gatewayCall("/gateway/typesafe/v1/systemone"),
	gatewayCall("/gateway/anthropic/v1/messages"),
	gatewayCall("/gateway/gemini/v1beta/models/{endpoint_name}:generateContent"),
	gatewayCall("/gateway/gemini/v1beta/models/{endpoint_name}:streamGenerateContent"),
	gatewayCall("/gateway/proxy/{endpoint_name}/{path...}"),
)

func gatewayCall(path string) Row {
	return post(path).needs(create, access.GatewayEndpointUse).streamed()
}

func secret() Ref        { return NewRef(Secret, "secret_id") }
func theDefinition() Ref { return NewRef(ModelDefinition, "model_definition_id") }
func endpoint() Ref      { return NewRef(Endpoint, "endpoint_id") }
func guardrail() Ref     { return NewRef(Guardrail, "guardrail_id") }
func budget() Ref        { return NewRef(Budget, "budget_policy_id") }
func budgetTarget() Ref  { return NewRef(Endpoint, "target_value").optional() }

// An endpoint writes its traces into this experiment.
func usageExperiment() Ref { return theExperiment().optional().as(update) }

func configuredModels() Ref {
	return NewRef(ModelDefinition, "model_configs[].model_definition_id").optional()
}
