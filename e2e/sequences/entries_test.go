package sequences

import (
	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// An entryWork is a team's work on runs, logged models and traces.
type entryWork struct{ *team }

// addEntry records a new entry, and uploads its file.
func (m entryWork) addEntry(kind kind, id, uri string, in *experiment) {
	e := &entry{kind: kind, id: id, uri: uri, experiment: in, creator: m.team}
	m.addSecret(id)
	m.entries = append(m.entries, e)
	m.must(fileWork(m).upload(e.file()))
}

func (m entryWork) logRun() bool {
	e := pick(m.world, m.experiments, (*experiment).isActive)
	m.logRunIn(e, e.id)
	return true
}

func (m entryWork) logRunIn(e *experiment, experimentID string) {
	info := m.must(post(api2+"runs/create", fields{"experiment_id": experimentID, "tags": experimentWork(m).markerTags()})).at("run.info")
	id := info.Get("run_id").String()
	m.must(post(api2+"runs/log-batch", fields{
		"run_id": id, "params": experimentWork(m).markerTags(), "metrics": list(fields{"key": "loss", "value": 1, "timestamp": 1}),
	}))
	m.addEntry(kindRun, id, info.Get("artifact_uri").String(), e)
}

func (m entryWork) logModel() bool {
	if m.mlflow.Version == rig.MLflow2 { // It keeps a model in its run.
		return m.logRun()
	}
	e := pick(m.world, m.experiments, (*experiment).isActive)
	info := m.must(post(api2+"logged-models", fields{"experiment_id": e.id, "name": "model", "tags": experimentWork(m).markerTags()})).at("model.info")
	m.addEntry(kindLoggedModel, info.Get("model_id").String(), info.Get("artifact_uri").String(), e)
	return true
}

const traceFilesTag = "mlflow.artifactLocation"

func (m entryWork) logTrace() bool {
	e := pick(m.world, m.experiments, (*experiment).isActive)
	id := "tr-" + m.randomHex()
	got := m.must(m.startTrace(e.id, id))
	uri := got.at("trace.trace_info.tags").Map()[traceFilesTag]
	if m.mlflow.Version == rig.MLflow2 {
		id, uri = got.at("trace_info.request_id").String(), got.at(`trace_info.tags.#(key=="`+traceFilesTag+`").value`)
	}
	m.addEntry(kindTrace, id, uri.String(), e)
	assert.Contains(m.t, m.must(traceFile(id)).body, m.marker)
	return true
}

// startTrace ignores traceID on MLflow 2, which chooses it.
func (m entryWork) startTrace(experimentID, traceID string) request {
	if m.mlflow.Version == rig.MLflow2 {
		return post(api2+"traces", fields{"experiment_id": experimentID, "timestamp_ms": 1, "tags": experimentWork(m).markerTags()})
	}
	return post(api3+"traces", fields{"trace": fields{"trace_info": fields{
		"trace_id": traceID, "trace_location": traceLocation(experimentID), "tags": fields{"by": m.marker},
		"request_time": "2026-01-01T00:00:00Z", "execution_duration": "1s", "state": "OK",
	}}})
}

func traceLocation(experimentID string) fields {
	return fields{"type": "MLFLOW_EXPERIMENT", "mlflow_experiment": fields{"experiment_id": experimentID}}
}

func traceFile(id string) request {
	return get("/ajax-api/2.0/mlflow/get-trace-artifact", "request_id", id)
}

func searchTraces2(experimentIDs ...string) request {
	var query []string
	for _, id := range experimentIDs {
		query = append(query, "experiment_ids", id)
	}
	return get(api2+"traces", query...)
}

func searchTraces3(experimentIDs ...string) request {
	var locations []fields
	for _, id := range experimentIDs {
		locations = append(locations, traceLocation(id))
	}
	return post(api3+"traces/search", fields{"locations": locations})
}

func deleteTrace(experimentID, traceID string) request {
	return post(api2+"traces/delete-traces", fields{"experiment_id": experimentID, "request_ids": list(traceID)})
}

func (m entryWork) deleteEntry() bool {
	e := pick(m.world, m.entries, (*entry).isActive)
	if e == nil {
		return false
	}
	switch e.state = deleted; e.kind {
	case kindRun:
		m.must(post(api2+"runs/delete", fields{"run_id": e.id}))
	case kindLoggedModel:
		m.must(del(api2+"logged-models/"+e.id, fields{}))
	default:
		m.must(deleteTrace(e.experiment.id, e.id))
		e.state = gone
	}
	return true
}

func (m entryWork) restoreRun() bool {
	e := pick(m.world, m.entries, func(e *entry) bool { return e.kind == kindRun && e.state == deleted && e.experiment.isActive() })
	if e == nil {
		return false
	}
	m.must(post(api2+"runs/restore", fields{"run_id": e.id}))
	e.state = active
	return true
}
