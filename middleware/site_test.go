package middleware_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
)

var errDown = errors.New("dial 10.0.0.1: refused")

// byToken takes a bearer token for the name of a member of team A.
func byToken(_ http.ResponseWriter, r *http.Request) (access.Identity, error) {
	switch name := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "); name {
	case "":
		return access.Identity{}, access.ErrNoCredential
	case "expired":
		return access.Identity{}, fmt.Errorf("%w: it has expired", access.ErrBadCredential)
	case "unlucky":
		return access.Identity{}, errDown
	case "admin's reader", "admin's team-a", "admin's team-b":
		id := access.Identity{Source: "descope", ID: "admin"}.Named()
		id.Credential = access.PersonalCredential{ID: "C1", ReadOnly: name == "admin's reader"}
		if !id.Credential.ReadOnly {
			id.Credential.Namespace = strings.TrimPrefix(name, "admin's ")
		}
		return id, nil
	default:
		return access.Identity{Source: "descope", ID: name, Human: name, Agent: "bot", AgentSession: "s1", Teams: []string{"A"}}.Named(), nil
	}
}

// rbac lets admin do anything anywhere, and viewer read team-a.
type rbac struct{ asked []access.Question }

func (c *rbac) Authorize(_ context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	c.asked = append(c.asked, q)
	if id.ID == "stranded" {
		return access.Decision{Allowed: true}, errDown
	}
	if id.ID == "distrusted" {
		return access.Decision{}, access.ErrBadCredential
	}
	reads := q.Verb == access.Get || q.Verb == access.List
	return access.Decision{Allowed: id.ID == "admin" || id.ID == "viewer" && reads && q.Namespace == "team-a", Reason: "a binding"}, nil
}

type directory []access.Namespace

func (d directory) Namespaces(context.Context) ([]access.Namespace, error) { return d, nil }

func (d directory) Namespace(_ context.Context, name string) (access.Namespace, error) {
	if i := slices.IndexFunc(d, func(n access.Namespace) bool { return n.Name == name }); i >= 0 {
		return d[i], nil
	}
	return access.Namespace{}, access.ErrNoNamespace
}

// A site is a gate in front of a stub that has one run in team-a.
type site struct {
	*middleware.Gate
	rbac rbac
	log  strings.Builder
	// passed has the requests that reached the stub, but not the gate's lookups.
	passed []*http.Request
}

func newSite(t testing.TB, cfg middleware.Config) *site {
	t.Helper()
	s := &site{}
	cfg.Authenticator, cfg.Authorizer = access.AuthenticatorFunc(byToken), &s.rbac
	cfg.Directory = directory{{Name: "team-a", Team: "A"}}
	cfg.Logger = slog.New(slog.NewTextHandler(&s.log, nil))
	var err error
	s.Gate, err = middleware.New(cfg)
	require.NoError(t, err)
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.UserAgent() != "" {
		s.passed = append(s.passed, r)
	}
	fmt.Fprint(w, `{"run":{"info":{"run_id":"r1","experiment_id":"1"}},`+
		`"experiment":{"experiment_id":"1","artifact_location":"mlflow-artifacts:/1","tags":[{"key":"mlflow.namespace","value":"team-a"}]}}`)
}

// send sends "METHOD address body" as caller, who may be "".
func send(h http.Handler, caller, request string, header ...string) *httptest.ResponseRecorder {
	parts := append(strings.SplitN(request, " ", 3), "")
	r := httptest.NewRequest(parts[0], parts[1], strings.NewReader(parts[2]))
	r.Header.Set("User-Agent", "test")
	if caller != "" {
		r.Header.Set("Authorization", "Bearer "+caller)
	}
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

const (
	getRun    = "GET /api/2.0/mlflow/runs/get?run_id=r1"
	deleteRun = `POST /api/2.0/mlflow/runs/delete {"run_id":"r1"}`
	inNS      = "X-MLflow-Namespace"
)
