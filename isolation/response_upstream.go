package isolation

import (
	"cmp"
	"errors"
	"io"
	"net/http"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/refusal"
)

// bytesPerValue is what a value of a response costs once it is taken apart.
const bytesPerValue = 128

// An upstreamResponse is the ResponseWriter that MLflow's handler gets. It holds the response, or
// streams a successful one.
type upstreamResponse struct {
	header http.Header
	status int
	body   memory.Buffer
	parsed result
	// err is set in place of a response, or of the rest of one. aborted reports that the handler panicked for it.
	err     error
	aborted bool

	// begins, if set, is called once the status is known. It returns where the body goes, or nil to hold it.
	begins func() (io.Writer, error)
	stream io.Writer
	// client, if set, is flushed when MLflow's handler asks.
	client *clientResponse
}

func newUpstreamResponse(reservation *memory.Reservation) *upstreamResponse {
	return &upstreamResponse{header: http.Header{}, body: memory.Buffer{Reservation: reservation}}
}

// receive lets mlflow write the response to out.
func (u *upstreamResponse) receive(mlflow http.Handler, out *http.Request) (err error) {
	defer func() {
		problem := recover()
		if cause, _ := problem.(error); errors.Is(cause, http.ErrAbortHandler) {
			u.aborted, err = true, cmp.Or(u.err, mlflowUnavailable(errors.New("its response broke off")))
		} else if problem != nil {
			panic(problem)
		}
	}()
	mlflow.ServeHTTP(u, out)
	return u.err
}

// parse returns the response that is held. Each call returns the same.
func (u *upstreamResponse) parse() (_ result, err error) {
	if u.parsed.status == 0 {
		res := result{status: max(u.status, http.StatusOK)}
		if res.text, err = u.body.Drain(); err != nil {
			return res, err
		}
		res.body, _ = jsontree.ParseResponse(res.text)
		u.parsed, err = res, u.body.Reservation.Take(res.body.Footprint(bytesPerValue))
	}
	return u.parsed, err
}

// Refuse makes u a [refusal.Receiver].
func (u *upstreamResponse) Refuse(e *refusal.Error) { u.err = e }

func (u *upstreamResponse) Header() http.Header { return u.header }

func (u *upstreamResponse) WriteHeader(status int) {
	if u.status != 0 || status < http.StatusOK {
		return
	}
	if u.status = status; u.begins != nil {
		u.stream, u.err = u.begins()
	}
}

func (u *upstreamResponse) Write(p []byte) (n int, _ error) {
	switch u.WriteHeader(http.StatusOK); {
	case u.err != nil:
	case u.stream != nil:
		n, u.err = u.stream.Write(p)
	default:
		n, u.err = u.body.Write(p)
	}
	return n, u.err
}

// FlushError is what [http.ResponseController] calls.
func (u *upstreamResponse) FlushError() error {
	if u.WriteHeader(http.StatusOK); u.client == nil || !u.client.started {
		return nil
	}
	return http.NewResponseController(u.client.w).Flush()
}
