package table

// The names of the rows that the gate answers itself, wholly or in part.
const (
	Page          = "GET /"
	Health        = "GET /health"
	ServerInfo    = "GET 3.0/mlflow/server-info"
	Namespaces    = "GET 2.0/mlflow/namespaces"
	Workspaces    = "GET 3.0/mlflow/workspaces"
	Workspace     = "GET 3.0/mlflow/workspaces/{workspace_name}"
	GetTelemetry  = "GET 3.0/mlflow/ui-telemetry"
	PostTelemetry = "POST 3.0/mlflow/ui-telemetry"
	Deployments   = "GET 2.0/mlflow/gateway-proxy"
)

const (
	workspacesAreNamespaces = "Workspaces follow Kubernetes namespaces. Ask an administrator to change the namespace."
	assistantRunsTools      = "The assistant runs tools on the server, outside any namespace."
	demoHasFixedNames       = "MLflow's sample data is written on the server, past every check of permissions."
)

var serverRows = []Row{
	get("/").signedIn(),
	get("/static-files/{path...}").public(),
	get("/build/{filename...}").public(),
	get("/health").public(),
	get("/version").public(),
	get("3.0/mlflow/server-info").public(),
	// Before workspaces, the UI asked here which kind of store the server has.
	get("/server-info").public(),
	get("3.0/mlflow/ui-telemetry").public(),
	post("3.0/mlflow/ui-telemetry").public(),

	get("2.0/mlflow/namespaces").signedIn(),
	get("3.0/mlflow/workspaces").signedIn(),
	get("3.0/mlflow/workspaces/{workspace_name}").signedIn(),
	post("3.0/mlflow/workspaces").refused(workspacesAreNamespaces),
	patch("3.0/mlflow/workspaces/{workspace_name}").refused(workspacesAreNamespaces),
	del("3.0/mlflow/workspaces/{workspace_name}").refused(workspacesAreNamespaces),

	get("2.0/mlflow/gateway-proxy").signedIn(),
	post("2.0/mlflow/gateway-proxy").refused("A deployments server is shared by every namespace."),

	post("3.0/mlflow/demo/generate").refused(demoHasFixedNames),
	post("3.0/mlflow/demo/delete").refused(demoHasFixedNames),

	post("3.0/mlflow/assistant/message").refused(assistantRunsTools),
	get("3.0/mlflow/assistant/sessions/{session_id}/stream").refused(assistantRunsTools),
	patch("3.0/mlflow/assistant/sessions/{session_id}").refused(assistantRunsTools),
	post("3.0/mlflow/assistant/sessions/{session_id}/permission").refused(assistantRunsTools),
	post("3.0/mlflow/assistant/sessions/{session_id}/tool-result").refused(assistantRunsTools),
	get("3.0/mlflow/assistant/providers").refused(assistantRunsTools),
	get("3.0/mlflow/assistant/providers/{provider}/health").refused(assistantRunsTools),
	get("3.0/mlflow/assistant/providers/{provider}/models").refused(assistantRunsTools),
	get("3.0/mlflow/assistant/config").refused(assistantRunsTools),
	put("3.0/mlflow/assistant/config").refused(assistantRunsTools),
	post("3.0/mlflow/assistant/skills/install").refused(assistantRunsTools),

	graphQL(get("/graphql")),
	graphQL(post("/graphql")),
}
