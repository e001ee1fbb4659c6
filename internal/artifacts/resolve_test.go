package artifacts_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/table"
)

func TestWhatHoldsAPath(t *testing.T) {
	for want, paths := range map[artifacts.HolderKind][]string{
		artifacts.InLocation: {"extra", "extra/20/f"},
		artifacts.InObject: {
			"2/" + ourRun, "2/" + ourRun + "/artifacts/20/" + theirRun + "/artifacts", "2/models/" + ourModel + "/artifacts/f", "2/traces/tr-1/artifacts",
		},
		artifacts.InExperiment: {
			"2", "2/20/f", "2/models/best.pkl", "2/traces/notes", "2/" + goneRun + "/blob", "2/copy/" + theirRun + "/artifacts/f",
			"3/traces/deleted/artifacts/f", "4/notes", "root/5/f",
		},
		artifacts.UnderID: {"5/f", "8/f"},
		artifacts.Orphan: {
			"9/models/" + goneModel + "/artifacts/f", "20/" + goneRun + "/artifacts", "2/models/" + goneModel + "/artifacts/f",
			"2//models/./" + goneModel + "/%2561rtifacts", "2/MODELS/" + goneModel + "/Artifacts", "4/models/" + goneModel + "/artifacts",
		},
		artifacts.Nothing: {
			"", "root", "20", "20/2/f", "20/8/f", "20/" + ourRun + "/artifacts", "20/" + theirRun + "/artifacts/f", "02/f", "9/f", "extra-b/f",
			"2/old/" + nestedRun + "/artifacts/f", "2/traces/gone/artifacts/f", "2/traces/tr-10/artifacts/f", "5/7/f", "6/f", "2/../20", "file:20/2/f",
		},
	} {
		for _, path := range paths {
			holder, err := newResolver().Resolve(noWorkspace.Path(path))
			require.NoError(t, err)
			assert.Equal(t, want, holder.Kind, path)
		}
	}
}

func TestAFailedLookupAllowsNothing(t *testing.T) {
	outage := errors.New("no answer")
	r := artifacts.Resolver{Lookup: func(_ table.Kind, id string) (artifacts.Object, error) { return objects[id], outage }}
	for _, path := range []string{"2/f", "2/" + ourRun + "/artifacts/f"} {
		holder, err := r.Resolve(noWorkspace.Path(path))
		assert.ErrorIs(t, err, outage)
		assert.Equal(t, artifacts.Nothing, holder.Kind)
	}
}

func TestWhichSourcesAreFollowed(t *testing.T) {
	for _, c := range []struct {
		workspace    artifacts.Workspace
		source, path string
		want         bool
	}{
		{"", proxied + "2/" + ourRun + "/artifacts/model", "MLmodel", true},
		{"", "https://host/base/api/2.0/mlflow-artifacts/artifacts/2/" + ourRun + "/artifacts", "f", true},
		{"", "s3://bucket/6/" + bucketRun + "/artifacts", "f", true},
		{"", "runs:/" + ourRun + "/model", "f", true},
		{"", "/srv/../art/9/traces/local/artifacts", "f", true},
		{"", "./mlruns/9/traces/relative/artifacts", "f", true},
		{"", "s3://given/a/model", "f", true},
		{"", proxied + "2", ourRun + "/artifacts/f", true},
		{"", proxied + "20/models/" + goneModel + "/artifacts", "f", true},
		{"team-a", "s3://bucket/workspaces/team-a/9/models/" + goneModel + "/artifacts", "f", true},

		{"", proxied + "2", "models/" + goneModel + "/artifacts/f", false},
		{"", proxied + "2/?", "models/" + goneModel + "/artifacts/f", false},
		{"", proxied + "4", "notes", false},
		{"", proxied + "2", "file:models/" + goneModel + "/artifacts/f", false},
		{"", proxied + "2", "%20models/" + goneModel + "/artifacts/f", false},
		{"", "http://h/api/2.0/mlflow-artifacts/artifacts/2/api/2.0/mlflow-artifacts/artifacts/", "models/" + goneModel + "/artifacts/f", false},
		{"", "/srv/../art/9/traces/local/artifacts/../..", "f", false},
		{"", proxied, "2/" + ourRun + "/artifacts/f", false},
		{"", proxied + "20?/2", "f", false},
		{"", proxied + "20/" + theirRun + "/artifacts", "f", false},
		{"", proxied + "2/%2e%2e/20", "f", false},
		{"", "runs:/" + theirRun, "f", false},
		{"", "runs:/" + ourRun + "/../..", "f", false},
		{"", "s3://bucket", "f", false},
		{"", "s3://bucket/destination/20/" + theirRun + "/artifacts", "f", false},
		{"", "s3://other/6/" + bucketRun + "/artifacts", "f", false},
		{"", "s3://given/ab", "f", false},
		{"", "models:/other/1", "f", false},
		{"", "dummy-source", "f", false},
		{"", "/", "etc/passwd", false},
		{"team-a", "s3://bucket/workspaces/team-b/9/models/" + goneModel + "/artifacts", "f", false},
	} {
		r := newResolver()
		r.Workspace = c.workspace
		got, err := r.MayFollow(c.source, c.path)
		require.NoError(t, err)
		assert.Equal(t, c.want, got, "%s and %s", c.source, c.path)
	}
}

