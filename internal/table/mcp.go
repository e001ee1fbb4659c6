package table

import "github.com/mlgate/mlgate/access"

const mcpServers = access.MCPServers

// A server's name holds a slash, so the order of these rows is MLflow's own. Names are
// looked up in the workspace alone.
var mcpRows = workspacesOnly("MCP servers",
	post("3.0/mlflow/mcp-servers").needs(create, mcpServers),
	get("3.0/mlflow/mcp-servers").needs(list, mcpServers),
	get("3.0/mlflow/mcp-servers/endpoints").needs(list, mcpServers),
	post("3.0/mlflow/mcp-servers/{name...}/versions/{version...}/tags").needs(update, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}/versions/{version...}/tags/{key...}").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}/versions/{version...}").needs(read, mcpServers),
	patch("3.0/mlflow/mcp-servers/{name...}/versions/{version...}").needs(update, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}/versions/{version...}").needs(update, mcpServers),
	post("3.0/mlflow/mcp-servers/{name...}/versions").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}/versions").needs(list, mcpServers),
	post("3.0/mlflow/mcp-servers/{name...}/endpoints").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}/endpoints/{endpoint_id}").needs(read, mcpServers),
	patch("3.0/mlflow/mcp-servers/{name...}/endpoints/{endpoint_id}").needs(update, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}/endpoints/{endpoint_id}").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}/endpoints").needs(list, mcpServers),
	post("3.0/mlflow/mcp-servers/{name...}/tags").needs(update, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}/tags/{key...}").needs(update, mcpServers),
	post("3.0/mlflow/mcp-servers/{name...}/aliases").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}/aliases/{alias...}").needs(read, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}/aliases/{alias...}").needs(update, mcpServers),
	get("3.0/mlflow/mcp-servers/{name...}").needs(read, mcpServers),
	patch("3.0/mlflow/mcp-servers/{name...}").needs(update, mcpServers),
	del("3.0/mlflow/mcp-servers/{name...}").needs(remove, mcpServers),
)
