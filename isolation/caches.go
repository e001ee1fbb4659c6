package isolation

import (
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/table"
)

// caches holds what lookups and responses have told, for all requests.
type caches struct {
	// runOwners is for objects whose IDs MLflow makes at random. An experiment's can come back
	// after "mlflow gc". No key has the namespace, so that an ID's new owner replaces its old one.
	runOwners, experimentOwners *memo.Memo[object]
	traceOwners                 traceOwners
	lookups                     singleflight.Group
	// isPrompt has, by namespace and stored name, the models that were last seen to be the namespace's.
	isPrompt           *memo.Memo[bool]
	defaultExperiments *memo.Memo[string]
	// nowhere has the random IDs that no workspace has.
	nowhere *memo.Memo[struct{}]
	// orphanSources has the sources that point at a missing object's files, and downloadURIs
	// where the files of a copied version are.
	orphanSources *memo.Memo[[]artifacts.Address]
	downloadURIs  *memo.Memo[string]
	// modelFiles has, for each caller, the folders of the versions whose source holds some text.
	modelFiles *memo.Memo[[]modelFolder]
	// served has what each namespace's protected aliases serve. Its keys hold the namespace's count of
	// promotions, so that each leaves behind both the cached lists and those that are being fetched.
	served     *memo.Memo[[]servedFiles]
	promotions sync.Map
	// mlflowVersion has one entry, with an empty key.
	mlflowVersion *memo.Memo[string]
}

func newCaches() *caches {
	return &caches{
		runOwners:          memo.New[object](50_000, 5*time.Minute),
		experimentOwners:   memo.New[object](10_000, 10*time.Second),
		traceOwners:        traceOwners{entries: memo.NewCache[string, traceOwner](20_000)},
		isPrompt:           memo.New[bool](10_000, 5*time.Minute),
		defaultExperiments: memo.New[string](10_000, 10*time.Second),
		nowhere:            memo.New[struct{}](10_000, time.Hour),
		orphanSources:      memo.New[[]artifacts.Address](10_000, 10*time.Second),
		downloadURIs:       memo.New[string](50_000, 5*time.Minute),
		modelFiles:         memo.New[[]modelFolder](10_000, 10*time.Second),
		served:             memo.New[[]servedFiles](1000, 5*time.Second),
		mlflowVersion:      memo.New[string](1, time.Minute),
	}
}

func (c *caches) promotionsIn(namespace string) *atomic.Int64 {
	count, _ := c.promotions.LoadOrStore(strings.Clone(namespace), new(atomic.Int64))
	return count.(*atomic.Int64)
}

// No database takes one such ID for another, and none has a quote that could end a filter.
var generatedID = regexp.MustCompile(`^(tr-)?[0-9a-f]{32}$`)

func hasCachedOwner(key objectKey) bool {
	return key.kind == table.Experiment || kinds[key.kind].randomID || key.kind == table.Trace && generatedID.MatchString(key.id)
}

func (k objectKey) String() string { return string(k.kind) + "/" + k.id }

// owner returns an object, if it is known to be the namespace's.
func (c *caches) owner(namespace string, key objectKey) (o object, ok bool) {
	switch {
	case key.kind == table.Experiment:
		o, ok = c.experimentOwners.Get(key.id)
	case key.kind == table.Trace:
		o, ok = c.traceOwners.get(key.id)
	case kinds[key.kind].randomID:
		o, ok = c.runOwners.Get(key.String())
	}
	if !ok || o.namespace != namespace {
		return object{}, false
	}
	return o, true
}

// setOwner records what MLflow has said of an object, to a question that was asked at a time.
func (c *caches) setOwner(key objectKey, o object, asked time.Time) {
	switch {
	case key.kind == table.Experiment:
		c.experimentOwners.Put(strings.Clone(key.id), o)
	case key.kind == table.Trace && hasCachedOwner(key):
		c.traceOwners.put(strings.Clone(key.id), o, asked)
	case kinds[key.kind].randomID:
		c.runOwners.Put(key.String(), o)
	}
}

// forgetExperiment is for one that is renamed, or whose ID may be about to change hands.
func (c *caches) forgetExperiment(id string) { c.experimentOwners.Put(strings.Clone(id), object{}) }

// traceLifetime is short, since clients choose the IDs of traces: one that is deleted can come
// back in another namespace, through another replica.
const traceLifetime = 5 * time.Second

// traceOwners keeps the newest word on each trace. A lookup always comes before a trace is
// created, and finds none. That ends the old owner's entry, and no slower response brings it back.
type traceOwners struct {
	mu      sync.Mutex // makes one step of the comparison and the write
	entries *memo.Cache[string, traceOwner]
}

type traceOwner struct {
	object
	asked time.Time
}

func (t *traceOwners) get(id string) (object, bool) {
	entry, ok := t.entries.Get(id)
	return entry.object, ok
}

func (t *traceOwners) put(id string, o object, asked time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if newest, ok := t.entries.Get(id); !ok || !asked.Before(newest.asked) {
		t.entries.Put(id, traceOwner{o, asked}, asked.Add(traceLifetime))
	}
}
