package artifacts

import (
	"fmt"
	"maps"
	"slices"
)

// Overlaps describes each pair of locations, of different namespaces, of which one contains
// the other. With workspaces, MLflow keeps the paths in its own store apart by itself.
func Overlaps(locations map[string][]string, workspaces bool) []string {
	var found []string
	namespaces := slices.Sorted(maps.Keys(locations))
	for i, first := range namespaces {
		for _, second := range namespaces[i+1:] {
			for _, x := range locations[first] {
				for _, y := range locations[second] {
					a, b := Workspace("").URI(x), Workspace("").URI(y)
					if (a.Contains(b) || b.Contains(a)) && (!workspaces || !a.Proxied()) {
						found = append(found, fmt.Sprintf("%s of %s and %s of %s", WithoutSecrets(x), first, WithoutSecrets(y), second))
					}
				}
			}
		}
	}
	return found
}
