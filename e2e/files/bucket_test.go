package files_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/isolation"
)

// This MLflow deletes every key that starts with the path that it is given.
func TestDeletingFromABucket(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Version: rig.MLflow2, S3: true})
	locations := func(cfg *isolation.Config) {
		cfg.Locations = map[string][]string{rig.TeamA: {"mlflow-artifacts:/extra"}, rig.TeamB: {"mlflow-artifacts:/extra-b"}}
	}
	s := newSite(t, mlflow, locations)
	ours := s.a.experiment()
	require.Equal(t, "2", ours.id)
	theirs := s.b.experiment()
	for !strings.HasPrefix(theirs.id, ours.id) {
		theirs = s.b.experiment()
	}
	stored := func(t *testing.T) map[string]string {
		files, err := mlflow.Bucket.Files()
		require.NoError(t, err)
		return files
	}
	theirFiles := []string{s.b.run(theirs).folder() + "/f", theirs.folder() + "/loose", "extra-b/f"}
	run := s.a.run(ours)
	// deletes checks that ours go, and nothing else.
	deletes := func(t *testing.T, s *site, remove func(), ours ...string) {
		t.Helper()
		s.b.put("theirs", theirFiles...)
		s.a.put("ours", ours...)
		want := stored(t)
		for _, path := range ours {
			require.Contains(t, want, rig.ProxiedPrefix+"/"+path)
			delete(want, rig.ProxiedPrefix+"/"+path)
		}
		remove()
		assert.Equal(t, want, stored(t))
	}

	t.Run("an experiment's folder and a location, with the SDK", func(t *testing.T) {
		s := newSite(t, mlflow, locations)
		deletes(t, s, func() { s.sdk(t, "delete", ours.uri, "mlflow-artifacts:/extra") }, run.folder()+"/f", "2/loose", "2/a/b/c", "extra/f", "extra/a/b")
	})
	t.Run("in every spelling", func(t *testing.T) {
		s := newSite(t, mlflow, locations)
		for _, spelling := range []string{"2", "2/", "2//", "2/%3F", "2/%253F", "2/;", "2%3F", "2/%2523", "2/%2509", "2%252F", "2/%252e"} {
			deletes(t, s, func() { s.a.Must("DELETE %s/%s", artifacts, spelling) }, run.folder()+"/f", "2/loose")
		}
	})
	t.Run("what lies below, as MLflow alone does", func(t *testing.T) {
		s := newSite(t, mlflow, locations)
		s.a.put("stays", "2/stays", run.folder()+"/stays")
		deletes(t, s, func() { s.a.Must("DELETE %s/2/data", artifacts) }, "2/data/a", "2/data/b/c")
		deletes(t, s, func() { s.a.Must("DELETE %s/2/notes.txt", artifacts) }, "2/notes.txt")
		deletes(t, s, func() { s.a.Must("DELETE %s/%s/sub", artifacts, run.folder()) }, run.folder()+"/sub/f")
	})
	t.Run("not another team's run that an older experiment keeps there", func(t *testing.T) {
		s := newSite(t, mlflow, locations)
		nested := s.direct.run(s.direct.experimentWith(`,"artifact_location":"mlflow-artifacts:/2/old"` + ownedBy(rig.TeamB)))
		file := s.direct.put("theirs", nested.folder()+"/f")
		s.a.Must("DELETE %s/2", artifacts)
		s.b.assertReads("theirs", file)
		s.assertShutOut(s.a, "theirs", file)
	})
}
