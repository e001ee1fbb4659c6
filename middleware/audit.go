package middleware

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/route"
)

// A record collects a request's Event. Steps only write to it: no decision depends on it.
// With no Audit hook it is nil, and its methods do nothing.
type record struct {
	event   Event
	granted bool
	// Lookups run side by side, and may outlast the request.
	upstream atomic.Int64
}

type recordKey struct{}

func recordOf(r *http.Request) *record {
	rec, _ := r.Context().Value(recordKey{}).(*record)
	return rec
}

var plausibleRequestID = regexp.MustCompile(`^[\w.:-]{1,128}$`)

// audited reports each request that next serves, even if it ends in a panic.
func (g *Gate) audited(next http.Handler) http.Handler {
	if g.cfg.Audit == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rec := &record{event: Event{Time: time.Now(), RequestID: r.Header.Get("X-Request-Id"), Decision: Allow}}
		if !plausibleRequestID.MatchString(rec.event.RequestID) {
			rec.event.RequestID = rand.Text()
		}
		w.Header().Set("X-Request-Id", rec.event.RequestID)
		reply := &statusWriter{ResponseWriter: w}
		defer func() {
			rec.event.Status = cmp.Or(reply.status, http.StatusOK)
			rec.event.Duration, rec.event.UpstreamDuration = time.Since(rec.event.Time), time.Duration(rec.upstream.Load())
			g.cfg.Audit(rec.event)
		}()
		next.ServeHTTP(reply, r.WithContext(context.WithValue(r.Context(), recordKey{}, rec)))
	})
}

// timed notes how long mlflow takes.
func (g *Gate) timed(mlflow http.Handler) http.Handler {
	if g.cfg.Audit == nil || mlflow == nil {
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
		e.SubjectTeamID = strings.Join(id.Teams, ",")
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

func (rec *record) noteReview(q access.Question, decision access.Decision, took time.Duration) {
	if rec == nil {
		return
	}
	rec.event.ReviewDuration += took
	if decision.Allowed && !rec.granted {
		rec.granted = true
		rec.event.Verb, rec.event.Resource, rec.event.Reason = q.Verb, q.Resource, decision.Reason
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
		rec.event.Verb, rec.event.Resource = e.Lacks.Verb, e.Lacks.Resource
	}
}

type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	if w.status < http.StatusOK {
		w.status = status
	}
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap is for [http.ResponseController].
func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
