package namespace_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/namespace"
)

type directory []access.Namespace

func (d directory) Namespaces(context.Context) ([]access.Namespace, error) { return d, nil }

func (d directory) Namespace(_ context.Context, name string) (access.Namespace, error) {
	if i := slices.IndexFunc(d, func(n access.Namespace) bool { return n.Name == name }); i >= 0 {
		return d[i], nil
	}
	return access.Namespace{}, access.ErrNoNamespace
}

var teams = directory{{Name: "a", Team: "A"}, {Name: "b1", Team: "B"}, {Name: "b2", Team: "B"}, {Name: "shared", Team: "A"}}

// allow grants each "namespace resource" listed.
func allow(grants ...string) access.AuthorizerFunc {
	return func(_ context.Context, _ access.Identity, q access.Question) (access.Decision, error) {
		return access.Decision{Allowed: slices.Contains(grants, q.Namespace+" "+string(q.Resource))}, nil
	}
}

func member(teams ...string) access.Identity {
	return access.Identity{Source: "descope", ID: "ada", Teams: teams}.Named()
}

func Example() {
	resolver, err := namespace.New(namespace.Config{Directory: teams, Authorizer: allow("a experiments")})
	if err != nil {
		panic(err)
	}
	fmt.Println(resolver.Resolve(httptest.NewRequest(http.MethodGet, "/?ns=b1", nil), member("A"), access.Get))
	usable, err := resolver.List(context.Background(), member("A"))
	fmt.Println(len(usable), usable[0].Name, err)
	// Output:
	// b1 <nil>
	// 1 a <nil>
}

func TestResolve(t *testing.T) {
	const none = "names no namespace"
	for name, c := range map[string]struct {
		request  string
		header   []string
		id       access.Identity
		fallback string
		want     string
	}{
		"our header":           {"POST /", []string{"X-MLflow-Namespace", " x "}, member("A"), "", "x"},
		"all three agree":      {"POST /?ns=x", []string{"X-MLflow-Namespace", "x", "X-MLFLOW-WORKSPACE", "x"}, member(), "", "x"},
		"two disagree":         {"GET /?ns=x", []string{"X-MLFLOW-WORKSPACE", "y"}, member(), "", "two namespaces"},
		"one given twice":      {"GET /?ns=x&ns=y", nil, member(), "", "two namespaces"},
		"malformed":            {"GET /?ns=a'b", nil, member("A"), "", "lower-case letters"},
		"too long":             {"GET /?ns=" + strings.Repeat("a", 64), nil, member(), "", "1 to 63"},
		"referer":              {"GET /", []string{"Referer", "https://example.com/?ns=x"}, member("A"), "", "x"},
		"referer behind proxy": {"GET /", []string{"Referer", "https://public/?ns=x", "Sec-Fetch-Site", "same-origin"}, member("A"), "", "x"},
		"referer loses":        {"GET /?ns=y", []string{"Referer", "https://example.com/?ns=x"}, member(), "", "y"},
		"foreign referer":      {"GET /", []string{"Referer", "https://other/?ns=x"}, member("A"), "", "a"},
		"referer of a POST":    {"POST /", []string{"Referer", "https://example.com/?ns=x"}, member(), "", none},
		"service account":      {"POST /", nil, access.Identity{User: "system:serviceaccount:x:ci"}, "d", "x"},
		"the team's only":      {"POST /", nil, member("A", "C"), "d", "a"},
		"a team with two":      {"POST /", nil, member("B"), "", none},
		"default":              {"POST /", nil, member("B"), "d", "d"},
		"read of the shared":   {"GET /", nil, member(), "", "shared"},
		"write to the shared":  {"POST /", nil, member(), "shared", none},
		"shared, implied":      {"POST /", nil, access.Identity{User: "system:serviceaccount:shared:ci"}, "", none},
		"anonymous":            {"GET /", nil, access.Identity{}, "d", "shared"},
	} {
		t.Run(name, func(t *testing.T) {
			resolver, err := namespace.New(namespace.Config{Directory: teams, Authorizer: allow(), Default: c.fallback, Catalog: "shared"})
			require.NoError(t, err)
			method, address, _ := strings.Cut(c.request, " ")
			r := httptest.NewRequest(method, address, nil)
			for i := 0; i < len(c.header); i += 2 {
				r.Header.Add(c.header[i], c.header[i+1])
			}
			got, err := resolver.Resolve(r, c.id, map[string]access.Verb{"GET": access.Get, "POST": access.Update}[method])
			if strings.Contains(c.want, " ") {
				require.ErrorContains(t, err, c.want)
			} else {
				require.NoError(t, err)
				assert.Equal(t, c.want, got)
			}
		})
	}
}

