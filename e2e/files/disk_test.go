package files_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/isolation"
)

func TestOnSQLiteAndADisk(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{})
	// Each team's default experiment is made now, so that it takes no ID that a test waits for.
	first := newSite(t, mlflow)
	first.a.experiment()
	first.b.experiment()
	for _, test := range []struct {
		name string
		run  func(*testing.T, *site)
	}{
		{"a reused ID inherits nothing", testReusedID},
		{"a registered model outlives its experiment", testCollectedExperiment},
		{"a stored source is checked when it is followed", testStoredSources},
		{"what the first release stored still opens", testFirstRelease},
		{"many files cost no lookup each", testManyFiles},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, newSite(t, mlflow)) })
	}
}

// leftovers are what "mlflow gc" leaves of one of team-a's experiments.
type leftovers struct {
	experiment, trace   holder
	model               string
	weights, spans, raw string
}

func (s *site) leaveFiles() leftovers {
	l := leftovers{experiment: s.a.experiment()}
	model := s.a.loggedModel(l.experiment)
	l.trace, l.model = s.a.trace(l.experiment), s.a.register(model)
	l.weights, l.spans, l.raw = model.folder()+"/weights", l.trace.folder()+"/traces.json", l.experiment.folder()+"/raw.csv"
	s.a.put("secret", l.weights, l.spans, l.raw, s.a.run(l.experiment).folder()+"/f")
	return l
}

func (m team) versionFile(model, path string) rig.Response {
	return m.Do("GET /model-versions/get-artifact?name=%s&version=1&path=%s", model, path)
}

func testReusedID(t *testing.T, s *site) {
	first, second := s.leaveFiles(), s.leaveFiles()
	s.collect(t, s.a, first.experiment, second.experiment)
	require.Equal(t, first.experiment, s.b.experiment())
	// This one was made by the first release, which did not look at the folder.
	require.Equal(t, second.experiment, s.direct.experimentWith(ownedBy(rig.TeamB)))

	folder := first.experiment.folder()
	assert.Empty(t, s.b.list(folder))
	assert.NotContains(t, s.b.Do("GET %s/%s", artifacts, first.raw).Body, "secret")
	assert.Equal(t, http.StatusBadRequest, s.b.startTrace(first.experiment, first.trace.id).Status)
	assert.Equal(t, []string{"raw.csv"}, s.b.list(second.experiment.folder()))

	for _, l := range []leftovers{first, second} {
		s.assertShutOut(s.b, "secret", l.weights, l.spans,
			strings.Replace(l.weights, "/models/", "//models/", 1), strings.Replace(l.weights, "/models/", "/mod%2565ls/", 1))
		// The new experiment works like any other.
		model, trace := s.b.loggedModel(l.experiment), s.b.trace(l.experiment)
		theirs := []string{model.folder() + "/weights", trace.folder() + "/traces.json", l.experiment.folder() + "/mine.csv"}
		s.b.put("new", theirs...)
		s.b.assertReads("new", theirs...)
		assert.Equal(t, []string{model.id}, s.b.list(l.experiment.folder()+"/models"))
		assert.NotContains(t, s.a.Do("GET %s/%s", artifacts, theirs[2]).Body, "new")
	}
	s.b.assertReads("new", s.b.put("new", first.raw))
	assert.Equal(t, []string{"mine.csv", "models", "raw.csv", "traces"}, s.b.list(folder))

	for _, l := range []leftovers{first, second} {
		s.b.Must("DELETE %s/%s", artifacts, l.experiment.folder())
		assert.Empty(t, s.b.list(l.experiment.folder()))
		s.direct.assertReads("secret", l.weights, l.spans, first.raw)
		s.a.assertReads("secret", l.weights)
		assert.Equal(t, "secret", s.a.versionFile(l.model, "weights").Body)
	}
}

func testCollectedExperiment(t *testing.T, s *site) {
	kept, copied := s.leaveFiles(), s.leaveFiles()
	s.a.Must(`POST registered-models/create {"name":"copy"}`)
	s.a.Must(`POST model-versions/create {"name":"copy","source":"models:/%s/1"}`, copied.model)
	s.a.Must(`DELETE registered-models/delete {"name":%q}`, copied.model)
	s.collect(t, s.a, kept.experiment, copied.experiment)

	s = newSite(t, s.mlflow) // Another replica remembers nothing.
	assert.Equal(t, "secret\nsecret\n", s.sdk(t, "download", "models:/"+kept.model+"/1", "models:/copy/1"))
	assert.Equal(t, "secret", s.a.versionFile("copy", "weights").Body)
	s.assertShutOut(s.b, "secret", kept.weights, copied.weights, kept.spans, kept.raw)
	// The version opens its own files, for reading, and nothing else that was left.
	s.assertShutOut(s.a, "secret", kept.spans, kept.raw)
	assert.Equal(t, http.StatusNotFound, s.a.Do("PUT %s/%s changed", artifacts, kept.weights).Status)
	s.direct.assertReads("secret", kept.weights)
	s.direct.experiment() // Later tests get IDs with empty folders.
	s.direct.experiment()
}

