"""Traces and their assessments."""

import mlflow
from transcript import SDK, SDK_3, await_prompt_links, pages, plain

MISSING_TRACE = "tr-" + "0" * 32


def search_traces(client, experiments, **kwargs):
    scope = {"locations" if SDK >= (3, 6) else "experiment_ids": list(experiments)}
    return client.search_traces(**scope, **kwargs)


def finished_trace(t, name, work=lambda: None):
    """Record a trace of two spans, wait until it is stored, and return its ID."""
    with mlflow.start_span(name) as root:
        root.set_inputs({"question": f"{name}: 数据 'x' 100%", "name": "team-a.x"})
        with mlflow.start_span("step", span_type="TOOL", attributes={"n": 2**62}):
            work()
        root.set_outputs("done")
    if SDK_3:
        mlflow.flush_trace_async_logging()
    await_prompt_links()
    return t.label(root.request_id, name)


def shown(trace):
    info = plain(trace.info)
    # Sizes count the digits of times and IDs.
    for key in ("mlflow.trace.sizeBytes", "mlflow.trace.sizeStats"):
        info.get("trace_metadata", {}).pop(key, None)
    spans = [(s.name, s.parent_id is None, s.status, s.attributes) for s in trace.data.spans]
    return {"info": info, "spans": spans}


def traces(t, client):
    experiment = t.label_experiment(mlflow.set_experiment("traces").experiment_id, "traces")
    ids = [finished_trace(t, f"trace-{n}") for n in range(3)]
    with mlflow.start_run(run_name="tracer") as run:
        run_id = t.label(run.info.run_id, "tracer")
        finished_trace(t, "in-a-run")
    t.see("tag", client.set_trace_tag, ids[0], "reviewed", "yes")
    t.see("tag another", client.set_trace_tag, ids[1], "reviewed", "no")
    t.see("untag", client.delete_trace_tag, ids[1], "reviewed")
    t.see("get", lambda: shown(client.get_trace(ids[0])))

    def search(experiments=(experiment,), **kwargs):
        return search_traces(client, experiments, **kwargs)

    def found(*args, **kwargs):
        return [trace.info.request_id for trace in search(*args, **kwargs)]

    t.see("search", lambda: [shown(trace) for trace in search()])
    for text in ["tags.reviewed = 'yes'", "name = 'trace-1'", "status = 'OK'"]:
        t.see(f"search {text}", found, filter_string=text)
    t.see("search by run", found, run_id=run_id)
    t.see("search experiment 0", found, ["0"])
    t.see("search a missing experiment", found, ["987654"])
    paging = {"order_by": ["timestamp_ms ASC"], "max_results": 3}
    t.see("pages", pages, search, lambda trace: trace.info.request_id, **paging)
    t.refused("bad filter", found, filter_string="colour = 'red'")
    t.refused("tag a missing one", client.set_trace_tag, MISSING_TRACE, "k", "v")
    if t.has("searching by span", "3.6"):
        t.see("search by span", found, filter_string="span.name = 'step'")
    if t.has("linking to a run", "3.4"):
        t.see("link to a run", client.link_traces_to_run, [ids[1]], run_id)
        t.see("search by the linked run", found, run_id=run_id)
    chosen = {"trace_ids" if SDK_3 else "request_ids": [ids[2]]}
    t.see("delete", client.delete_traces, experiment, **chosen)
    t.see("after deleting", found)


def assessments(t, client):
    t.label_experiment(mlflow.set_experiment("assessments").experiment_id, "assessments")
    trace_id = finished_trace(t, "assessed")
    on_trace = {"trace_id": trace_id}
    feedback = t.see("feedback", mlflow.log_feedback, **on_trace, name="good", value=0.5)
    t.label(feedback.assessment_id, "feedback")
    answer = {"name": "team-a.x", "n": [1, None]}
    expected = t.see("expect", mlflow.log_expectation, **on_trace, name="answer", value=answer)
    t.label(expected.assessment_id, "expectation")
    changed = mlflow.entities.Expectation(name="answer", value="it's 数据")
    t.see("update", mlflow.update_assessment, trace_id, expected.assessment_id, changed)
    override = {"assessment_id": feedback.assessment_id, "value": 1, "rationale": "better"}
    t.see("override", mlflow.override_feedback, **on_trace, **override)
    t.see("get", mlflow.get_assessment, trace_id, feedback.assessment_id)
    t.see("delete", mlflow.delete_assessment, trace_id, expected.assessment_id)
    t.refused("get when deleted", mlflow.get_assessment, trace_id, expected.assessment_id)
    t.refused("on a missing trace", mlflow.log_feedback, trace_id=MISSING_TRACE, value=1)

    def left():
        return sorted(client.get_trace(trace_id).info.assessments, key=lambda a: a.valid)

    t.see("the trace's", left)
