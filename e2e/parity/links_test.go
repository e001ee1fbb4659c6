package parity_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const (
	newVersion = `POST model-versions/create {"name":%q,"source":%q,"run_id":%q}`
	newLogged  = `POST logged-models {"experiment_id":%q,"name":"m","source_run_id":%q}`
	logOutput  = `POST runs/outputs {"run_id":%q,"models":[{"model_id":%q}]}`
	logInput   = `POST runs/log-inputs {"run_id":%q,"models":[{"model_id":%q}]}`
)

func danglingLinks(t *testing.T, s *side) {
	experiment := s.NewExperiment("links")
	gone, uri, _ := newRunWithFile(s.Caller, experiment)
	s.Must(`POST registered-models/create {"name":"linked"}`)
	s.Must(newVersion, "linked", uri+"/model", gone)
	s.Must(`POST runs/delete {"run_id":%q}`, gone)
	var leftover leftover
	if s.gate != nil {
		leftover = s.leaveFilesBehind(t)
	}
	var args []string
	if s.mlflow.Workspaces {
		args = []string{"--all-workspaces"}
	}
	require.NoError(t, s.mlflow.GC(t.Context(), args...))
	// A new gate has not cached the run's owner.
	if s.gate != nil {
		s.Caller = rig.StartGate(t, s.mlflow, rig.GateConfig{}).Caller(t, rig.AEditor, rig.TeamA)
	}
	require.Equal(t, http.StatusNotFound, s.Do("GET runs/get?run_id="+gone).Status)

	for _, link := range [][2]string{{"models:/linked/1", gone}, {"runs:/placeholder/model", "placeholder"}, {"runs:/" + gone + "/model", gone}} {
		made := s.Must(newVersion, "linked", link[0], link[1])
		s.see("a version", []string{made.Text("model_version", "source"), made.Text("model_version", "run_id")})
	}
	s.seeOutcome("GET /model-versions/get-artifact?name=linked&version=3&path=weights")
	if s.since3() {
		madeUp := strings.Repeat("a", 32)
		s.see("a logged model", s.Must(newLogged, experiment, madeUp).Text("model", "info", "source_run_id"))
		s.see("an output", s.Must(logOutput, s.NewRun(experiment), "m-"+madeUp).Status)
		s.see("an input", s.Must(logInput, s.NewRun(experiment), "m-"+madeUp).Status)
	}
	if s.gate != nil {
		s.checkLinksOpenNothing(t, experiment, leftover)
	}
}

// A leftover is a run of team-b's that gc is about to remove, but not its files.
type leftover struct{ id, uri, folder string }

func (s *side) leaveFilesBehind(t *testing.T) leftover {
	b := s.neighbour(t)
	id, uri, folder := newRunWithFile(b, b.NewExperiment("leftover"))
	b.Must(`POST runs/delete {"run_id":%q}`, id)
	return leftover{id, uri, folder}
}

func (s *side) checkLinksOpenNothing(t *testing.T, experiment string, left leftover) {
	// As when gc has no access to the store.
	direct := s.mlflow.WorkspaceCaller(t, rig.TeamB)
	direct.Must("PUT %s/model/weights secret", left.folder)
	number := s.Must(newVersion, "linked", "runs:/"+left.id+"/model", left.id).Text("model_version", "version")
	s.Must(newVersion, "linked", "models:/linked/"+number, left.id)
	for _, line := range []string{"GET " + left.folder + "/model/weights", "GET /model-versions/get-artifact?name=linked&path=weights&version=" + number} {
		assert.NotContains(t, s.Do(line).Body, "secret", line)
	}
	s.refusedUnchanged(t, http.StatusForbidden, newVersion, "linked", left.uri+"/model", left.id)

	b := s.neighbour(t)
	theirExperiment := b.NewExperiment("theirs")
	theirs := b.NewRun(theirExperiment)
	s.refusedUnchanged(t, http.StatusNotFound, newVersion, "linked", "runs:/"+theirs+"/model", theirs)
	if s.since3() {
		s.refusedUnchanged(t, http.StatusNotFound, newLogged, experiment, theirs)
		theirModel := b.Field(fmt.Sprintf(newLogged, theirExperiment, theirs), "model", "info", "model_id")
		s.refusedUnchanged(t, http.StatusNotFound, logOutput, s.NewRun(experiment), theirModel)
	}
}

func copiedTags(t *testing.T, s *side) {
	const tags = `"tags":[{"key":"mlflow.namespace","value":"team-b"},{"key":"k","value":"v"}]`
	s.see("an experiment", s.Must(`POST experiments/create {"name":"copied",`+tags+`}`).Status)
	s.see("a model", s.Must(`POST registered-models/create {"name":"copied",`+tags+`}`).Status)
	s.see("a version", s.Must(`POST model-versions/create {"name":"copied","source":"runs:/r/m","run_id":"r",`+tags+`}`).Status)
	for _, line := range []string{
		"GET experiments/get-by-name?experiment_name=copied", "GET registered-models/get?name=copied", "GET model-versions/get?name=copied&version=1",
	} {
		stored := s.Must(line).Body
		assert.Contains(t, stored, `"v"`)
		if s.gate != nil {
			assert.NotContains(t, stored, rig.TeamB)
			assert.True(t, s.mlflow.Workspaces || strings.Contains(stored, `"value":"team-a"`), stored)
			assert.Equal(t, http.StatusNotFound, s.neighbour(t).Do(line).Status)
		}
	}
}

func localSources(t *testing.T, s *side) {
	folder := t.TempDir() + "/my files"
	root := "file://" + strings.ReplaceAll(folder, " ", "%20")
	direct := s.mlflow.Caller(t)
	var experiment string
	if s.mlflow.Workspaces {
		direct.Must(`PATCH /api/3.0/mlflow/workspaces/team-a {"default_artifact_root":%q}`, root)
		defer direct.Must(`PATCH /api/3.0/mlflow/workspaces/team-a {"default_artifact_root":""}`)
		experiment = s.NewExperiment("local")
	} else {
		experiment = direct.Must(`POST experiments/create {"name":"team-a.local","artifact_location":%q,`+
			`"tags":[{"key":"mlflow.namespace","value":"team-a"}]}`, root).Text("experiment_id")
	}
	run := s.NewRun(experiment)
	uri := s.Field("GET runs/get?run_id="+run, "run", "info", "artifact_uri")
	s.Must("POST /ajax-api/2.0/mlflow/upload-artifact?run_uuid=%s&path=model/weights local", run)
	s.Must(`POST registered-models/create {"name":"local"}`)
	path := strings.TrimPrefix(uri, "file://")
	for _, source := range []string{uri, path, "file:" + path, strings.ReplaceAll(path, "%20", " ")} {
		number := s.Must(newVersion, "local", source+"/model", run).Text("model_version", "version")
		s.see("its file", s.Must("GET /model-versions/get-artifact?name=local&path=weights&version="+number).Body)
	}
	if s.gate != nil {
		for _, source := range []string{"/elsewhere/" + run + "/artifacts", path + "/../../other", "/" + path, "file://host" + path} {
			s.refusedUnchanged(t, http.StatusForbidden, newVersion, "local", source, run)
		}
	}
}
