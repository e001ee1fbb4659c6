package artifacts

import (
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/refusal"
)

// DeletesOnlyItsOwn reports whether MLflow can be asked to delete a, which h holds, as it is.
// Before 3.18, MLflow deletes from a bucket every key that starts with the path, so that
// "2" takes "20/…" with it.
func (h Holder) DeletesOnlyItsOwn(a Address) bool {
	return (h.Kind == InObject || h.Kind == InLocation) && a != h.Folder
}

// PlanDelete returns what to delete so that the namespace's files at a, which h holds, are
// gone, and no others are.
func (s Store) PlanDelete(h Holder, a Address) (targets []Address, err error) {
	if a == h.Folder { // Its neighbours are not the namespace's to list, and more can appear at any time.
		targets, _, err = s.planIn(a, "")
	} else {
		targets, _, err = s.planIn(a.Split())
	}
	if stored := h.Stored(a); stored != a {
		if entries, err := s.ReadDir(h.Folder.Join(string(h.Subfolder))); err != nil {
			return nil, err
		} else if len(entries) > 0 { // Some stores fail to delete what does not exist.
			targets = append(targets, stored)
		}
	}
	return targets, err
}

// A plan says how to delete the namespace's part of an entry.
type plan struct {
	// whole reports that all of it is the namespace's. Otherwise targets lists its parts that are.
	whole   bool
	targets []Address
}

// planIn plans for the entry of folder with that name, or for all if name is empty. whole
// reports that each of those is wholly the namespace's.
func (s Store) planIn(folder Address, name string) (targets []Address, whole bool, _ error) {
	entries, err := s.ReadDir(folder)
	if err != nil {
		return nil, false, err
	}
	var ours []Entry
	var others []string
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name, name) {
			continue
		}
		p, err := s.planFor(folder, entry)
		if err != nil {
			return nil, false, err
		}
		if !p.whole {
			others = append(others, entry.Name)
		}
		if name != "" && entry.Name != name {
			continue
		}
		if targets = append(targets, p.targets...); p.whole {
			ours = append(ours, entry)
		}
	}
	for _, entry := range ours {
		a := folder.Join(entry.Name)
		switch {
		case !slices.ContainsFunc(others, func(other string) bool { return strings.HasPrefix(other, entry.Name) }):
			targets = append(targets, a)
		case entry.IsDir:
			inside, _, err := s.planIn(a, "")
			if err != nil {
				return nil, false, err
			}
			targets = append(targets, inside...)
		default:
			return nil, false, cannotDelete(a.path, "its name starts that of a folder with files from outside the namespace")
		}
	}
	return targets, len(others) == 0, nil
}

func (s Store) planFor(folder Address, entry Entry) (plan, error) {
	a := folder.Join(entry.Name)
	if parent, name := a.Split(); parent != folder || name != entry.Name {
		return plan{}, cannotDelete(folder.path+"/"+entry.Name, "MLflow would take its name for another")
	}
	h, err := s.Resolve(a)
	isOurs := h.Writable() && h.Stored(a) == a
	if err != nil || h.Kind != InExperiment || !entry.IsDir || !isOurs && !h.MayBeMixed(a) {
		return plan{whole: isOurs}, err
	}
	targets, whole, err := s.planIn(a, "")
	if whole && isOurs {
		return plan{whole: true}, err
	}
	return plan{targets: targets}, err
}

func cannotDelete(path, why string) error {
	return refusal.Denied("mlgate deleted nothing, because it cannot delete %.200q safely: %s. "+
		"Ask an administrator to remove it from the artifact store.", path, why)
}
