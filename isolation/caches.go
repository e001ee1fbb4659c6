package isolation

import (
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/table"
)

// caches holds what lookups have found, for all requests.
type caches struct {
	// runOwners is for objects whose IDs MLflow makes at random. An experiment's can come back
	// after "mlflow gc". No key has the namespace, so that an ID's new owner replaces its old one.
	runOwners, experimentOwners *memo.Memo[object]
	defaultExperiments          *memo.Memo[string]
	// orphanSources has the sources that point at a missing object's files, and downloadURIs
	// where the files of a copied version are.
	orphanSources *memo.Memo[[]artifacts.Address]
	downloadURIs  *memo.Memo[string]
}

func newCaches() *caches {
	return &caches{
		runOwners:          memo.New[object](50_000, 5*time.Minute),
		experimentOwners:   memo.New[object](50_000, 10*time.Second),
		defaultExperiments: memo.New[string](10_000, 10*time.Second),
		orphanSources:      memo.New[[]artifacts.Address](10_000, 10*time.Second),
		downloadURIs:       memo.New[string](50_000, 5*time.Minute),
	}
}

func (c *caches) ownersOf(kind table.Kind) *memo.Memo[object] {
	switch {
	case kind == table.Experiment:
		return c.experimentOwners
	case kinds[kind].randomID:
		return c.runOwners
	}
	return nil
}

func (k objectKey) String() string { return string(k.kind) + "/" + k.id }

// owner returns an object, if it is known to be the namespace's.
func (c *caches) owner(namespace string, key objectKey) (object, bool) {
	if owners := c.ownersOf(key.kind); owners != nil {
		if o, ok := owners.Get(key.String()); ok && o.namespace == namespace {
			return o, true
		}
	}
	return object{}, false
}

func (c *caches) setOwner(key objectKey, o object) {
	if owners := c.ownersOf(key.kind); owners != nil {
		// Copies, so that the whole request or response is not kept alive.
		o.id, o.root, o.namespace, o.maker = strings.Clone(o.id), strings.Clone(o.root), strings.Clone(o.namespace), strings.Clone(o.maker)
		o.subfolder = artifacts.Subfolder(strings.Clone(string(o.subfolder)))
		owners.Put(key.String(), o)
	}
}

// forgetExperiment is for one whose ID may be about to change hands.
func (c *caches) forgetExperiment(id string) { c.setOwner(objectKey{table.Experiment, id}, object{}) }
