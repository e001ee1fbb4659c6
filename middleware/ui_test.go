package middleware_test

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/ui"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/middleware"
)

// A visit is one caller before a gate with a few namespaces, of which team A owns team-a.
type visit struct {
	middleware.Config
	caller access.Identity
	// reads has the namespaces that the caller may read, and writes a further permission in them.
	reads   []string
	writes  access.Question
	down    bool
	reviews atomic.Int32
}

var member = access.Identity{Source: access.SourceDescope, ID: "u1", Name: "Name", Teams: []string{"A"}}.Named()

func (v *visit) gate(t *testing.T) http.Handler {
	v.Authenticator = access.AuthenticatorFunc(func(http.ResponseWriter, *http.Request) (access.Identity, error) { return v.caller, nil })
	v.Authorizer = access.AuthorizerFunc(func(_ context.Context, _ access.Identity, q access.Question) (access.Decision, error) {
		if v.reviews.Add(1); v.down {
			return access.Decision{}, errDown
		}
		granted := q.Verb == access.List || q.Verb == v.writes.Verb && q.Resource == v.writes.Resource
		return access.Decision{Allowed: granted && slices.Contains(v.reads, q.Namespace)}, nil
	})
	v.Directory = directory{{Name: "catalog"}, {Name: "default"}, {Name: "sandbox"}, {Name: "team-a", Team: "A"}, {Name: "team-b"}}
	v.Logger = slog.New(slog.DiscardHandler)
	gate, err := middleware.New(v.Config)
	require.NoError(t, err)
	return gate.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, "<head></head><body>MLflow</body>")
	}))
}

var stateElement = regexp.MustCompile(`id="mlgate-state"[^>]*>(.*?)</script>`)

func (v *visit) open(t *testing.T, address string, header ...string) (state ui.State) {
	t.Helper()
	w := send(v.gate(t), "", "GET "+address, header...)
	require.Equal(t, http.StatusOK, w.Code, w.Body.String())
	require.NoError(t, json.Unmarshal([]byte(stateElement.FindStringSubmatch(w.Body.String())[1]), &state))
	return state
}

func TestThePageLandsInTheFirstUsableChoice(t *testing.T) {
	for _, tt := range []struct {
		name, address, referer, reads, want string
		listed                              bool
	}{
		{"the address", "/?ns=team-b", "/?ns=sandbox", "catalog sandbox team-a team-b", "team-b", false},
		{"the page before", "/", "/?ns=team-b", "catalog sandbox team-a team-b", "team-b", false},
		{"not a page that was refused", "/", "/?ns=team-b", "sandbox team-a", "team-a", false},
		{"not another site's page", "/", ".evil/?ns=team-b", "catalog team-a team-b", "catalog", false},
		{"the catalog", "/?ns=", "/", "catalog sandbox team-a", "catalog", false},
		{"one's own", "/", "/", "default sandbox team-a", "team-a", false},
		{"the default", "/", "/", "default sandbox team-b", "sandbox", false},
		{"the first", "/", "/", "default team-b", "default", true},
	} {
		t.Run(tt.name, func(t *testing.T) {
			v := visit{caller: member, reads: strings.Fields(tt.reads)}
			v.DefaultNamespace, v.Catalog.Namespace = "sandbox", "catalog"
			state := v.open(t, tt.address, "Referer", "http://example.com"+tt.referer)
			assert.Equal(t, tt.want, state.Namespace)
			assert.Equal(t, tt.want == "catalog", state.Shared)
			if tt.listed {
				assert.Equal(t, v.reads, state.Usable)
			} else {
				assert.Nil(t, state.Usable)
			}
		})
	}
}

func TestThePageAvoidsTheWorkspaceThatIsRefused(t *testing.T) {
	v := visit{caller: member, reads: []string{"default", "team-b"}}
	v.Isolation.Mode = isolation.Workspaces
	assert.Equal(t, "team-b", v.open(t, "/").Namespace)
	v.Isolation.DefaultWorkspace = "default"
	assert.Equal(t, "default", v.open(t, "/").Namespace)
}

func TestAnyPermissionToWriteRemovesTheReadOnlyMark(t *testing.T) {
	for permission, want := range map[access.Question]bool{
		{}: true,
		{Verb: access.Update, Resource: access.Experiments}: false,
		{Verb: access.Create, Resource: access.Prompts}:     false,
	} {
		v := visit{caller: member, reads: []string{"team-a"}, writes: permission}
		assert.Equal(t, want, v.open(t, "/").ReadOnly, permission)
		assert.LessOrEqual(t, v.reviews.Load(), int32(7))
	}
}

func TestThePageKeepsOnlyASessionOfTheGates(t *testing.T) {
	for name, tt := range map[string]struct {
		source           string
		login            http.Handler
		signsOut, renews bool
	}{
		"Descope":        {access.SourceDescope, http.NotFoundHandler(), true, true},
		"a pasted token": {access.SourceKubernetes, http.NotFoundHandler(), true, false},
		"a proxy":        {access.SourceHeader, http.NotFoundHandler(), false, false},
		"no Login":       {access.SourceDescope, nil, false, false},
	} {
		v := visit{caller: member, reads: []string{"team-a"}}
		v.Login, v.caller.Source, v.caller.Expires = tt.login, tt.source, time.Now().Add(time.Hour)
		state := v.open(t, "/")
		assert.Equal(t, tt.signsOut, state.Login, name)
		assert.Equal(t, tt.renews, state.Session != nil, name)
		assert.Equal(t, &ui.User{Label: "Name", RBAC: "descope:user:u1"}, state.User, name)
	}
}

func TestThePageIsRefusedInWords(t *testing.T) {
	for _, tt := range []struct {
		address, reads string
		down           bool
		status         int
		want           string
	}{
		{"/", "", false, http.StatusForbidden, "descope:user:u1 has access to no namespace"},
		{"/?ns=team-b", "team-a", false, http.StatusForbidden, "descope:user:u1 may not list experiments"},
		{"/?ns=gone", "team-a", false, http.StatusForbidden, "descope:user:u1 may not list experiments"},
		{"/?ns=gone", "gone", false, http.StatusForbidden, "does not exist"},
		{"/?ns=Team", "team-a", false, http.StatusBadRequest, "lower-case"},
		{"/?ns=team-a&ns=team-b", "team-a team-b", false, http.StatusBadRequest, "two namespaces"},
		{"/", "team-a", true, http.StatusServiceUnavailable, "Try again"},
	} {
		v := visit{caller: member, reads: strings.Fields(tt.reads), down: tt.down}
		w := send(v.gate(t), "", "GET "+tt.address, "Sec-Fetch-Mode", "navigate")
		assert.Equal(t, tt.status, w.Code, tt.address)
		assert.Contains(t, w.Body.String(), tt.want)
		assert.Contains(t, w.Body.String(), "Signed in as")
	}
}

func TestAnAnonymousVisitorGetsOnlyThePublicCatalog(t *testing.T) {
	v := visit{reads: []string{"team-a"}}
	v.Login, v.DefaultNamespace, v.Catalog = http.NotFoundHandler(), "team-a", middleware.Catalog{Namespace: "catalog", Public: true}
	assert.Equal(t, ui.State{Namespace: "catalog", ReadOnly: true, Shared: true, Login: true}, v.open(t, "/"))

	w := send(v.gate(t), "", "GET /?ns=team-a", "Sec-Fetch-Mode", "navigate")
	assert.Equal(t, "./auth/login?next=%2F%3Fns%3Dteam-a", w.Header().Get("Location"))
	assert.Zero(t, v.reviews.Load())
}
