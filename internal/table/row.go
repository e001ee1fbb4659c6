package table

import (
	"net/http"
	"regexp"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

// A Row describes one route.
type Row struct {
	Method, Path string
	Class        Class
	// Reason says why a row is Refused, or why it is WorkspacesOnly.
	Reason string
	// WorkspacesOnly marks a family with no parent that could carry a tag.
	WorkspacesOnly bool

	// Verb on Resource is what the route does. Where only the request or the stored object
	// tells the resource, Resource is the usual one.
	Verb     access.Verb
	Resource access.Resource
	// AnyOf lists permissions of which the caller needs one before the request is even read.
	// Refs may then ask for more.
	AnyOf []Permission

	Body Body
	// Refs are the places in the request that name other objects, in the order in which
	// they are checked and sent.
	Refs []Ref
	// Response are the places in the response that hold objects to check and translate.
	Response []Ref
	// Reveals is the place in a streamed response with objects of the request's experiments. Their
	// owners can be cached. Its Kind is empty if there is none.
	Reveals Ref
	// Proves marks a read whose response says whose its one ref is, as a lookup would.
	Proves bool
	// UsesDefault marks a route that must find the namespace's default experiment in place.
	UsesDefault bool
	// ShowsDefault marks one whose response can hold that experiment's ID, though the request names nothing in it.
	ShowsDefault bool
	// Effect is set for a route that can change what a protected alias or stage serves.
	Effect Effect

	name    string
	pattern *regexp.Regexp
	prefix  string
}

// Name identifies the row, as in "POST 2.0/mlflow/runs/create".
func (r *Row) Name() string { return r.name }

// Closed returns the refusal for a route that nobody may use, or nil.
func (r *Row) Closed(haveWorkspaces bool) error {
	switch {
	case r.Class == Refused:
		return refusal.Denied("mlgate does not serve %s. %s", r.name, r.Reason)
	case r.WorkspacesOnly && !haveWorkspaces:
		return refusal.Denied("%s They work where MLflow runs with --enable-workspaces and mlgate in workspaces mode.", r.Reason)
	}
	return nil
}

// Writes reports whether the route can change anything.
func (r *Row) Writes() bool { return changes(r.Verb) }

func changes(verb access.Verb) bool { return verb == create || verb == update || verb == remove }

// A Permission is a verb on a resource.
type Permission struct {
	Verb     access.Verb
	Resource access.Resource
}

// A Class says how a route is treated.
type Class int

// The classes. The zero Class refuses.
const (
	Refused Class = iota
	// Isolated routes are authorized and kept inside one namespace.
	Isolated
	// Public routes hold nobody's data, and need no credential.
	Public
	// SignedIn routes belong to no namespace, and need a credential but no permission.
	SignedIn
)

// A Body says how a request's fields travel.
type Body int

// The kinds of body.
const (
	// JSON is MLflow's usual message: the query of a GET, else a JSON body.
	JSON Body = iota
	// Stream has its fields in the query. Bodies pass unread both ways, for as long as they take.
	Stream
	// GraphQL is a query whose fields each have a row of their own: see [GraphQLField].
	GraphQL
	// OTLP is a batch of OpenTelemetry spans.
	OTLP
)

// Shorter names keep a row to a line or two.
const (
	read   = access.Get
	list   = access.List
	create = access.Create
	update = access.Update
	remove = access.Delete

	experiments = access.Experiments
	models      = access.Models
	prompts     = access.Prompts
	datasets    = access.Datasets
)

func get(path string) Row   { return Row{Method: http.MethodGet, Path: path} }
func post(path string) Row  { return Row{Method: http.MethodPost, Path: path} }
func put(path string) Row   { return Row{Method: http.MethodPut, Path: path} }
func patch(path string) Row { return Row{Method: http.MethodPatch, Path: path} }
func del(path string) Row   { return Row{Method: http.MethodDelete, Path: path} }

// needs makes r an isolated row. With several resources, the permission on any one admits the
// request, and a ref settles which is meant.
func (r Row) needs(verb access.Verb, resources ...access.Resource) Row {
	r.Class, r.Verb, r.Resource = Isolated, verb, resources[0]
	return r.orAdmits(verb, resources...)
}

func (r Row) orAdmits(verb access.Verb, resources ...access.Resource) Row {
	for _, resource := range resources {
		r.AnyOf = append(r.AnyOf, Permission{verb, resource})
	}
	return r
}

// names lists the refs. The first is the route's own object and needs the row's verb; the
// others need get, unless they say otherwise.
func (r Row) names(refs ...Ref) Row {
	for i := range refs {
		switch {
		case refs[i].Verb != "":
		case i == 0:
			refs[i] = refs[i].as(r.Verb)
		default:
			refs[i].Verb = read
		}
	}
	r.Refs = refs
	return r
}

func (r Row) returns(refs ...Ref) Row { r.Response = refs; return r }
func (r Row) reveals(ref Ref) Row     { r.Reveals = ref; return r }
func (r Row) proving() Row            { r.Proves = true; return r }
func (r Row) body(body Body) Row      { r.Body = body; return r }
func (r Row) streamed() Row           { return r.body(Stream) }
func (r Row) usingDefault() Row       { r.UsesDefault = true; return r }
func (r Row) showingDefault() Row     { r.ShowsDefault = true; return r }
func (r Row) public() Row             { r.Class = Public; return r }
func (r Row) signedIn() Row           { r.Class = SignedIn; return r }

func (r Row) refused(reason string) Row {
	r.Class, r.Reason = Refused, reason
	return r
}

func workspacesOnly(family string, rows ...Row) []Row {
	for i := range rows {
		rows[i].WorkspacesOnly = true
		rows[i].Reason = family + " cannot be tagged with a namespace."
	}
	return rows
}
