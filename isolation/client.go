package isolation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	workspaceHeader = "X-Mlflow-Workspace"
	lookupTimeout   = 30 * time.Second
)

// A client carries all that goes to MLflow: lookups, and forwarded requests. It is safe for concurrent use.
type client struct {
	mlflow  http.Handler
	timeout time.Duration
	budget  *memory.Budget
	// namespace is whose memory a lookup takes.
	namespace string
	// workspace is named in each call, unless it is empty.
	workspace string
}

func (c client) in(workspace string) client {
	c.workspace = workspace
	return c
}

// lingerTime is how long a call outlasts its client.
const lingerTime = 10 * time.Second

// linger returns a context with the deadline of ctx, that is canceled only some time after ctx.
// MLflow works on when its client has gone, so a client that hangs up must not get its turn back.
func linger(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, _ := ctx.Deadline()
	lingering, cancel := context.WithDeadline(context.WithoutCancel(ctx), deadline)
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(lingerTime, cancel) })
	return lingering, func() { stop(); cancel() }
}

// A call is a request of mlgate's own.
type call struct {
	// method is, if empty, POST for a call with a body and GET for one without.
	method string
	path   string
	query  url.Values
	body   *jsontree.Value
	// only, if set, leads to the objects of a success that are wanted. The rest is not held.
	only []string
	// without has keys whose values are not wanted, and so not held.
	without []string
}

// A result is MLflow's response to a call.
type result struct {
	path   string
	status int
	text   string
	// body is nil unless text is JSON.
	body *jsontree.Value
	// found has the objects for a call's only. The body is then an empty object.
	found []*jsontree.Value
}

// send makes a call with none of the caller's headers.
func (c client) send(ctx context.Context, call call) (res result, err error) {
	if err := ctx.Err(); err != nil {
		return res, mlflowUnavailable(err)
	}
	ctx, cancel := context.WithTimeout(ctx, min(lookupTimeout, c.timeout))
	defer cancel()
	ctx, cancel = linger(ctx)
	defer cancel()
	r := c.newRequest(ctx, http.MethodGet, call.path)
	r.URL.RawQuery = call.query.Encode()
	if call.body != nil {
		r.Method = http.MethodPost
		message.SetBody(r, "application/json", call.body.Bytes())
	}
	r.Method = cmp.Or(call.method, r.Method)
	defer refusal.Recover(&err) // Lookups run on goroutines of ours.
	reservation := c.budget.Open(ctx, c.namespace)
	reservation.MakeUrgent()
	defer reservation.Release()
	var found []*jsontree.Value
	response := newUpstreamResponse(reservation)
	response.begins = func() (io.Writer, error) {
		if call.without != nil {
			return &jsontree.Dropper{To: &response.body, Keys: call.without}, nil
		}
		if call.only == nil || response.status != http.StatusOK {
			return nil, nil
		}
		_, err := response.body.Write([]byte("{}"))
		return newCollector(call.only, func(object *jsontree.Value) { found = append(found, object) }), err
	}
	if err := response.receive(c.mlflow, r); err != nil {
		return res, err
	}
	res, err = response.parse()
	res.path, res.found = call.path, found
	return res, err
}

// fetch is send for a call that must succeed.
func (c client) fetch(ctx context.Context, call call) (*jsontree.Value, error) {
	res, err := c.send(ctx, call)
	if err == nil {
		err = res.failure()
	}
	return res.body, err
}

// fetchIfExists is fetch for an object that may be absent. It then returns nil.
func (c client) fetchIfExists(ctx context.Context, call call) (body *jsontree.Value, err error) {
	res, err := c.send(ctx, call)
	if err == nil && !res.isNotFound() {
		body, err = res.body, res.failure()
	}
	return body, err
}

// newRequest returns a request for MLflow. It has no Host, so that a proxy uses MLflow's
// own: MLflow refuses a public one.
func (c client) newRequest(ctx context.Context, method, path string) *http.Request {
	r := http.Request{
		Method: method, URL: &url.URL{Path: path}, Header: make(http.Header, 8), Body: http.NoBody,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
	}
	if c.workspace != "" {
		r.Header[workspaceHeader] = []string{c.workspace}
	}
	return r.WithContext(ctx)
}

func (res result) code() string { return res.body.Get("error_code").Text() }
func (res result) message() string {
	return cmp.Or(res.body.Get("message"), res.body.Get("detail")).Text()
}
func (res result) isTaken() bool { return res.code() == "RESOURCE_ALREADY_EXISTS" }

// refusal returns MLflow's error as one of mlgate's.
func (res result) refusal() *refusal.Error {
	e := &refusal.Error{
		Status: res.status, Code: res.code(), Message: res.message(),
		SQLState: res.body.Get("sqlstate").Text(), Class: res.body.Get("error_class").Text(),
	}
	return e.LikeMLflow()
}

// isNotFound reports that the object asked for does not exist, or that its ID cannot.
func (res result) isNotFound() bool {
	switch res.status {
	case http.StatusNotFound:
		return res.body.Kind() == jsontree.Object && res.code() != "ENDPOINT_NOT_FOUND"
	case http.StatusBadRequest:
		return res.code() == "INVALID_PARAMETER_VALUE"
	}
	return false
}

// isOutOfRange reports that the database could not take an experiment's ID for a 32-bit integer.
func (res result) isOutOfRange(id string) bool {
	_, err := strconv.ParseInt(id, 10, 32)
	return res.status == http.StatusBadRequest && errors.Is(err, strconv.ErrRange)
}

// failure returns nil for a whole, successful response.
func (res result) failure() error {
	switch {
	case res.status/100 == 2 && res.body.Kind() == jsontree.Object:
		return nil
	case res.status == http.StatusNotFound && !res.isNotFound():
		return refusal.UnknownRoute("MLflow lacks a route that mlgate needs for this request: it is too old, or the path in its address is not its --static-prefix.")
	}
	return mlflowUnavailable(fmt.Errorf("calling %s: status %d: %.200q", res.path, res.status, res.text))
}

func mlflowUnavailable(cause error) error {
	return refusal.Unavailable(cause, "mlgate got no usable response from MLflow. Try again.")
}

// fields returns an object of strings, from keys and values in turn.
func fields(pairs ...string) *jsontree.Value {
	object := jsontree.NewObject()
	for i := 0; i+1 < len(pairs); i += 2 {
		object.Set(pairs[i], jsontree.NewString(pairs[i+1]))
	}
	return object
}
