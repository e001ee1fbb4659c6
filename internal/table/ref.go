package table

import (
	"strings"

	"github.com/mlgate/mlgate/access"
)

// A Ref is a place in a request or a response that names an object, or holds one.
type Ref struct {
	Kind Kind
	// Field says where: "a.b[].c" in the message, with [] for each element of a list;
	// "{x}" in the path; or "header:X".
	Field string
	// Alias is another top-level field that MLflow reads in place of Field, and
	// AliasCamel its other spelling.
	Alias, AliasCamel string
	// Of is the kind of object that tags, a filter or a new name are for.
	Of Kind

	// Verb is the permission needed on the object's resource.
	Verb access.Verb
	// Alters reports that the request changes the object or what belongs to it.
	Alters bool
	Absent Absent
	// MayBeNew marks an ID that the client chooses: it must be unused or the namespace's own.
	MayBeNew bool
	// MayDangle marks a link that MLflow stores without following it, to a kind whose IDs it makes
	// at random. Such an ID that names nothing can never become another namespace's.
	MayDangle bool
	// Idempotent marks the object of a delete that MLflow reports as done if there is none.
	Idempotent bool
	// Awaited marks a trace that the client may still be exporting, and that MLflow would not miss.
	Awaited bool
	// Prune, in a response, drops list elements of other namespaces. It is for routes that
	// MLflow cannot be asked to scope; elsewhere such an element is a fault.
	Prune bool

	// Steps is Field taken apart, for a place in the message.
	Steps []Step
}

// A Step is one field on the way into a message.
type Step struct {
	// Name is the field's name, and Camel the other spelling that MLflow accepts.
	Name, Camel string
	List        bool
}

// PathParam returns the name of the path parameter that r is, if it is one.
func (r Ref) PathParam() (string, bool) {
	name, ok := strings.CutPrefix(r.Field, "{")
	return strings.TrimSuffix(name, "}"), ok
}

// Header returns the name of the header that r is, if it is one.
func (r Ref) Header() (string, bool) { return strings.CutPrefix(r.Field, "header:") }

// Absent says what it means when a request leaves a ref out.
type Absent int

// The meanings.
const (
	// Required refuses the request.
	Required Absent = iota
	// Optional means that the request names no such object.
	Optional
	// DefaultExperiment means the namespace's default experiment.
	DefaultExperiment
	// Nothing means a search of no experiment.
	Nothing
	// Everything means all that MLflow has, which only a workspace confines.
	Everything
)

// A Kind is what a ref holds.
type Kind string

// Objects that are looked up by ID or name to learn whose they are.
const (
	Experiment      Kind = "experiment"
	ExperimentName  Kind = "experiment name"
	Run             Kind = "run"
	Trace           Kind = "trace"
	LoggedModel     Kind = "logged model"
	Model           Kind = "model or prompt"
	Dataset         Kind = "dataset"
	Issue           Kind = "issue"
	LabelSchema     Kind = "label schema"
	ReviewQueue     Kind = "review queue"
	Job             Kind = "job"
	Secret          Kind = "gateway secret"
	ModelDefinition Kind = "gateway model definition"
	Endpoint        Kind = "gateway endpoint"
	Guardrail       Kind = "gateway guardrail"
	Budget          Kind = "gateway budget"
	Webhook         Kind = "webhook"
)

