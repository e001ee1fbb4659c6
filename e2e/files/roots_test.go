//go:build slow

package files_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/isolation"
)

// assertWorks stores a file for each kind of holder in an experiment, and returns their paths.
func (s *site) assertWorks(t *testing.T, m team, experiment holder) []string {
	t.Helper()
	run, model := m.run(experiment), m.loggedModel(experiment)
	paths := []string{run.folder() + "/weights", model.folder() + "/weights", m.trace(experiment).folder() + "/weights", experiment.folder() + "/weights"}
	m.put("secret", paths...)
	m.assertReads("secret", paths...)
	assert.Equal(t, []string{"weights"}, m.list(run.folder()))
	assert.Equal(t, "secret", m.Must("GET /get-artifact?run_id=%s&path=weights", run.id).Body)
	assert.Equal(t, "secret", m.versionFile(m.register(model), "weights").Body)
	m.Must("DELETE %s/%s", artifacts, m.put("spare", run.folder()+"/spare"))
	assert.Equal(t, []string{"weights"}, m.list(run.folder()))
	return paths
}

// One folder of the root is named like an experiment of team-b's.
func TestARootWithFolders(t *testing.T) {
	s := newSite(t, rig.StartMLflow(t, rig.MLflowConfig{S3: true, Flags: []string{"--default-artifact-root", "mlflow-artifacts:/1/experiments"}}))
	require.Equal(t, "1", s.direct.experimentWith(ownedBy(rig.TeamB)).id)
	experiment := s.a.experiment()
	require.Equal(t, "1/experiments/"+experiment.id, experiment.folder())

	paths := s.assertWorks(t, s.a, experiment)
	folder := s.a.run(experiment).folder()
	assert.Contains(t, s.a.Must(`POST %smpu/create/%s {"path":"big","num_parts":1}`, proxyAPI, folder).Body, folder+"/big")
	assert.Contains(t, s.a.Must("GET %spresigned/%s", proxyAPI, paths[0]).Text("url"), paths[0])

	s.assertShutOut(s.b, "secret", paths...)
	for _, above := range []string{"1", "1/experiments", "1/exp"} {
		assert.NotEqual(t, http.StatusOK, s.b.Do("DELETE %s/%s", artifacts, above).Status, above)
	}
	s.a.assertReads("secret", paths...)
}

func TestTheDefaultWorkspace(t *testing.T) {
	s := newSite(t, rig.StartMLflow(t, rig.MLflowConfig{Workspaces: true}), func(cfg *isolation.Config) { cfg.DefaultWorkspace = rig.TeamA })
	experiment := s.a.experiment()
	require.Equal(t, "workspaces/default/"+experiment.id, experiment.folder())
	paths := s.assertWorks(t, s.a, experiment)

	// As it is for an experiment from before workspaces were turned on.
	old := s.direct.experiment()
	old.uri = "mlflow-artifacts:/" + old.id
	s.sql(t, "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", old.uri, old.id)
	s.a.assertReads("old", s.direct.put("old", s.direct.run(old).folder()+"/f", old.id+"/f"), old.id+"/f")
	paths = append(paths, s.assertWorks(t, s.a, old)...)
	s.assertShutOut(s.b, "secret", paths...)

	theirs := s.assertWorks(t, s.b, s.b.experiment())
	for _, path := range []string{"w", "workspaces", "workspaces/team-b", "%252e/workspaces", theirs[0]} {
		assert.NotEqual(t, http.StatusOK, s.a.Do("DELETE %s/%s", artifacts, path).Status, path)
	}
	s.b.assertReads("secret", theirs...)
}
