package ssar

import (
	"crypto/rand"
	"maps"
	"sync"
	"time"
)

const (
	// An API server authorizes from a cache of its own, which may see a change later than mlgate
	// does. So for settleTime after a change, a decision is kept only for unsettledLifetime.
	settleTime        = 5 * time.Second
	unsettledLifetime = 250 * time.Millisecond
)

// A view is what one unbroken watch knows of the cluster. It is safe for concurrent use.
type view struct {
	lifetime time.Duration // of a decision

	mu           sync.RWMutex
	trustedUntil map[collection]time.Time
	namespaces   namespaceIndex
	rbacIndex
	// clusterEpoch holds in the namespaces that have no later one in epochs.
	clusterEpoch epoch
	epochs       map[string]epoch
}

// An epoch is the time between two changes. Its ID is part of a decision's key, so a change
// leaves behind both the cached decisions and the access reviews in flight.
type epoch struct {
	id    string
	start time.Time
}

func newView(lifetime time.Duration) *view {
	return &view{lifetime: lifetime, trustedUntil: map[collection]time.Time{}, rbacIndex: newRBACIndex(), epochs: map[string]epoch{}}
}

// read calls f with the view locked, unless some change may be missing from it. It reports whether it did.
func (v *view) read(f func()) bool {
	v.mu.RLock()
	defer v.mu.RUnlock()
	now := time.Now()
	for _, of := range watched {
		if !now.Before(v.trustedUntil[of]) {
			return false
		}
	}
	f()
	return true
}

// epochOf returns a namespace's epoch, and when a decision that is asked for now must end. The view must be locked.
func (v *view) epochOf(namespace string) (id string, expires time.Time) {
	e, ok := v.epochs[namespace]
	if !ok {
		e = v.clusterEpoch
	}
	now := time.Now()
	if now.Sub(e.start) < settleTime {
		return e.id, now.Add(min(v.lifetime, unsettledLifetime))
	}
	return e.id, now.Add(v.lifetime)
}

// trust records that the changes to a collection will arrive for so much longer.
func (v *view) trust(of collection, d time.Duration) {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := time.Now()
	if !now.Before(v.trustedUntil[of]) { // Anything may have changed in the gap.
		v.startEpoch("")
	}
	v.trustedUntil[of] = now.Add(d)
	// An epoch can go once it has settled, and the decisions from before it have expired.
	maps.DeleteFunc(v.epochs, func(_ string, e epoch) bool { return now.Sub(e.start) > max(v.lifetime, settleTime) })
}

// apply records that an object was added, modified or deleted.
func (v *view) apply(of collection, o object, deleted bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch of {
	case namespaces:
		v.startEpoch(o.Metadata.Name)
		if v.namespaces.remove(o); !deleted {
			v.namespaces.put(o)
		}
	case roleBindings, clusterRoleBindings:
		v.startEpoch(o.Metadata.Namespace)
		if v.bindings.remove(o); !deleted {
			v.bindings.put(o)
		}
	case roles, clusterRoles:
		v.startEpoch(o.Metadata.Namespace)
		if v.roles.remove(o); !deleted {
			v.roles.put(o)
		}
	}
}

// startEpoch drops the decisions of a namespace, or of all if it is "".
func (v *view) startEpoch(namespace string) {
	e := epoch{rand.Text(), time.Now()}
	if namespace == "" {
		v.clusterEpoch, v.epochs = e, map[string]epoch{}
	} else {
		v.epochs[namespace] = e
	}
}
