package table

const onlyDatabricks = "Only Databricks serves this route, from tables that belong to no namespace."

var traceRows = []Row{
	post("3.0/mlflow/traces").needs(update, experiments).names(
		experiment("trace.trace_info.trace_location.mlflow_experiment.experiment_id"),
		trace("trace.trace_info.trace_id").mayBeNew().as(update),
		trace("trace.trace_info.assessments[].trace_id").optional().mayBeNew().as(update),
		NewRef(Assessment, "trace.trace_info.assessments[].assessment_id").optional(),
		NewRef(Assessment, "trace.trace_info.assessments[].overrides").optional(),
		assessmentName("trace.trace_info.assessments[].assessment_name"),
		tags("trace.trace_info.tags", Trace)).reveals(trace("trace.trace_info")),
	post("/v1/traces").needs(update, experiments).body(OTLP).
		names(experiment("header:X-Mlflow-Experiment-Id"), linkedRun("header:X-Mlflow-Run-Id").as(update)),
	get("3.0/mlflow/traces/get").needs(read, experiments).names(trace("trace_id")),
	get("3.0/mlflow/traces/{trace_id}").needs(read, experiments).names(theTrace()),
	get("3.0/mlflow/traces/batchGet").needs(read, experiments).
		names(trace("trace_ids[]"), experiment("experiment_ids[]").optional()),
	post("3.0/mlflow/traces/batchGetInfos").needs(read, experiments).
		names(trace("trace_ids[]"), experiment("experiment_ids[]").optional()),
	post("3.0/mlflow/traces/search").needs(list, experiments).
		names(experiment("locations[].mlflow_experiment.experiment_id")).reveals(trace("traces[]")),
	post("3.0/mlflow/traces/metrics").needs(list, experiments).names(experiment("experiment_ids[]")),
	post("3.0/mlflow/traces/calculate-filter-correlation").needs(list, experiments).names(experiment("experiment_ids[]")),
	post("3.0/mlflow/traces/delete-traces").needs(update, experiments).names(theExperiment(), childID("request_ids[]")),
	patch("3.0/mlflow/traces/{trace_id}/tags").needs(update, experiments).names(theTrace(), setTag(Trace)),
	del("3.0/mlflow/traces/{trace_id}/tags").needs(update, experiments).names(theTrace(), deleteTag("key", Trace)),
	post("2.0/mlflow/traces/link-to-run").needs(update, experiments).
		names(run("run_id"), trace("trace_ids[]").optional().as(update).awaited()),
	post("2.0/mlflow/traces/link-prompts").needs(update, experiments).names(trace("trace_id")),
	traceFile(get("3.0/mlflow/get-trace-artifact")),
	traceFile(get("2.0/mlflow/get-trace-artifact")),

	writeAssessment(post("3.0/mlflow/traces/{trace_id}/assessments")),
	writeAssessment(patch("3.0/mlflow/traces/{trace_id}/assessments/{assessment_id}")),
	get("3.0/mlflow/traces/{trace_id}/assessments/{assessment_id}").needs(read, experiments).names(theTrace()),
	del("3.0/mlflow/traces/{trace_id}/assessments/{assessment_id}").needs(update, experiments).names(theTrace()),

	// What the 2.x SDK and UI use.
	post("2.0/mlflow/traces").needs(update, experiments).names(theExperiment(), tags("tags", Trace)).reveals(trace("trace_info")),
	get("2.0/mlflow/traces").needs(list, experiments).names(experiment("experiment_ids[]")).reveals(trace("traces[]")),
	post("2.0/mlflow/traces/delete-traces").needs(update, experiments).names(theExperiment(), childID("request_ids[]")),
	patch("2.0/mlflow/traces/{request_id}").needs(update, experiments).names(trace("{request_id}"), tags("tags", Trace)),
	get("2.0/mlflow/traces/{request_id}/info").needs(read, experiments).names(trace("{request_id}")),
	patch("2.0/mlflow/traces/{request_id}/tags").needs(update, experiments).names(trace("{request_id}"), setTag(Trace)),
	del("2.0/mlflow/traces/{request_id}/tags").needs(update, experiments).
		names(trace("{request_id}"), deleteTag("key", Trace)),

	// MLflow registers these, but only to say that it does not implement them.
	get("2.0/mlflow/traces/{trace_id}").refused(onlyDatabricks),
	post("2.0/mlflow/traces/search").refused(onlyDatabricks),
	get("2.0/mlflow/traces/{trace_id}/assessments/{assessment_id}").refused(onlyDatabricks),
	post("2.0/mlflow/traces/{trace_id}/assessments").refused(onlyDatabricks),
	patch("2.0/mlflow/traces/{trace_id}/assessments/{assessment_id}").refused(onlyDatabricks),
	del("2.0/mlflow/traces/{trace_id}/assessments/{assessment_id}").refused(onlyDatabricks),
	get("2.0/mlflow/unified-traces").refused(onlyDatabricks),
	get("2.0/mlflow/get-online-trace-details").refused(onlyDatabricks),
}

func theTrace() Ref { return trace("{trace_id}") }

func traceFile(r Row) Row {
	return r.needs(read, experiments).streamed().names(trace("request_id"), relativePath("path"), NewRef(StoredTrace, "request_id"))
}

func writeAssessment(r Row) Row {
	return r.needs(update, experiments).
		names(theTrace(), trace("assessment.trace_id").optional().as(update), assessmentName("assessment.assessment_name"),
			childID("assessment.assessment_id"), childID("assessment.overrides"))
}

func childID(field string) Ref { return NewRef(ChildID, field).optional() }

func assessmentName(field string) Ref { return NewRef(AssessmentName, field).optional() }
