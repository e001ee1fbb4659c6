package isolation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// MLflow gets only the client's headers that are listed here. No list of those to remove
// could know every header that carries a credential, or that a plugin believes.
var (
	alwaysSent = []string{"Accept", "User-Agent", "Traceparent", "Tracestate", "X-Request-Id", "X-Mlflow-Client-Version"}
	// These are for bodies that pass unread.
	sentWithStreams = []string{
		"Accept-Encoding", "Content-Type", "Content-Encoding", "Range", "If-Range", "If-None-Match", "If-Modified-Since",
		"Anthropic-Version", "Anthropic-Beta", "Openai-Beta",
	}
)

// outgoing returns the request that MLflow gets for r, as yet without its message.
func (c client) outgoing(ctx context.Context, r *http.Request, row *table.Row) *http.Request {
	// The row's method, since MLflow takes a HEAD for a GET with no query.
	out := c.newRequest(ctx, row.Method, r.URL.Path)
	out.RemoteAddr, out.TLS = r.RemoteAddr, r.TLS
	copyHeaders(out.Header, r.Header, alwaysSent)
	if isTransfer(row) {
		copyHeaders(out.Header, r.Header, sentWithStreams)
		if row.Method != http.MethodGet {
			out.Body, out.ContentLength = r.Body, r.ContentLength
		}
	}
	return out
}

func copyHeaders(to, from http.Header, names []string) {
	for _, name := range names {
		if values, ok := from[name]; ok {
			to[name] = slices.Clip(values)
		}
	}
}

// A forwarding is a request for MLflow, and what to do with the response.
type forwarding struct {
	client client
	out    *http.Request
	to     *clientResponse
	// edit gets the body of a success, and editError that of an error. Either may be nil.
	edit, editError func(*jsontree.Value) error
	// watch, if set, sees a body that streams, before the client does.
	watch io.Writer
}

// forward sends the request. A successful response streams to the client, unless there is an edit
// to make to it. An error is always held, since it may quote stored names.
func (f forwarding) forward() error {
	var list *longList
	row, response := f.to.row, newUpstreamResponse(f.to.memory)
	response.client, response.begins = f.to, func() (io.Writer, error) {
		switch {
		case f.out.Context().Err() != nil:
			return nil, mlflowUnavailable(f.out.Context().Err())
		case response.status >= http.StatusBadRequest:
		case f.edit == nil:
			if f.to.start(response.status, response.header); f.watch != nil {
				return io.MultiWriter(f.watch, f.to), nil
			}
			return f.to, nil
		case len(row.Response) > 0 && row.Response[0].Steps[0].List:
			list = newLongList(row.Response[0].Steps[0].Name, &response.body)
			return list, nil
		}
		return nil, nil
	}
	if row.Writes() {
		f.to.memory.MakeUrgent()
	}
	err := f.send(response)
	switch {
	case f.to.started && response.aborted: // Only a broken connection can tell a client that has part of it.
		panic(http.ErrAbortHandler)
	case f.to.started:
		return nil
	case err != nil:
		return err
	case list == nil || len(list.parts) == 0:
		return f.answer(response)
	}
	pieces, err := list.edit(f.edit)
	if err == nil {
		f.to.send(response.status, response.header, pieces...)
	}
	return err
}

// downloadTurn is the longest that a file may take to begin before it loses its turn.
const downloadTurn = 250 * time.Millisecond

func (f forwarding) send(response *upstreamResponse) error {
	out, row, turn := f.out, f.to.row, f.to.turn
	switch {
	case out.Context().Err() != nil:
		return mlflowUnavailable(out.Context().Err())
	case !isTransfer(row):
		ctx, cancel := linger(out.Context())
		defer cancel()
		out = out.WithContext(ctx)
	case row.Method == http.MethodGet:
		ends := time.Now().Add(downloadTurn)
		defer time.AfterFunc(downloadTurn, func() { turn.End(row.Name()) }).Stop()
		defer func() {
			if f.out.Context().Err() != nil && response.status == 0 { // MLflow works on.
				time.Sleep(time.Until(ends))
			}
		}()
	default: // The client or a provider sets its pace, not MLflow.
		turn.End("")
	}
	return response.receive(f.client.mlflow, out)
}

// An upstreamError is an error response of MLflow's, to one of several requests made for a client's.
type upstreamError struct{ response *upstreamResponse }

func (r upstreamError) Error() string { return fmt.Sprintf("MLflow returned %d", r.response.status) }

// fetch sends a copy of the request, with the message that write gives it, and returns the response's body.
func (f forwarding) fetch(write func(*http.Request)) (*jsontree.Value, error) {
	f.out = f.out.Clone(f.out.Context())
	write(f.out)
	response := newUpstreamResponse(f.to.memory)
	if err := f.send(response); err != nil {
		return nil, err
	}
	res, err := response.parse()
	if err == nil && res.status >= http.StatusBadRequest {
		return nil, upstreamError{response}
	}
	return res.body, cmp.Or(err, res.failure())
}

// isTransfer reports that a route's bodies pass unread, for as long as they take.
func isTransfer(row *table.Row) bool { return row.Body == table.Stream || row.Class != table.Isolated }

// answer gives the client a response that was held.
func (f forwarding) answer(response *upstreamResponse) error {
	res, err := response.parse()
	edit := f.edit
	switch {
	case err != nil:
		return err
	case res.body == nil && (res.status == http.StatusBadGateway || res.status == http.StatusGatewayTimeout):
		return mlflowUnavailable(fmt.Errorf("the proxy returned %d", res.status))
	case res.status >= http.StatusBadRequest:
		edit = f.editError
	case edit != nil && res.body.Kind() != jsontree.Object:
		return mlflowUnavailable(fmt.Errorf("the response to %s, of status %d: %w", f.to.row.Name(), res.status, errNoObject))
	}
	if edit != nil {
		if err := edit(res.body); err != nil {
			return err
		}
	}
	if res.body != nil {
		f.to.send(res.status, response.header, res.body.Bytes())
	} else {
		f.to.send(res.status, response.header, []byte(res.text))
	}
	return nil
}

var errNoObject = errors.New("it is no JSON object")