// Values that are checked or rewritten.
const (
	// NewName is the name that an object is about to get.
	NewName Kind = "new name"
	// NewModel is the name of a model or prompt about to be made; its tags say which.
	NewModel Kind = "new model or prompt"
	// Version is a version of a model or prompt, in a response or as what tags are for.
	Version Kind = "version"
	// Filter is a search filter that the namespace's clause is added to.
	Filter Kind = "filter"
	// NewTags are the tags of an object about to be made, Tags are added to one that exists,
	// SetTag is a key beside a field "value", and DeleteTag is a key.
	NewTags   Kind = "tags of a new object"
	Tags      Kind = "tags"
	SetTag    Kind = "tag to set"
	DeleteTag Kind = "tag to delete"
	// RunUser is the user of a run about to be made.
	RunUser Kind = "user"
	// ArtifactPath is a path below the root of MLflow's artifact store.
	ArtifactPath Kind = "artifact path"
	// RelativePath is a path below the files of the route's own object.
	RelativePath Kind = "relative path"
	// ChildID is an ID that MLflow looks for only within the route's own object. Its file store
	// makes a path of it.
	ChildID Kind = "ID within it"
	// Location is an experiment's own artifact_location.
	Location Kind = "artifact location"
	// Source is where a version's files are.
	Source Kind = "source"
	// StoredVersion is the number of a version whose stored source MLflow is about to follow.
	StoredVersion Kind = "version whose source is followed"
	// StoredTrace is a trace whose stored location MLflow is about to follow.
	StoredTrace Kind = "trace whose location is followed"
	// PromptURI is prompts:/name/version or prompts:/name@alias.
	PromptURI Kind = "prompt URI"
	// Scorer and OptimizerConfig are JSON in a string that MLflow executes.
	Scorer          Kind = "serialized scorer"
	OptimizerConfig Kind = "optimizer configuration"
	// LLMSetting is a provider, model, gateway endpoint or gateway secret that a job will use.
	LLMSetting Kind = "LLM setting"
	// ScorerName and ScorerID name a registered scorer that MLflow will run. So does
	// OnlineScorer, unless the field "sample_rate" beside it is 0.
	ScorerName   Kind = "scorer to run"
	ScorerID     Kind = "ID of a scorer to run"
	OnlineScorer Kind = "scorer to start or stop"
	// Assessment is the ID of an assessment that comes with a new trace.
	Assessment Kind = "assessment"
	// AssessmentName is the name of an assessment, which may be the ID of an issue.
	AssessmentName Kind = "assessment name"
	// Text is a string that names nothing, and is read only when it matters.
	Text Kind = "text"
	// BudgetScope is the scope of a gateway budget.
	BudgetScope Kind = "budget scope"
)

// NewRef returns the ref of a kind at field.
func NewRef(kind Kind, field string) Ref {
	r := Ref{Kind: kind, Field: field}
	if _, ok := r.Header(); ok {
		return r
	}
	// MLflow's handlers differ on whether the path or the message wins, so a path parameter
	// has steps too, and both are checked.
	field, _ = r.PathParam()
	for name := range strings.SplitSeq(field, ".") {
		name, isList := strings.CutSuffix(name, "[]")
		r.Steps = append(r.Steps, Step{name, Camel(name), isList})
	}
	return r
}

// Camel returns the camelCase spelling of a snake_case field.
func Camel(name string) string {
	words := strings.Split(name, "_")
	for i, word := range words {
		if i > 0 && word != "" {
			words[i] = strings.ToUpper(word[:1]) + word[1:]
		}
	}
	return strings.Join(words, "")
}

func experiment(field string) Ref  { return NewRef(Experiment, field) }
func run(field string) Ref         { return NewRef(Run, field) }
func trace(field string) Ref       { return NewRef(Trace, field) }
func loggedModel(field string) Ref { return NewRef(LoggedModel, field) }
func model(field string) Ref       { return NewRef(Model, field) }
func version(field string) Ref     { return NewRef(Version, field) }
func dataset(field string) Ref     { return NewRef(Dataset, field) }

// theRun is the run that most routes are about.
func theRun() Ref {
	r := run("run_id")
	r.Alias, r.AliasCamel = "run_uuid", "runUuid"
	return r
}

// linkedRun is a run that another object says it came from.
func linkedRun(field string) Ref { return run(field).optional().mayDangle() }

func theExperiment() Ref            { return experiment("experiment_id") }
func relativePath(field string) Ref { return NewRef(RelativePath, field).optional() }

func newName(field string, of Kind) Ref   { return NewRef(NewName, field).of(of) }
func filter(field string, of Kind) Ref    { return NewRef(Filter, field).of(of).optional() }
func newTags(of Kind) Ref                 { return NewRef(NewTags, "tags").of(of).optional() }
func tags(field string, of Kind) Ref      { return NewRef(Tags, field).of(of).optional() }
func setTag(of Kind) Ref                  { return NewRef(SetTag, "key").of(of) }
func deleteTag(field string, of Kind) Ref { return NewRef(DeleteTag, field).of(of) }

func (r Ref) as(verb access.Verb) Ref { r.Verb, r.Alters = verb, changes(verb); return r }
func (r Ref) altered() Ref            { r.Alters = true; return r }
func (r Ref) of(kind Kind) Ref        { r.Of = kind; return r }
func (r Ref) ifAbsent(a Absent) Ref   { r.Absent = a; return r }
func (r Ref) optional() Ref           { return r.ifAbsent(Optional) }
func (r Ref) mayBeNew() Ref           { r.MayBeNew = true; return r }
func (r Ref) mayDangle() Ref          { r.MayDangle = true; return r }
func (r Ref) idempotent() Ref         { r.Idempotent = true; return r }
func (r Ref) awaited() Ref            { r.Awaited = true; return r }
func (r Ref) pruned() Ref             { r.Prune = true; return r }
