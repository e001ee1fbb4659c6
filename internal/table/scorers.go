package table

var scorerRows = []Row{
	post("3.0/mlflow/scorers/register").needs(update, experiments).names(theExperiment(), scorer("serialized_scorer")),
	get("3.0/mlflow/scorers/get").needs(read, experiments).names(theExperiment()),
	get("3.0/mlflow/scorers/versions").needs(list, experiments).names(theExperiment()),
	del("3.0/mlflow/scorers/delete").needs(update, experiments).names(theExperiment()),
	// With no experiment this lists everyone's, on one page.
	get("3.0/mlflow/scorers/list").needs(list, experiments).
		names(theExperiment().optional(), experiment("experiment_ids[]").optional().as(list)).
		returns(experiment("scorers[].experiment_id").pruned()),
	// A scorer cannot be looked up by its ID.
	get("3.0/mlflow/scorers/online-configs").needs(read, experiments).returns(experiment("configs[].experiment_id").pruned()),
	put("3.0/mlflow/scorers/online-config").needs(update, experiments).names(theExperiment(), NewRef(OnlineScorer, "name")),

	post("3.0/mlflow/scorer/invoke").needs(update, experiments).
		names(theExperiment(), trace("trace_ids[]").as(update), scorer("serialized_scorer"), scorerName("scorer_name")),
	post("3.0/mlflow/genai/evaluate/invoke").needs(update, experiments).
		names(theExperiment(), trace("trace_ids[]").as(update), scorer("serialized_scorers[]")),
}

func scorer(field string) Ref     { return NewRef(Scorer, field).optional() }
func scorerName(field string) Ref { return NewRef(ScorerName, field).optional() }
