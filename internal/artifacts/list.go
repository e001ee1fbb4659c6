package artifacts

import (
	"encoding/json"
	"slices"
	"strings"
)

// An Entry is a file or folder in a listing.
type Entry struct {
	Name  string      `json:"path"`
	IsDir bool        `json:"is_dir"`
	Size  json.Number `json:"file_size,omitempty"`
}

// A Store lists and deletes in folders where the namespace's files can lie beside others'.
type Store struct {
	Resolver
	// ReadDir lists a folder of MLflow's own store. One that does not exist is empty.
	ReadDir func(Address) ([]Entry, error)
}

// MayBeMixed reports whether a listing of a, which h holds, can show what h does not hold.
func (h Holder) MayBeMixed(a Address) bool {
	return (h.Kind == InExperiment || h.Kind == UnderID) && h.Subfolder != Exclusive && leadsToObjects(a, h.Folder)
}

// List returns the namespace's entries of a folder that h holds.
func (s Store) List(h Holder, folder Address) ([]Entry, error) {
	entries, err := s.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var visible []Entry
	for _, entry := range entries {
		if ok, err := s.isVisible(folder.Join(entry.Name), entry.IsDir); err != nil {
			return nil, err
		} else if ok {
			visible = append(visible, entry)
		}
	}
	if h.Stored(folder) == folder {
		return visible, nil
	}
	loose, err := s.ReadDir(h.Stored(folder))
	visible = append(visible, loose...)
	slices.SortStableFunc(visible, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(visible, func(a, b Entry) bool { return a.Name == b.Name }), err
}

func (s Store) isVisible(a Address, isDir bool) (bool, error) {
	h, err := s.Resolve(a)
	if err != nil || !isDir || !h.MayBeMixed(a) {
		return h.Kind != Nothing && h.Kind != Orphan && h.Stored(a) == a, err
	}
	entries, err := s.ReadDir(a)
	if err != nil {
		return false, err
	}
	for _, entry := range entries {
		if ok, err := s.isVisible(a.Join(entry.Name), entry.IsDir); ok || err != nil {
			return ok, err
		}
	}
	return false, nil
}
