package artifacts

import (
	"path"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/table"
)

// These say which files a write may reach. They err towards more, and ignore case as some file systems do.

func (a Address) lower() Address { return Address{a.store, strings.ToLower(a.path)} }

// MayContain is [Address.Contains] for any store.
func (a Address) MayContain(b Address) bool { return a.lower().Contains(b.lower()) }

// IsPrefixOf reports whether a delete of a may take b with it: see [Holder.DeletesOnlyItsOwn].
func (a Address) IsPrefixOf(b Address) bool {
	return a.store != "" && a.store == b.store && strings.HasPrefix(b.lower().path, a.lower().path)
}

// IsTraceFolder reports whether a is named like the folder of one trace.
func (a Address) IsTraceFolder() bool {
	return strings.EqualFold(path.Base(path.Dir(a.path)), tracesFolder)
}

// Reach is [Address.Join], but returns a itself for a path that MLflow may read in another way.
func (a Address) Reach(path string) Address {
	if joined := a.Join(path); joined != (Address{}) && !strippedStart.MatchString(decode(path)) {
		return joined
	}
	return a
}

// ReachByName returns where a file may go that MLflow puts in the folder a under the last part of
// path. Since 3.18 it finds that part by the rules of Windows, before and after decoding.
func (a Address) ReachByName(path string) []Address {
	decoded := decode(path)
	name := decoded[strings.LastIndexAny(decoded, `/\`)+1:]
	reached := []Address{a.Reach(path[strings.LastIndex(path, "/")+1:]), a.Reach(name)}
	for range 2 { // Each time it can drop a drive, as in "C:name".
		if _, rest, ok := strings.Cut(name, ":"); ok {
			name, reached = rest, append(reached, a.Reach(rest))
		}
	}
	if strings.Contains(strings.ToLower(decoded), "file:") { // It then drops a query too.
		reached = append(reached, a)
	}
	return reached
}

// Landmark returns a text that the source of each version with the file at a must hold, unless
// it names another object: the ID of the run or logged model on the way, or else the first folder.
func (w Workspace) Landmark(a Address) Candidate {
	found := candidates(a)
	if i := slices.IndexFunc(found, func(c Candidate) bool { return c.Kind == table.Run || c.Kind == table.LoggedModel }); i >= 0 {
		return found[i]
	}
	first, _, _ := strings.Cut(strings.TrimPrefix(a.path, WorkspacesFolder+"/"+string(w)+"/"), "/")
	return Candidate{ID: first}
}
