package middleware

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/fairqueue"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/route"
)

// A record collects a request's Event. Steps only write to it: no decision depends on it.
// With no Audit hook it is nil, and its methods do nothing.
type record struct {
	event   Event
	granted bool
	// Lookups run side by side, and may outlast the request.
	upstream, queued atomic.Int64
}

// The reasons for a request that ended with neither a refusal nor a whole response.
const (
	reasonPanicked     = "A handler panicked."
	reasonBrokeOff     = "The response broke off before its end."
	reasonDisconnected = "The client disconnected or stopped sending."
)

type recordKey struct{}

func recordOf(r *http.Request) *record {
	rec, _ := r.Context().Value(recordKey{}).(*record)
	return rec
}

var plausibleRequestID = regexp.MustCompile(`^[\w.:-]{1,128}$`)

// ensureRequestID returns the ID that the client has given r, or else a random one, and puts it in the response.
func ensureRequestID(w http.ResponseWriter, r *http.Request) string {
	id := r.Header.Get("X-Request-Id")
	if rec := recordOf(r); rec != nil {
		id = rec.event.RequestID
	} else if !plausibleRequestID.MatchString(id) {
		id = rand.Text()
	}
	w.Header().Set("X-Request-Id", id)
	return id
}

// audited reports each request that next serves, even if it ends in a panic.
func (g *Gate) audited(next http.Handler) http.Handler {
	if g.cfg.Audit == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rec := &record{event: Event{Time: time.Now(), RequestID: ensureRequestID(w, r), Decision: Allow}}
		out := &response.Writer{ResponseWriter: w}
		defer func() {
			panicked := recover()
			rec.noteEnd(out, r, panicked)
			g.cfg.Audit(rec.event)
			if panicked != nil {
				panic(panicked)
			}
		}()
		ctx := fairqueue.WithTotal(context.WithValue(r.Context(), recordKey{}, rec), &rec.queued)
		next.ServeHTTP(out, r.WithContext(ctx))
	})
}

// timed notes how long mlflow takes.
func (g *Gate) timed(mlflow http.Handler) http.Handler {
	if g.cfg.Audit == nil {
		return mlflow
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rec := recordOf(r); rec != nil {
			defer func(start time.Time) { rec.upstream.Add(int64(time.Since(start))) }(time.Now())
		}
		mlflow.ServeHTTP(w, r)
	})
}

func (rec *record) noteCaller(id access.Identity) {
	if rec != nil {
		e := &rec.event
		e.User, e.Human, e.Agent, e.AgentSession = id.User, id.Human, id.Agent, id.AgentSession
		e.SubjectTeamID, e.Credential = strings.Join(id.Teams, ","), id.Credential.ID
	}
}

func (rec *record) noteCall(call route.Call) {
	if rec != nil {
		e := &rec.event
		e.Operation, e.Verb, e.Resource = cmp.Or(e.Operation, call.Operation), call.Verb, call.Resource
	}
}

func (rec *record) noteNamespace(name string) {
	if rec != nil {
		rec.event.Namespace = name
	}
}

func (rec *record) noteOwner(team string) {
	if rec != nil {
		rec.event.TeamID = team
	}
}

func (rec *record) noteObject(object string) {
	const maxLength = 1024 // The client wrote it.
	if rec != nil {
		rec.event.Object = strings.Clone(object[:min(len(object), maxLength)])
	}
}

func (rec *record) noteReview(took time.Duration) {
	if rec != nil {
		rec.event.ReviewDuration += took
	}
}

func (rec *record) noteFirstUsed(q access.Question, decision access.Decision) {
	if rec != nil && !rec.granted {
		rec.noteUsed(q, decision)
	}
}

func (rec *record) notePromotion(alias, oldVersion, newVersion string) {
	if rec != nil {
		rec.event.Alias, rec.event.OldVersion, rec.event.NewVersion = alias, oldVersion, newVersion
	}
}

func (rec *record) noteUsed(q access.Question, decision access.Decision) {
	if rec != nil {
		rec.granted = true
		rec.event.Verb, rec.event.Resource, rec.event.Name, rec.event.Reason = q.Verb, q.Resource, q.Name, decision.Reason
	}
}

func (rec *record) noteRefusal(e *refusal.Error) {
	if rec == nil {
		return
	}
	rec.event.Decision, rec.event.Reason = Deny, e.Message
	if e.Status >= http.StatusInternalServerError {
		rec.event.Decision = Fail
	}
	if e.Lacks.Verb != "" {
		rec.event.Verb, rec.event.Resource, rec.event.Name = e.Lacks.Verb, e.Lacks.Resource, e.Lacks.Name
	}
}

// statusClientClosedRequest is nginx's status for a client that left before the response began.
const statusClientClosedRequest = 499

func (rec *record) noteDisconnect() {
	if rec != nil {
		rec.event.Decision, rec.event.Reason, rec.event.Status = Canceled, reasonDisconnected, statusClientClosedRequest
	}
}

// noteEnd records how the response ended. panicked is what the handler panicked with, or nil.
func (rec *record) noteEnd(w *response.Writer, r *http.Request, panicked any) {
	e := &rec.event
	e.Duration, e.UpstreamDuration, e.QueueDuration = time.Since(e.Time), time.Duration(rec.upstream.Load()), time.Duration(rec.queued.Load())

	err, _ := panicked.(error)
	aborted := errors.Is(err, http.ErrAbortHandler)
	hasBody := r.Method != http.MethodHead && w.Status() != http.StatusNotModified
	brokeOff := e.Decision == Allow && (aborted || hasBody && w.Incomplete())
	unsentStatus := http.StatusOK
	switch {
	case panicked != nil && !aborted:
		e.Decision, e.Reason, unsentStatus = Fail, reasonPanicked, http.StatusInternalServerError
	case (brokeOff || w.Status() == 0) && disconnected(r):
		e.Decision, e.Reason, unsentStatus = Canceled, reasonDisconnected, statusClientClosedRequest
	case brokeOff:
		e.Decision, e.Reason, unsentStatus = Fail, reasonBrokeOff, http.StatusInternalServerError
	}
	e.Status = cmp.Or(e.Status, w.Status(), unsentStatus)
}
