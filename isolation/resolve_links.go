package isolation

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// settleLinks looks further for those targets that a request links to, and a lookup has not found.
func (r *resolver) settleLinks(ctx context.Context, targets []target, objects []object) error {
	if r.scheme.workspace() != "" {
		if err := r.confirmAbsent(ctx, targets, objects); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(targets, func(t target) bool { return t.awaited }) {
		return r.awaitTraces(ctx, targets, objects)
	}
	return nil
}

// Some databases ignore case.
var randomID = regexp.MustCompile(`^(?i)(m-)?[0-9a-f]{32}$`)

// maxProbes bounds one request's lookups in other workspaces, but for those of its first link.
const maxProbes = 500

// confirmAbsent marks the links as foreign that name something in another workspace. From the
// namespace's own, such an object looks like one that does not exist.
func (r *resolver) confirmAbsent(ctx context.Context, targets []target, objects []object) error {
	var names []string
	probes := 0
	for i, t := range targets {
		if t.ifMissing != allowAbsent || objects[i].ownership != absent || !randomID.MatchString(t.id) {
			continue
		}
		key := objectKey{t.kind, t.id}
		if _, isNowhere := r.caches.nowhere.Get(key.String()); isNowhere {
			continue
		}
		if names == nil {
			var err error
			if names, err = r.workspaces(ctx); err != nil {
				return err
			}
		}
		if probes > 0 && probes+len(names) > maxProbes {
			return refusal.Invalid("The request links to too many runs or logged models that do not exist. Send them one at a time.")
		}
		probes += len(names)
		switch exists, err := r.existsIn(ctx, names, key); {
		case err != nil:
			return err
		case exists:
			objects[i] = object{ownership: foreign}
		default:
			r.caches.nowhere.Put(key.String(), struct{}{})
		}
	}
	return nil
}

func (r *resolver) workspaces(ctx context.Context) ([]string, error) {
	body, err := r.client.in("").fetch(ctx, call{path: api3 + "workspaces"})
	var names []string
	for _, workspace := range body.Get("workspaces").Items() {
		names = append(names, workspace.Get("name").Text())
	}
	return names, err
}

func (r *resolver) existsIn(ctx context.Context, workspaces []string, key objectKey) (bool, error) {
	lookup := kinds[key.kind].lookup(key.id)
	lookup.only = []string{"nothing"} // The status is enough.
	for _, name := range workspaces {
		if name == r.scheme.workspace() {
			continue
		}
		if body, err := r.client.in(name).fetchIfExists(ctx, lookup); body != nil || err != nil {
			return true, err
		}
	}
	return false, nil
}

// traceWait is twice as long as the SDK holds a finished trace back to export it with others.
const traceWait = 10 * time.Second

// awaitTraces asks again about the traces that a client links while it still exports them. It
// waits as long for a foreign one, which must look like one that never arrives.
func (r *resolver) awaitTraces(ctx context.Context, targets []target, objects []object) error {
	deadline := time.Now().Add(min(traceWait, r.cfg.Timeout/2))
	for pause := 50 * time.Millisecond; time.Now().Before(deadline); pause = min(2*pause, time.Second) {
		keys, hasAll := make([]objectKey, len(targets)), true
		for i, t := range targets {
			switch isOwned := objects[i].ownership == owned; {
			case t.awaited: // One that has arrived may change hands during the wait.
				keys[i], hasAll = objectKey{table.Trace, t.id}, hasAll && isOwned
			case !isOwned: // The request will be refused for this one.
				return nil
			}
		}
		if hasAll {
			return nil
		}
		if err := r.pause(ctx, pause); err != nil {
			return err
		}
		if err := r.findAll(ctx, keys, objects, true); err != nil {
			return err
		}
	}
	return nil
}