func TestNewReportsEveryMistake(t *testing.T) {
	_, err := namespace.New(namespace.Config{Default: "A", Catalog: "-"})
	for _, mistake := range []string{"Directory", "Authorizer", `"A"`, `"-"`} {
		assert.ErrorContains(t, err, mistake)
	}
}

func TestListNeedsAnyOfThreeResourcesAndEveryAnswer(t *testing.T) {
	resolver, err := namespace.New(namespace.Config{Directory: teams, Authorizer: allow("a prompts", "b1 datasets", "b2 models")})
	require.NoError(t, err)
	listed, err := resolver.List(t.Context(), member())
	require.NoError(t, err)
	assert.Equal(t, []access.Namespace{teams[0], teams[2]}, listed)

	resolver, err = namespace.New(namespace.Config{Directory: teams, Authorizer: allow("a prompts", "b1 reports"), Resources: []access.Resource{"reports"}})
	require.NoError(t, err)
	listed, err = resolver.List(t.Context(), member())
	require.NoError(t, err)
	assert.Equal(t, []access.Namespace{teams[1]}, listed)

	down := errors.New("down")
	resolver, err = namespace.New(namespace.Config{Directory: teams, Authorizer: access.AuthorizerFunc(
		func(_ context.Context, _ access.Identity, q access.Question) (access.Decision, error) {
			return access.Decision{Allowed: true}, map[string]error{"b2": down}[q.Namespace]
		})})
	require.NoError(t, err)
	listed, err = resolver.List(t.Context(), member())
	require.ErrorIs(t, err, down)
	assert.Empty(t, listed)
}

func TestListingsTogetherLeaveTheClusterRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var underWay, finished atomic.Int32
		release := make(chan struct{})
		resolver, err := namespace.New(namespace.Config{Directory: make(directory, 100), Authorizer: access.AuthorizerFunc(
			func(context.Context, access.Identity, access.Question) (access.Decision, error) {
				underWay.Add(1)
				<-release
				finished.Add(1)
				return access.Decision{}, nil
			})})
		require.NoError(t, err)
		var wg sync.WaitGroup
		for range 5 {
			wg.Go(func() {
				_, err := resolver.List(t.Context(), member())
				assert.NoError(t, err)
			})
		}
		synctest.Wait()
		assert.EqualValues(t, 8, underWay.Load())
		close(release)
		wg.Wait()
		assert.EqualValues(t, 5*100*3, finished.Load(), "each listing reviews three resources in each namespace")
	})
}

func TestACallersRepeatedListingsAreSlowedDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resolver, err := namespace.New(namespace.Config{Directory: make(directory, 100), Authorizer: allow()})
		require.NoError(t, err)
		took := func(id access.Identity, listings int) time.Duration {
			start := time.Now()
			for range listings {
				_, err := resolver.List(t.Context(), id)
				require.NoError(t, err)
			}
			return time.Since(start)
		}
		assert.Zero(t, took(member(), 5))
		assert.Zero(t, took(access.Identity{User: "another"}, 5))
		assert.Equal(t, 4*time.Second, took(member(), 10))
	})
}

func TestManyPodsOfOneAccountCanListAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var many directory
		for i := range 30 {
			many = append(many, access.Namespace{Name: fmt.Sprint("n", i)})
		}
		resolver, err := namespace.New(namespace.Config{Directory: many, Authorizer: allow("n1 experiments")})
		require.NoError(t, err)
		var pods sync.WaitGroup
		for range 50 {
			pods.Go(func() {
				_, err := resolver.List(t.Context(), member())
				assert.NoError(t, err)
			})
		}
		pods.Wait()
	})
}

func TestTheAdviceSuitsTheClient(t *testing.T) {
	resolver, err := namespace.New(namespace.Config{Directory: teams, Authorizer: allow()})
	require.NoError(t, err)
	for agent, isPython := range map[string]bool{"mlflow-python-client/3.18.2": true, "mlflow-java-client/2.17.2": false, "": false} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.Header.Set("User-Agent", agent)
		_, err := resolver.Resolve(r, member(), access.Get)
		require.ErrorContains(t, err, "/ns/team-a")
		assert.Equal(t, isPython, strings.Contains(err.Error(), "MLFLOW_WORKSPACE"), agent)
	}
}
