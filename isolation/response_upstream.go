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

	// The turn ends when the response begins: MLflow has then done its work.
	endTurn func(kind string)
	kind    string

	// These may be nil. streamTo returns where a successful body goes, or nil to hold it.
	streamTo  func(*upstreamResponse) io.Writer
	stream    io.Writer
	flush     func() error
	abandoned func() error
}

func newUpstreamResponse(reservation *memory.Reservation, endTurn func(string), kind string) *upstreamResponse {
	return &upstreamResponse{header: http.Header{}, body: memory.Buffer{Reservation: reservation}, endTurn: endTurn, kind: kind}
}

// receive lets mlflow write the response to out.
func (u *upstreamResponse) receive(mlflow http.Handler, out *http.Request) (err error) {
	defer func() {
		u.endTurn("")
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
	u.status = status
	u.endTurn(u.kind)
	if u.abandoned != nil && u.abandoned() != nil {
		u.err = mlflowUnavailable(u.abandoned())
	} else if u.streamTo != nil && status < http.StatusBadRequest {
		u.stream = u.streamTo(u)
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
	if u.WriteHeader(http.StatusOK); u.stream == nil {
		return nil
	}
	return u.flush()
}
