package table

// A job belongs to the experiment that its parameters name.
var jobRows = []Row{
	get("3.0/mlflow/jobs/{job_id}").needs(read, experiments).names(theJob()),
	patch("3.0/mlflow/jobs/cancel/{job_id}").needs(update, experiments).names(theJob()),
	get("3.0/jobs/{job_id}").needs(read, experiments).names(theJob()),
	patch("3.0/jobs/cancel/{job_id}").needs(update, experiments).names(theJob()),
	post("3.0/jobs/search").needs(list, experiments).returns(experiment("jobs[].params.experiment_id").pruned()),
	post("3.0/jobs/").refused("A job with free parameters could name any object. Use the route made for that job."),

	// The job adds a version to the prompt.
	post("3.0/mlflow/prompt-optimization/jobs").needs(update, experiments).names(
		theExperiment(), NewRef(PromptURI, "source_prompt_uri").as(update),
		dataset("config.dataset_id").optional(), scorerName("config.scorers[]"),
		NewRef(OptimizerConfig, "config.optimizer_config_json").optional()).
		returns(promptURIs("job")...),
	searchOptimizations(get("3.0/mlflow/prompt-optimization/jobs/search")),
	searchOptimizations(post("3.0/mlflow/prompt-optimization/jobs/search")),
	get("3.0/mlflow/prompt-optimization/jobs/{job_id}").needs(read, experiments).
		names(theJob()).returns(promptURIs("job")...),
	post("3.0/mlflow/prompt-optimization/jobs/{job_id}/cancel").needs(update, experiments).
		names(theJob()).returns(promptURIs("job")...),
	del("3.0/mlflow/prompt-optimization/jobs/{job_id}").needs(update, experiments).names(theJob()).having(DiscardsJobRun),
}

func theJob() Ref { return NewRef(Job, "{job_id}") }

func searchOptimizations(r Row) Row {
	return r.needs(list, experiments).names(theExperiment()).returns(promptURIs("jobs[]")...)
}

func promptURIs(job string) []Ref {
	return []Ref{NewRef(PromptURI, job+".source_prompt_uri"), NewRef(PromptURI, job+".optimized_prompt_uri")}
}
