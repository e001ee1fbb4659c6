package table

// graphQL admits whoever could be allowed any one field.
func graphQL(r Row) Row {
	return r.needs(read, experiments).orAdmits(list, experiments, models, prompts).body(GraphQL)
}

// Each root field is checked as its REST twin is.
var graphQLTwins = map[string]string{
	"mlflowGetExperiment":                "GET 2.0/mlflow/experiments/get",
	"mlflowGetRun":                       "GET 2.0/mlflow/runs/get",
	"mlflowGetMetricHistoryBulkInterval": "GET 2.0/mlflow/metrics/get-history-bulk-interval",
	"mlflowListArtifacts":                "GET 2.0/mlflow/artifacts/list",
	"mlflowSearchRuns":                   "POST 2.0/mlflow/runs/search",
	"mlflowSearchDatasets":               "POST 2.0/mlflow/experiments/search-datasets",
	"mlflowSearchModelVersions":          "GET 2.0/mlflow/model-versions/search",
}

// GraphQLField returns the row for a root field of MLflow's GraphQL schema, or nil.
func GraphQLField(name string) *Row { return Named(graphQLTwins[name]) }
