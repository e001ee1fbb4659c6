package isolation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	workspaceHeader = "X-Mlflow-Workspace"
	askTimeout      = 30 * time.Second
)

// A call is a request of the gate's own.
type call struct {
	// method is, if empty, POST for a call with a body and GET for one without.
	method string
	path   string
	query  url.Values
	body   *jsontree.Value
	// global calls name no workspace.
	global bool
}

// An answer is MLflow's reply to a call.
type answer struct {
	path   string
	status int
	text   string
	// body is nil unless text is JSON.
	body *jsontree.Value
}

// ask sends c with none of the caller's headers. It is safe for concurrent use.
func (x *exchange) ask(ctx context.Context, c call) (a answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, min(askTimeout, x.cfg.Timeout))
	defer cancel()
	if err := ctx.Err(); err != nil {
		return a, mlflowUnavailable(err)
	}
	r := x.newRequest(ctx, http.MethodGet, c.path)
	r.URL.RawQuery = c.query.Encode()
	if c.global {
		r.Header.Del(workspaceHeader)
	}
	if c.body != nil {
		r.Method = http.MethodPost
		message.SetBody(r, "application/json", c.body.Bytes())
	}
	r.Method = cmp.Or(c.method, r.Method)
	defer refusal.Recover(&err) // Lookups run on goroutines of ours.
	reply := newHeldReply()
	if err := reply.receive(x.mlflow, r); err != nil {
		return a, err
	}
	a = answer{path: c.path, status: reply.finalStatus(), text: reply.body.String()}
	a.body, _ = jsontree.ParseReply(a.text)
	return a, nil
}

// newRequest returns a request for MLflow. It has no Host, so that a proxy uses MLflow's
// own: MLflow refuses a public one.
func (x *exchange) newRequest(ctx context.Context, method, path string) *http.Request {
	r := http.Request{
		Method: method, URL: &url.URL{Path: path}, Header: make(http.Header, 8), Body: http.NoBody,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
	}
	if x.workspace != "" {
		r.Header[workspaceHeader] = []string{x.workspace}
	}
	return r.WithContext(ctx)
}

func (a answer) code() string { return a.body.Get("error_code").Text() }

// saysMissing reports that the object asked for does not exist, or that its ID cannot.
func (a answer) saysMissing() bool {
	switch a.status {
	case http.StatusNotFound:
		return a.body.Kind() == jsontree.Object && a.code() != "ENDPOINT_NOT_FOUND"
	case http.StatusBadRequest:
		return a.code() == "INVALID_PARAMETER_VALUE"
	}
	return false
}

// saysOutOfRange reports that the database could not take an experiment's ID for a 32-bit integer.
func (a answer) saysOutOfRange(id string) bool {
	_, err := strconv.ParseInt(id, 10, 32)
	return a.status == http.StatusBadRequest && errors.Is(err, strconv.ErrRange)
}

func (a answer) saysTaken() bool { return a.code() == "RESOURCE_ALREADY_EXISTS" }

// failure returns nil for a whole, successful answer.
func (a answer) failure() error {
	switch {
	case a.status/100 == 2 && a.body.Kind() == jsontree.Object:
		return nil
	case a.status == http.StatusNotFound && !a.saysMissing():
		return refusal.UnknownRoute("MLflow lacks a route that the request needs: it is too old, or the path in its address is not its --static-prefix.")
	}
	return mlflowUnavailable(fmt.Errorf("asking for %s: status %d: %.200q", a.path, a.status, a.text))
}

// fetch is ask for a call that must succeed.
func (x *exchange) fetch(ctx context.Context, c call) (*jsontree.Value, error) {
	a, err := x.ask(ctx, c)
	if err == nil {
		err = a.failure()
	}
	return a.body, err
}

func mlflowUnavailable(cause error) error {
	return refusal.Unavailable(cause, "MLflow gave no usable answer. Try again.")
}

// fields returns an object of strings, from keys and values in turn.
func fields(pairs ...string) *jsontree.Value {
	object := jsontree.NewObject()
	for i := 0; i+1 < len(pairs); i += 2 {
		object.Set(pairs[i], jsontree.NewString(pairs[i+1]))
	}
	return object
}
