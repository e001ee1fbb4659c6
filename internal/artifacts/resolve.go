package artifacts

import (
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
	// Experiment is the ID of the one that it is, or is in.
	Experiment string
	// Maker is who made it, or its experiment, in a catalog.
	Maker     string
	Subfolder Subfolder
}

// A Resolver finds what holds a file, for one namespace.
type Resolver struct {
	Workspace Workspace
	// Locations are the URI prefixes that the operator has given to the namespace.
	Locations []string
	// Exclusive reports that whatever is left in the folder of one of the namespace's
	// experiments is the caller's to see, as it is in a workspace that is no catalog.
	Exclusive bool
	Lookup    func(kind table.Kind, id string) (Object, error)
}

// A Holder is the reason why a file is the namespace's, if there is one.
type Holder struct {
	Kind HolderKind
	// Folder is the holder's own, and contains the file.
	Folder Address
	// Experiment is the ID of the holder's experiment. Maker and Subfolder are that experiment's.
	Experiment string
	Maker      string
	Subfolder  Subfolder
	// Missing is the object that an [Orphan] was kept for.
	Missing Candidate
	// Vacated marks the files of a missing run or logged model in an [Exclusive] folder. None
	// may be added: a version of another namespace can still point there.
	Vacated bool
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

// NeedsFolderAt reports whether a file at a would, on a disk, be in the way of this experiment's
// objects, and of those of the next with its ID.
func (h Holder) NeedsFolderAt(a Address) bool {
	name := strings.ToLower(h.Stored(a).below(h.Folder))
	return h.Kind == InExperiment && (a == h.Folder || name == modelsFolder || name == tracesFolder)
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
			return Holder{Kind: InObject, Folder: c.Folder, Experiment: o.Experiment, Maker: o.Maker}, nil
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
	case missing.ID == "", holder.Kind != Nothing && !missing.isIn(holder.Folder):
		return holder, nil
	case holder.Subfolder == Exclusive:
		holder.Vacated = missing.Kind != table.Trace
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
			holder = Holder{Kind: InExperiment, Folder: c.Folder, Experiment: o.Experiment, Maker: o.Maker, Subfolder: o.Subfolder}
			if r.Exclusive {
				holder.Subfolder = Exclusive
			}
		case o.Owned && o.Subfolder == Unchecked && c.Folder == r.Workspace.Path(c.ID):
			holder = Holder{Kind: UnderID, Folder: c.Folder, Experiment: o.Experiment, Maker: o.Maker}
		}
	}
	return holder, nil
}
