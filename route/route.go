// Package route says what a request does.
//
// The gate has a row for every route of MLflow from 2.22 to 3.18, which says what permission
// it needs and where it names other objects. A request that matches no row is refused, so
// a route that a newer MLflow adds stays closed until it has one.
//
// A [Rule] adds a plain row, for a route of your own or of an MLflow plugin. The gate
// authorizes such a route in the request's namespace, and passes it on unread: keeping it
// inside that namespace is up to its handler.
package route

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A Rule says which permission a route needs.
type Rule struct {
	Method string
	// Path is a pattern of [http.ServeMux], such as "/api/reports/{id}". MLflow's own routes
	// win over a pattern that covers them too.
	Path     string
	Verb     access.Verb
	Resource access.Resource
}

// A Call is what a request does, like Kubernetes' RequestInfo.
type Call struct {
	// Operation names the row, as in "POST 2.0/mlflow/runs/create". It comes from a fixed
	// set, so it suits a metric's label.
	Operation string
	// Verb on Resource is the permission that the route needs. Where models and prompts share a
	// route, Resource is Models. Both are empty for a route that belongs to no namespace.
	Verb     access.Verb
	Resource access.Resource
}

// A Table finds the row for a request. It is safe for concurrent use.
type Table struct {
	mux   *http.ServeMux
	calls map[string]Call
}

// New returns the table of MLflow's routes and rules.
func New(rules ...Rule) (*Table, error) {
	t := &Table{mux: http.NewServeMux(), calls: map[string]Call{}}
	var errs []error
	for _, rule := range rules {
		if err := t.add(rule); err != nil {
			errs = append(errs, fmt.Errorf("route: rule %q: %w", rule.Method+" "+rule.Path, err))
		}
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return t, nil
}

func (t *Table) add(rule Rule) (err error) {
	switch {
	case slices.Contains([]string{rule.Method, string(rule.Verb), string(rule.Resource)}, ""):
		return errors.New("it needs a Method, a Verb and a Resource")
	case !strings.HasPrefix(rule.Path, "/"):
		return errors.New("its Path must start with a slash")
	case table.Match(rule.Method, rule.Path) != nil:
		return errors.New("that is one of MLflow's routes")
	}
	defer func() { // ServeMux has no other way to report a bad or ambiguous pattern.
		if problem := recover(); problem != nil {
			err = fmt.Errorf("%v", problem)
		}
	}()
	pattern := rule.Method + " " + rule.Path
	t.mux.Handle(pattern, http.NotFoundHandler())
	t.calls[pattern] = Call{pattern, rule.Verb, rule.Resource}
	return nil
}

// Match returns what r does. A HEAD does what a GET does.
func (t *Table) Match(r *http.Request) (Call, error) {
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if row := table.Match(method, r.URL.Path); row != nil {
		return Call{row.Name(), row.Verb, row.Resource}, nil
	}
	// A doubled slash could be merged on the way, into a route of MLflow's.
	if table.IsPlain(r.URL.Path) && !strings.Contains(r.URL.Path, "//") {
		_, pattern := t.mux.Handler(&http.Request{Method: r.Method, URL: &url.URL{Path: r.URL.Path}})
		if call, ok := t.calls[pattern]; ok {
			return call, nil
		}
	}
	unknown := refusal.UnknownRoute("mlgate has no route %.20s %.200q, so it does not forward the request.", r.Method, r.URL.Path)
	if !strings.HasPrefix(r.URL.Path, "/") || strings.Index(r.URL.Path, "/api/") > 0 {
		unknown.Message += " Under a sub-path, mount mlgate with http.StripPrefix and a prefix that has no trailing slash."
	}
	return Call{}, unknown
}

type callKey struct{}

// NewContext returns a context that carries call.
func NewContext(ctx context.Context, call Call) context.Context {
	return context.WithValue(ctx, callKey{}, call)
}

// FromContext returns the call that ctx carries, if any.
func FromContext(ctx context.Context) (Call, bool) {
	call, ok := ctx.Value(callKey{}).(Call)
	return call, ok
}