// olderVersion returns the name of a model of team-a's, whose version has a source that MLflow
// no longer takes from a client.
func (s *site) olderVersion(t *testing.T, source string) string {
	name := rand.Text()
	stored := isolation.StoredName(rig.TeamA, name)
	s.direct.Must(`POST registered-models/create {"name":%q%s}`, stored, ownedBy(rig.TeamA))
	s.direct.Must(`POST model-versions/create {"name":%q,"source":"s3://placeholder/m"%s}`, stored, ownedBy(rig.TeamA))
	s.sql(t, "UPDATE model_versions SET source = ?, storage_location = ? WHERE name = ?", source, source, stored)
	return name
}

func testStoredSources(t *testing.T, s *site) {
	theirs, ours := s.b.experiment(), s.a.experiment()
	theirRun, ourRun := s.b.run(theirs), s.a.run(ours)
	file := s.b.put("secret", theirRun.folder()+"/f", theirs.folder()+"/f")
	s.a.put("ours", ourRun.folder()+"/f", ours.folder()+"/f")

	for source, path := range map[string]string{
		theirRun.uri:         "f",
		theirs.uri:           "f",
		"mlflow-artifacts:/": file,
		"mlflow-artifacts://mlflow:5000/" + theirRun.folder():        "f",
		"http://mlflow" + artifacts + "/" + theirRun.folder():        "f",
		s.mlflow.Dir + "/artifacts":                                  file,
		"file://" + s.mlflow.Dir + "/artifacts/" + theirRun.folder(): "f",
		ourRun.uri + "/../../../" + theirRun.folder():                "f",
	} {
		name := s.olderVersion(t, source)
		if !strings.Contains(source, "..") {
			require.Equal(t, "secret", s.direct.versionFile(isolation.StoredName(rig.TeamA, name), path).Body, source)
		}
		got := s.a.versionFile(name, path)
		assert.Equal(t, http.StatusForbidden, got.Status, source)
		assert.Contains(t, got.Body, "outside the namespace", source)
	}
	assert.Equal(t, http.StatusForbidden, s.a.versionFile(s.olderVersion(t, "runs:/"+theirRun.id), "f").Status)
	for _, source := range []string{ourRun.uri, ours.uri, "http://mlflow" + artifacts + "/" + ourRun.folder()} {
		assert.Equal(t, "ours", s.a.versionFile(s.olderVersion(t, source), "f").Body, source)
	}
}

func testFirstRelease(t *testing.T, s *site) {
	experiment := s.direct.experimentWith(ownedBy(rig.TeamA))
	elsewhere := s.direct.experimentWith(`,"artifact_location":"s3://elsewhere/a"` + ownedBy(rig.TeamA))
	run, hash := s.direct.run(experiment), strings.Repeat("0123abcd", 4)
	paths := []string{run.folder() + "/f", s.direct.loggedModel(experiment).folder() + "/f", s.direct.trace(experiment).folder() + "/f"}
	for _, loose := range []string{"notes.txt", "2024/1/data.csv", "1700000000000/9500000000000000000/f", "models/best.pkl", "traces/notes.txt", hash + "/blob", run.id + "/beside", "backup/" + hash + "/artifacts/f"} {
		paths = append(paths, experiment.folder()+"/"+loose)
	}
	s.direct.put("old", append(paths, elsewhere.id+"/notes.txt")...)

	s.a.assertReads("old", append(paths, elsewhere.id+"/notes.txt")...)
	s.assertShutOut(s.b, "old", append(paths, elsewhere.id+"/notes.txt")...)
	for _, folder := range []string{experiment.folder(), experiment.folder() + "/models", experiment.folder() + "/traces", elsewhere.id} {
		assert.JSONEq(t, s.direct.Must("GET %s?path=%s", artifacts, folder).Body, s.a.Must("GET %s?path=%s", artifacts, folder).Body)
	}
	s.a.put("new", paths...)
	s.direct.assertReads("new", paths...)
	s.a.Must("DELETE %s/%s", artifacts, experiment.folder())
	assert.Empty(t, s.direct.list(experiment.folder()))
}

func testManyFiles(t *testing.T, s *site) {
	experiment := s.a.experiment()
	for _, folder := range []string{s.a.run(experiment).folder(), s.a.loggedModel(experiment).folder()} {
		s.a.put("first", folder+"/first")
		const files = 20
		before := s.calls.Load()
		for i := range files {
			s.a.put("text", fmt.Sprintf("%s/%d/%032d", folder, i, i))
		}
		// What MLflow's server-info says may have to be asked again.
		assert.LessOrEqual(t, s.calls.Load()-before, int64(files+1))
	}
	// In a folder that was empty, loose files lie where MLflow alone would put them.
	s.direct.assertReads("loose", s.a.put("loose", experiment.folder()+"/notes.txt"))
}
