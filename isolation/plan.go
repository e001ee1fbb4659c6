package isolation

import (
	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/filter"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A plan is what one round of a request or response names, and where. It is plain data.
type plan struct {
	// object is the ID or name of what the request is about, as the client wrote it.
	object string
	// startsRequest marks the round whose first target is that object.
	startsRequest bool
	// permissions are needed whatever the targets turn out to be.
	permissions []permission
	targets     []target
	added       map[objectKey]bool
	// usesDefault asks for the ID of the namespace's default experiment, which is made if need be.
	// showsDefault asks for it only if there is one.
	usesDefault, showsDefault bool

	// edits are for a request, and so are repeats.
	edits   []edit
	repeats []repeat
	// shown are the objects of a response. dropped are the elements to remove from its lists,
	// besides those that targets stand for.
	shown   []shownObject
	lists   []*jsontree.Value
	dropped []*jsontree.Value
	// rechecks are what each of the shown objects must pass, or else be dropped.
	rechecks []recheck
}

// addOnce adds a target that is only checked, not rewritten, unless the plan has it.
func (p *plan) addOnce(t target) {
	if key := (objectKey{t.kind, t.id}); !p.added[key] {
		if p.added == nil {
			p.added = map[objectKey]bool{}
		}
		p.added[key], p.targets = true, append(p.targets, t)
	}
}

func (p *plan) isOfResponse() bool { return len(p.lists)+len(p.shown) > 0 }

func (p *plan) isEmpty() bool {
	return len(p.permissions)+len(p.targets)+len(p.edits)+len(p.shown)+len(p.lists) == 0 && !p.usesDefault && !p.showsDefault
}

// A permission is a verb on a resource.
type permission struct {
	verb     access.Verb
	resource access.Resource
	// name is that of one object, if the permission on that alone will do.
	name string
	// unowned marks a change to something that has no maker. It needs no verb, but in a catalog it is for admins.
	unowned bool
}

// A target is something in MLflow that must be looked up.
type target struct {
	kind table.Kind
	// id is its ID, name or path as MLflow stores it, and given as the client wrote it.
	id, given string
	// parent is the object in which id means something, for a kind that cannot be found alone.
	parent parent
	// path is a file that the request wants below the target, and source a URI that must lie among its files.
	path, source string
	operation    fileOperation

	// verb is the permission needed on its resource, if any. resource is set where the kind does
	// not tell it. alters reports that the request changes the target.
	verb     access.Verb
	resource access.Resource
	alters   bool
	// orAny is a resource on any one object of which the verb will do as well.
	orAny access.Resource
	// ifMissing applies when it is not the namespace's, and refusal replaces the usual error.
	ifMissing missingPolicy
	refusal   error
	// awaited marks one that may be about to be created.
	awaited bool

	// value is where the message names it, between before and after. In a response, it is
	// the element to drop.
	value         *jsontree.Value
	before, after string
}

// namesDefault reports that a client has named experiment 0, which may have to be made.
func (t *target) namesDefault() bool {
	return t.kind == table.Experiment && t.given != "" && t.id == defaultExperimentID
}

type parent struct {
	kind        table.Kind
	id, version string
}

// A missingPolicy says what becomes of a request whose target is absent or foreign.
type missingPolicy int

const (
	// refuseMissing is for a write, which gets MLflow's own not-found error.
	refuseMissing missingPolicy = iota
	// dropMissing is for an element of a response, which is also dropped if the caller lacks the permission.
	dropMissing
	// tolerateMissing is for a read or an idempotent delete, which goes on with an ID that names
	// nothing, and for a target that only informs the rewriting.
	tolerateMissing
	// allowNew is for an ID that the client chooses: it may be absent, but not foreign.
	allowNew
	// allowAbsent is for a link: it may name nothing, but a foreign ID gets the not-found error.
	allowAbsent
)

// Kinds of target that no route names directly.
const (
	// searchedModel is the one model that a search of versions is limited to.
	searchedModel table.Kind = "searched model"
	// listedModel is the model or prompt of a version in a response.
	listedModel table.Kind = "model of a version"
	// newTraceFolder is where the files of a new trace will go.
	newTraceFolder table.Kind = "folder of a new trace"
)

// An edit is a value of a request to rewrite.
type edit struct {
	// kind says how, and of which kind of object the value is for.
	kind, of table.Kind
	value    *jsontree.Value
	filter   *filter.Filter
	// tags are those of the client's that are kept. With no value, they go to a new field of fields.
	tags   tagList
	fields *jsontree.Value
	field  string
	// resource tells a model from a prompt.
	resource access.Resource
}

// A repeat is a value that says the same as an earlier one of its list, and is rewritten like it.
type repeat struct{ value, first *jsontree.Value }

// A shownObject is an object in a response, whose stored names users must not see.
type shownObject struct {
	kind  table.Kind
	value *jsontree.Value
}

// Limits on what mlgate reads and rewrites. Each is above what MLflow itself takes.
const (
	// maxIDs is how many different objects one request can make mlgate look up.
	maxIDs = 10_000
	// maxIDLength is the longest ID that can name anything.
	maxIDLength = 256
	// maxNameBytes is for an ID, a name, a path, a URI or a tag's key.
	maxNameBytes = 4 << 10
	// maxFilterBytes is also for the value of a tag that is rewritten.
	maxFilterBytes = 64 << 10
	// maxJobConfigBytes is for a serialized scorer or an optimizer's settings.
	maxJobConfigBytes = 4 << 20
)

func checkIDCount(n int) error {
	if n > maxIDs {
		return refusal.Invalid("The request is over mlgate's limit of %d different IDs. Send it in parts.", maxIDs)
	}
	return nil
}

func checkLength(kind table.Kind, field, text string) error {
	limit := maxNameBytes
	switch kind {
	case table.Filter, table.Tags:
		limit = maxFilterBytes
	case table.Scorer, table.OptimizerConfig:
		limit = maxJobConfigBytes
	}
	if len(text) > limit {
		return refusal.TooLarge("The value of %q is over mlgate's limit of %d bytes.", field, limit)
	}
	return nil
}
