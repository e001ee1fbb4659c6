package main

import (
	"maps"
	"slices"

	"github.com/mlgate/mlgate/internal/artifacts"
)

// checkOverlaps finds the folders that lie in, or are, one of another owner's.
func (d *doctor) checkOverlaps(inventories []inventory, workspaces bool) {
	for _, overlap := range artifacts.Overlaps(d.gate.Isolation.Locations, workspaces) {
		d.warnf("Give each namespace a --location of its own.", "two namespaces can read and change each other's files, at %s", overlap)
	}
	type claim struct{ owner, what string }
	claims := map[artifacts.Address][]claim{}
	for _, inv := range inventories {
		for _, o := range inv.experiments() {
			at := inv.workspace.URI(o.Location)
			claims[at] = append(claims[at], claim{inv.owner(o), label(o)})
		}
	}
	experiments := maps.Clone(claims)
	for namespace, locations := range d.gate.Isolation.Locations {
		for _, uri := range locations {
			at := d.workspaceOf(namespace, workspaces).URI(uri)
			claims[at] = append(slices.Clip(claims[at]), claim{namespace, "the --location of " + namespace})
		}
	}
	var found []string
	for folder, inner := range experiments {
		for at, last := folder, (artifacts.Address{}); at != last; last, at = at, parentOf(at) {
			for _, outer := range claims[at] {
				if i := slices.IndexFunc(inner, func(c claim) bool { return c.owner != outer.owner }); i >= 0 && outer.owner != "" {
					found = append(found, inner[i].what+" in "+outer.what)
				}
			}
		}
	}
	if slices.Sort(found); len(found) > 0 {
		d.warnf("Give both to one namespace, or move the files. Runs and logged models stay apart, except under a --location.",
			"some experiments keep their files in a folder of another namespace: %s", sample(found))
	}
}

func parentOf(a artifacts.Address) artifacts.Address {
	parent, _ := a.Split()
	return parent
}

func (d *doctor) workspaceOf(namespace string, workspaces bool) artifacts.Workspace {
	switch {
	case !workspaces:
		return ""
	case namespace == d.gate.Isolation.DefaultWorkspace:
		return artifacts.DefaultWorkspace
	}
	return artifacts.Workspace(namespace)
}
