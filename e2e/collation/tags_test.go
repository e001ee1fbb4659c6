package collation_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// An object holds the requests that read it, and that set and delete its tag @.
type object struct {
	get, set, remove string
	// name is what the requests call a model or prompt.
	name     string
	reserved []string
}

// newObjects creates an object of each kind that has tags, in team-a.
func (s site) newObjects(name string) []object {
	const namespace, isPrompt, tag = "mlflow.namespace", "mlflow.prompt.is_prompt", `"key":"@","value":"team-b"`
	experiment := s.teamA.NewExperiment(name)
	run := s.teamA.NewRun(experiment)
	trace := s.teamA.Field(`POST traces {"experiment_id":"`+experiment+`","timestamp_ms":1}`, "trace_info", "request_id")
	s.teamA.Must(`POST registered-models/create {"name":"` + name + `","tags":[{"key":"` + isPrompt + `","value":"true"}]}`)
	s.teamA.Must(`POST model-versions/create {"name":"` + name + `","source":"dummy-source"}`)
	objects := []object{{
		get:      "GET runs/get?run_id=" + run,
		set:      `POST runs/set-tag {"run_id":"` + run + `",` + tag + `}`,
		remove:   `POST runs/delete-tag {"run_id":"` + run + `","key":"@"}`,
		reserved: []string{"mlflow.user", "descope.email"},
	}, {
		get:      "GET traces/" + trace + "/info",
		set:      `PATCH traces/` + trace + `/tags {` + tag + `}`,
		remove:   `DELETE traces/` + trace + `/tags {"key":"@"}`,
		reserved: []string{"mlflow.artifactLocation"},
	}, {
		get:    "GET registered-models/get?name=" + name,
		set:    `POST registered-models/set-tag {"name":"` + name + `",` + tag + `}`,
		remove: `DELETE registered-models/delete-tag {"name":"` + name + `","key":"@"}`,
		name:   name, reserved: []string{namespace, isPrompt},
	}, {
		get:    "GET model-versions/get?version=1&name=" + name,
		set:    `POST model-versions/set-tag {"name":"` + name + `","version":"1",` + tag + `}`,
		remove: `DELETE model-versions/delete-tag {"name":"` + name + `","version":"1","key":"@"}`,
		name:   name, reserved: []string{namespace, isPrompt},
	}}
	if s.mlflow.Version == rig.MLflow2 {
		return objects
	}
	dataset := s.teamA.Field(`POST /api/3.0/mlflow/datasets/create {"name":"`+name+`"}`, "dataset", "dataset_id")
	model := s.teamA.Field(`POST logged-models {"experiment_id":"`+experiment+`"}`, "model", "info", "model_id")
	return append(objects, object{
		get:      "GET experiments/get?experiment_id=" + experiment,
		set:      `POST experiments/set-experiment-tag {"experiment_id":"` + experiment + `",` + tag + `}`,
		remove:   `POST experiments/delete-experiment-tag {"experiment_id":"` + experiment + `","key":"@"}`,
		reserved: []string{namespace, "mlgate.default"},
	}, object{
		get:      "GET /api/3.0/mlflow/datasets/" + dataset,
		set:      `PATCH /api/3.0/mlflow/datasets/` + dataset + `/tags {"tags":"{\"@\":\"team-b\"}"}`,
		remove:   `DELETE /api/3.0/mlflow/datasets/` + dataset + `/tags/@`,
		reserved: []string{namespace},
	}, object{
		get:    "GET logged-models/" + model,
		set:    `PATCH logged-models/` + model + `/tags {"tags":[{` + tag + `}]}`,
		remove: `DELETE logged-models/` + model + `/tags/@`,
	})
}

func withKey(request, key string) string {
	if strings.HasSuffix(request, "/@") {
		key = url.PathEscape(key)
	}
	return strings.Replace(request, "@", key, 1)
}

// bypassing returns one of o's requests as MLflow itself takes it.
func (s site) bypassing(o object, request string) string {
	if o.name == "" {
		return request
	}
	return strings.Replace(request, o.name, s.storedName(o.name), 1)
}

// lookalikes returns spellings of key that one of the two collations takes for it.
func lookalikes(key string) []string {
	fullWidth := strings.Map(func(r rune) rune { return r - 'a' + 'ａ' }, key)
	spellings := []string{fullWidth, strings.Replace(key, "l", "ł", 1), strings.Replace(key, "e", "é", 1) + " "}
	if strings.Contains(key, "s") {
		spellings = append(spellings, strings.Replace(key, "s", "ß", 1))
	}
	return spellings
}

func testLookalikes(t *testing.T, s site) {
	for _, o := range s.newObjects("guarded") {
		before := s.direct.Must(s.bypassing(o, o.get)).Body
		for _, reserved := range o.reserved {
			keys := lookalikes(reserved)
			if strings.Contains(o.set, "datasets") { // MLflow does not limit the length of their keys.
				keys = append(keys, reserved+strings.Repeat(" ", 4000), strings.Repeat("\u200b", 1300)+reserved)
			}
			for _, key := range keys {
				for _, request := range []string{withKey(o.set, key), withKey(o.remove, key)} {
					got := s.teamA.Do(request)
					assert.Equal(t, http.StatusBadRequest, got.Status, "%.200s", request)
					assert.Contains(t, got.Body, "is reserved", "%.200s", request)
				}
			}
		}
		assert.Equal(t, before, s.direct.Must(s.bypassing(o, o.get)).Body)
	}
	if s.mlflow.Version != rig.MLflow2 {
		assert.NotContains(t, s.teamB.Must("GET /api/3.0/mlflow/datasets/search").Body, "guarded")
	}
}

func testOtherScripts(t *testing.T, s site) {
	for _, o := range s.newObjects("worldly") {
		for _, key := range []string{"模型.版本", "точность", "précision", "ölçü.birim", strings.Repeat("模型版本", 5)} {
			s.teamA.Must(withKey(o.set, key))
			assert.Contains(t, s.teamA.Must(o.get).Body, "team-b", key)
			s.teamA.Must(withKey(o.remove, key))
			assert.NotContains(t, s.teamA.Must(o.get).Body, "team-b", key)
		}
	}
}

// A tag may be older than the rule that refuses its key.
func testStoredLookalikes(t *testing.T, s site) {
	const key = "mlflow.namespaceж" // No collation takes it for the reserved key.
	for _, o := range s.newObjects("older") {
		s.direct.Must(s.bypassing(o, withKey(o.set, key)))
		assert.Contains(t, s.teamA.Must(o.get).Body, "team-b")
		s.teamA.Must(withKey(o.remove, key))
		assert.NotContains(t, s.teamA.Must(o.get).Body, "team-b")

		got := s.teamA.Do(withKey(o.set, key))
		assert.Equal(t, http.StatusBadRequest, got.Status, o.set)
	}
}
