package artifacts

import (
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/table"
)

// An Object is what MLflow reports of an experiment, run, logged model or trace. The zero
// Object does not exist.
type Object struct {
	// Owned reports that it is in the namespace.
	Owned bool
	// Location is the URI of its files, whoever owns it.
	Location string
	// Maker is who made it, or its experiment, in a catalog.
	Maker     string
	Subfolder Subfolder
}

// A Resolver finds what holds a file, for one namespace.
type Resolver struct {
	Workspace Workspace
	// Locations are the URI prefixes that the operator has given to the namespace.
	Locations []string
	Lookup    func(kind table.Kind, id string) (Object, error)
}

// A Holder is the reason why a file is the namespace's, if there is one.
type Holder struct {
	Kind HolderKind
	// Folder is the holder's own, and contains the file.
	Folder Address
	// Maker and Subfolder are those of the holder's experiment.
	Maker     string
	Subfolder Subfolder
	// Missing is the object that an [Orphan] was kept for.
	Missing Candidate
}

// A HolderKind says how a file is held.
type HolderKind int

const (
	// Nothing of the namespace holds the file.
	Nothing HolderKind = iota
	// InLocation is under a prefix that the operator has given to the namespace.
	InLocation
	// InObject is in the folder of one of its runs, logged models or traces.
	InObject
	// InExperiment is in the folder of one of its experiments, and in that of no other object.
	InExperiment
	// UnderID is in a top-level folder that only has the ID of one of its [Unchecked]
	// experiments. The first release accepted uploads there, so they can still be read.
	UnderID
	// Orphan was kept for a run or logged model that no longer exists. It may be read by a
	// namespace with a model version that points at it.
	Orphan
)

// Writable reports whether the namespace may change the file.
func (h Holder) Writable() bool {
	return h.Kind == InLocation || h.Kind == InObject || h.Kind == InExperiment
}

// Stored returns where the file that a client knows as a is kept.
func (h Holder) Stored(a Address) Address {
	if h.Kind != InExperiment || !h.Subfolder.IsShared() {
		return a
	}
	return h.Folder.Join(string(h.Subfolder)).Join(a.below(h.Folder))
}

// Resolve returns what holds a.
func (r Resolver) Resolve(a Address) (Holder, error) {
	if location, ok := r.location(a); ok {
		return Holder{Kind: InLocation, Folder: location}, nil
	}
	// An object comes before an experiment, since experiments can be given one location.
	var experiments []Candidate
	var missing Candidate
	var claimable bool
	for _, c := range candidates(a) {
		if c.Kind == table.Experiment {
			experiments = append(experiments, c)
			continue
		}
		o, err := r.Lookup(c.Kind, c.ID)
		switch isHere := r.Workspace.URI(o.Location) == c.Folder.Join(filesFolder); {
		case err != nil || isHere && !o.Owned:
			return Holder{}, err
		case isHere:
			return Holder{Kind: InObject, Folder: c.Folder, Maker: o.Maker}, nil
		case o.Owned && c.Kind != table.Trace: // Only a trace's ID can have been someone else's.
		case missing.ID == "" && c.hasFilesAt(a):
			// One that exists elsewhere may have these very files, under another URI.
			missing, claimable = c, o.Location == "" && c.Kind != table.Trace
		}
	}
	holder, err := r.experiment(experiments)
	switch {
	case err != nil:
		return Holder{}, err
	case missing.ID == "", holder.Kind != Nothing && (holder.Subfolder == Exclusive || !missing.isIn(holder.Folder)):
		return holder, nil
	case !claimable:
		return Holder{}, nil
	}
	return Holder{Kind: Orphan, Folder: missing.Folder, Missing: missing}, nil
}

// location returns the widest of the namespace's locations that contains a.
func (r Resolver) location(a Address) (widest Address, ok bool) {
	for _, uri := range r.Locations {
		location := r.Workspace.URI(uri)
		// Only this spelling of MLflow's own store is checked for a folder that MLflow uses itself.
		if location.Proxied() && !strings.HasPrefix(uri, ProxiedScheme) {
			continue
		}
		if location.Contains(a) && (!ok || location.Contains(widest)) {
			widest, ok = location, true
		}
	}
	return widest, ok
}

// experiment returns the innermost candidate that has its files there, unless any such is foreign.
func (r Resolver) experiment(candidates []Candidate) (holder Holder, _ error) {
	for _, c := range candidates {
		o, err := r.Lookup(c.Kind, c.ID)
		switch isHere := r.Workspace.URI(o.Location) == c.Folder; {
		case err != nil || isHere && !o.Owned:
			return Holder{}, err
		case isHere:
			holder = Holder{Kind: InExperiment, Folder: c.Folder, Maker: o.Maker, Subfolder: o.Subfolder}
		case o.Owned && o.Subfolder == Unchecked && c.Folder == r.Workspace.Path(c.ID):
			holder = Holder{Kind: UnderID, Folder: c.Folder, Maker: o.Maker}
		}
	}
	return holder, nil
}

// MayFollow reports whether MLflow may serve the file at path below a source that is stored
// with one of the namespace's objects. A source from before mlgate can point anywhere.
func (r Resolver) MayFollow(source, path string) (bool, error) {
	if slices.ContainsFunc(r.Locations, func(location string) bool { return IsUnder(source, location) }) {
		return true, nil
	}
	if rest, ok := strings.CutPrefix(source, "runs:/"); ok {
		id, _, _ := strings.Cut(rest, "/")
		run, err := r.Lookup(table.Run, id)
		return run.Owned && !HasDotDot(rest), err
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
