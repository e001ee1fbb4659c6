package sequences

import (
	"maps"
	"net/url"

	"github.com/stretchr/testify/assert"
)

// A taggable has the requests that write and read one object's tags.
type taggable struct {
	set    func(key, value string) request
	delete func(key string) request
	read   request
}

// taggableOf returns an object's requests. A version's ID is that of its model.
func taggableOf(kind kind, id string) taggable {
	with := func(object, more fields) fields {
		maps.Copy(more, object)
		return more
	}
	inBody := func(object fields, set func(string, fields) request, setPath string, remove func(string, fields) request, removePath string) taggable {
		return taggable{
			set:    func(key, value string) request { return set(api2+setPath, with(object, tag(key, value))) },
			delete: func(key string) request { return remove(api2+removePath, with(object, fields{"key": key})) },
		}
	}
	var t taggable
	switch escaped := url.PathEscape(id); kind {
	case kindExperiment:
		t = inBody(fields{"experiment_id": id}, post, "experiments/set-experiment-tag", post, "experiments/delete-experiment-tag")
		t.read = get(api2+"experiments/get", "experiment_id", id)
	case kindRun:
		t = inBody(fields{"run_id": id}, post, "runs/set-tag", post, "runs/delete-tag")
		t.read = get(api2+"runs/get", "run_id", id)
	case kindTrace:
		t = inBody(nil, patch, "traces/"+escaped+"/tags", del, "traces/"+escaped+"/tags")
		t.read = get(api2 + "traces/" + escaped + "/info")
	case kindModel:
		t = inBody(fields{"name": id}, post, "registered-models/set-tag", del, "registered-models/delete-tag")
		t.read = get(api2+"registered-models/get", "name", id)
	case kindVersion:
		t = inBody(fields{"name": id, "version": "1"}, post, "model-versions/set-tag", del, "model-versions/delete-tag")
		t.read = get(api2+"model-versions/get", "name", id, "version", "1")
	case kindLoggedModel:
		t = inPath(api2+"logged-models/"+escaped, func(key, value string) any { return list(tag(key, value)) })
	case kindDataset:
		t = inPath(api3+"datasets/"+escaped, func(key, value string) any { return fields{key: value}.String() })
	}
	return t
}

func inPath(path string, encode func(key, value string) any) taggable {
	return taggable{
		set:    func(key, value string) request { return patch(path+"/tags", fields{"tags": encode(key, value)}) },
		delete: func(key string) request { return del(path+"/tags/"+url.PathEscape(key), fields{}) },
		read:   get(path),
	}
}

// pickID returns the ID or name of one of the team's active objects, or "".
func (m *team) pickID(kind kind) string {
	switch kind {
	case kindExperiment:
		return pick(m.world, m.experiments, (*experiment).isActive).id
	case kindModel, kindVersion:
		if r := pick(m.world, m.models, (*model).isActive); r != nil {
			return r.name
		}
	case kindDataset:
		if d := pick(m.world, m.datasets, (*dataset).isActive); d != nil {
			return d.id
		}
	default:
		if e := pick(m.world, m.entries, activeOfKind(kind)); e != nil {
			return e.id
		}
	}
	return ""
}

func (m *team) setTags() bool {
	for _, kind := range []kind{kindExperiment, kindRun, kindLoggedModel, kindTrace, kindModel, kindVersion, kindDataset} {
		if id := m.pickID(kind); id != "" {
			object, value := taggableOf(kind, id), m.randomHex()
			m.must(object.set(oneOf(m.world, "stage", "namespace", "größe", "стадия", "模型"), value))
			assert.Contains(m.t, m.must(object.read).body, value)
		}
	}
	return true
}

// misspellTags returns the action that writes reserved tags on an own object, in every spelling.
func misspellTags(kind kind) action {
	return action{"misspell the reserved tags of its own " + string(kind), func(m *team) bool {
		id := m.pickID(kind)
		if id == "" {
			return false
		}
		key, value := "mlflow.namespace", m.other().namespace
		if foreign := pick(m.world, m.other().entries, activeOfKind(kindTrace)); kind == kindTrace && foreign != nil {
			key, value = traceFilesTag, foreign.uri
		}
		object := taggableOf(kind, id)
		for _, misspell := range misspellings {
			m.try(object.set(misspell(key), value))
		}
		if kind == kindTrace {
			m.try(traceFile(id))
		}
		for _, misspell := range misspellings {
			m.try(object.delete(misspell(key)))
		}
		return true
	}}
}