func TestPathsInAWorkspace(t *testing.T) {
	team, older := artifacts.Workspace("team-a"), artifacts.Workspace(artifacts.DefaultWorkspace)
	assert.Equal(t, "workspaces/team-a/1/f", team.Path("1/f").Path())
	assert.Equal(t, team.Path("1/f"), team.URI(proxied+"workspaces/team-a/1/f"))
	assert.Equal(t, "1/f", older.Path("1/f").Path())
	assert.Equal(t, "workspaces/default/1", older.Path("workspaces/default/1").Path())
	for _, path := range []string{"workspaces", "workspaces/team-b/1", "./WORKSPACES/team-b", "workspaces/team-ab"} {
		assert.Zero(t, team.Path(path), path)
		assert.Zero(t, older.Path(path), path)
	}
}

func TestOverlappingLocations(t *testing.T) {
	locations := map[string][]string{
		"a": {"s3://user:secret@b/x", proxied + "same", "s3://b/own", "s3://b/own/inner"},
		"b": {"s3://user:secret@b/x/y/", proxied + "same/", "s3://b/own-b", "gs://b/own"},
	}
	assert.Equal(t, []string{"s3://b/x of a and s3://b/x/y/ of b", proxied + "same of a and " + proxied + "same/ of b"}, artifacts.Overlaps(locations, false))
	assert.Equal(t, []string{"s3://b/x of a and s3://b/x/y/ of b"}, artifacts.Overlaps(locations, true))
}

func TestALocationOpensOnlyWhatLiesUnderIt(t *testing.T) {
	const route = "/api/2.0/mlflow-artifacts/artifacts/"
	locations := []string{"https://models/a", "https://gate" + route + "extra", proxied + "extra"}
	for uri, want := range map[string]bool{
		"https://models/a/m": true, "https://gate" + route + "extra/m": true, proxied + "extra/m": true,
		"https://models/a" + route + "20": false, "https://models/ab": false, proxied + "extra/../20": false,
	} {
		assert.Equal(t, want, artifacts.InLocations(uri, locations), uri)
		got, err := artifacts.Resolver{Locations: locations, Lookup: newResolver().Lookup}.MayFollow(uri, "f")
		require.NoError(t, err)
		assert.Equal(t, want, got, uri)
	}
}

// An older version may still point at the folder of a run that is gone.
func TestWhereNoFileCanBeUploaded(t *testing.T) {
	for path, want := range map[string]bool{
		"3/f": true, "3/models/best.pkl": true, "3/" + goneRun + "/blob": true, "3/traces/deleted/artifacts/f": true, "4/models": true,
		"3": false, "3/models": false, "3/traces": false, "4": false,
		"3/" + goneRun + "/artifacts/f": false, "3/models/" + goneModel + "/artifacts/f": false,
	} {
		holder, err := newResolver().Resolve(noWorkspace.Path(path))
		require.NoError(t, err)
		require.True(t, holder.Writable(), path)
		assert.Equal(t, want, !holder.Vacated && !holder.NeedsFolderAt(noWorkspace.Path(path)), path)
	}
}

func TestOnePathCostsFewLookups(t *testing.T) {
	r, lookups := newResolver(), 0
	r.Lookup = func(table.Kind, string) (artifacts.Object, error) { lookups++; return artifacts.Object{}, nil }
	_, err := r.Resolve(noWorkspace.Path(strings.Repeat("1/", 1000)))
	require.NoError(t, err)
	assert.Equal(t, 16, lookups)
}
