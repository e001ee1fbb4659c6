package artifacts_test

import (
	"maps"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	ourRun     = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	theirRun   = "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
	nestedRun  = "cccccccccccccccccccccccccccccccc"
	goneRun    = "dddddddddddddddddddddddddddddddd"
	bucketRun  = "eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee"
	ourModel   = "m-" + ourRun
	goneModel  = "m-" + goneRun
	reuseModel = "m-" + nestedRun

	noWorkspace artifacts.Workspace = ""
	proxied                         = artifacts.ProxiedScheme
)

// objects is what MLflow reports, by ID. Experiment 2 is from the first release, 3 had an
// empty folder, and 4 has the ID of an earlier one.
var objects = map[string]artifacts.Object{
	"2":  {Owned: true, Location: proxied + "2"},
	"3":  {Owned: true, Location: proxied + "3", Subfolder: artifacts.Exclusive},
	"4":  {Owned: true, Location: proxied + "4", Subfolder: "mlgate-x"},
	"5":  {Owned: true, Location: "mlflow-artifacts://host/root/5"},
	"6":  {Owned: true, Location: "s3://bucket/6", Subfolder: "mlgate-y"},
	"7":  {Location: proxied + "5/7"},
	"8":  {Owned: true, Location: proxied},
	"20": {Location: proxied + "20"},

	ourRun:     {Owned: true, Location: proxied + "2/" + ourRun + "/artifacts"},
	theirRun:   {Location: proxied + "20/" + theirRun + "/artifacts"},
	nestedRun:  {Location: proxied + "2/old/" + nestedRun + "/artifacts"},
	bucketRun:  {Owned: true, Location: "s3://bucket/6/" + bucketRun + "/artifacts"},
	ourModel:   {Owned: true, Location: proxied + "2/models/" + ourModel + "/artifacts"},
	reuseModel: {Owned: true, Location: proxied + "4/models/" + reuseModel + "/artifacts"},
	"tr-1":     {Owned: true, Location: proxied + "2/traces/tr-1/artifacts"},
	"local":    {Owned: true, Location: "/srv/../art/9/traces/local/artifacts"},
	"relative": {Owned: true, Location: "./mlruns/9/traces/relative/artifacts"},
	"tr-10":    {Owned: true, Location: proxied + "3/traces/tr-10/artifacts"},
}

func newResolver() artifacts.Resolver {
	return artifacts.Resolver{
		Locations: []string{proxied + "extra", "s3://given/a/"},
		Lookup:    func(_ table.Kind, id string) (artifacts.Object, error) { return objects[id], nil },
	}
}

// A bucket lists by folder and deletes by prefix. Its values say whose each key is.
type bucket map[string]bool

const ours, theirs = true, false

func newBucket() bucket {
	return bucket{
		"2/" + ourRun + "/artifacts/f": ours, "2/models/" + ourModel + "/artifacts/f": ours, "2/traces/tr-1/artifacts/f": ours,
		"2/notes": ours, "2/m/f": ours, "2/old/mine": ours, "2/models/best.pkl": ours,
		"2/models/" + goneModel + "/artifacts/f": theirs, "2/traces/tr-10/artifacts/f": theirs,
		"2/old/" + nestedRun + "/artifacts/f": theirs, "2/" + goneRun + "/artifacts/f": theirs,
		"20/f": theirs, "20/" + theirRun + "/artifacts/f": theirs,
		"3/traces/deleted/artifacts/f": ours, "3/notes": ours, "30/f": theirs,
		"4/models/" + reuseModel + "/artifacts/f": ours, "4/mlgate-x/notes": ours, "4/mlgate-x/models/best.pkl": ours,
		"4/notes": theirs, "4/data/f": theirs, "4/traces/old/artifacts/f": theirs, "4/models/" + goneModel + "/artifacts/f": theirs,
		"extra/f": ours, "extra/a/b": ours, "extra-b/f": theirs,
	}
}

func (b bucket) store() artifacts.Store {
	return artifacts.Store{Resolver: newResolver(), ReadDir: func(folder artifacts.Address) ([]artifacts.Entry, error) {
		var entries []artifacts.Entry
		for _, key := range slices.Sorted(maps.Keys(b)) {
			if rest, ok := strings.CutPrefix(key, folder.Path()+"/"); ok {
				name, _, isDir := strings.Cut(rest, "/")
				entries = append(entries, artifacts.Entry{Name: name, IsDir: isDir})
			}
		}
		return slices.Compact(entries), nil
	}}
}

func (b bucket) deletePrefix(prefix string) {
	maps.DeleteFunc(b, func(key string, _ bool) bool { return strings.HasPrefix(key, prefix) })
}
