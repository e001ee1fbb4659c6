package artifacts

import (
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/table"
)

// MLflow takes these off the start of a path.
var strippedStart = regexp.MustCompile(`^(?i:[\x00- ]|file:)`)

// MayFollow reports whether MLflow may serve the file at path below a source that is stored
// with one of the namespace's objects. A source from before mlgate can point anywhere.
func (r Resolver) MayFollow(source, path string) (bool, error) {
	if InLocations(source, r.Locations) {
		return true, nil
	}
	if rest, ok := strings.CutPrefix(source, "runs:/"); ok {
		id, _, _ := strings.Cut(rest, "/")
		run, err := r.Lookup(table.Run, id)
		return run.Owned && !HasDotDot(rest), err
	}
	if strippedStart.MatchString(decode(path)) {
		return false, nil
	}
	root := r.Workspace.URI(source)
	file := root.Join(path)
	for _, a := range []Address{root, file} {
		holder, err := r.Resolve(a)
		if err != nil || holder.Kind == Nothing || holder.Stored(a) != a || holder.Kind == Orphan && !r.mayClaim(root, holder) {
			return false, err
		}
	}
	return true, nil
}

// mayClaim reports whether a source makes an orphan the namespace's.
func (r Resolver) mayClaim(source Address, orphan Holder) bool {
	// From a workspace, another's objects look missing too, and MLflow confines only its own store.
	confined := r.Workspace == "" || source.Proxied() || strings.Contains(source.path, WorkspacesFolder+"/"+string(r.Workspace)+"/")
	return confined && orphan.Folder.Contains(source)
}
