//go:build slow

package operate_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/apimachinery/pkg/api/resource"
	"sigs.k8s.io/yaml"

	"github.com/mlgate/mlgate/e2e/rig"
)

func chartMemoryLimit(t *testing.T) int64 {
	text, err := os.ReadFile("../../deploy/chart/values.yaml")
	require.NoError(t, err)
	var values struct {
		Resources struct {
			Limits struct{ Memory resource.Quantity }
		}
	}
	require.NoError(t, yaml.Unmarshal(text, &values))
	return values.Resources.Limits.Memory.Value()
}

func (g *gate) peakMemory() int64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.cmd.Process.Pid))
	require.NoError(g.t, err)
	kilobytes, err := strconv.ParseInt(string(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(status)[1]), 10, 64)
	require.NoError(g.t, err)
	return kilobytes << 10
}

func listOf(n int, item string) string { return strings.Repeat(item+",", n-1) + item }

// hugeResponses is a fake MLflow, since the real one would take minutes over each of these.
func hugeResponses() http.Handler {
	namespaceIn := regexp.MustCompile(`team-.`)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch path := r.URL.Path; {
		case strings.HasSuffix(path, "registered-models/search"):
			model := fmt.Sprintf(`{"name":"%s.m","description":"%0100d","tags":[{"key":"mlflow.namespace","value":%[1]q}]}`,
				namespaceIn.FindString(r.URL.RawQuery), 0)
			mebibyte := listOf(1<<20/len(model), model) + ","
			fmt.Fprint(w, `{"registered_models":[`)
			for range 100 {
				fmt.Fprint(w, mebibyte)
			}
			fmt.Fprint(w, model+"]}")
		case strings.HasSuffix(path, "experiments/get"):
			http.Error(w, `{"error_code":"RESOURCE_DOES_NOT_EXIST"}`, http.StatusNotFound)
		case path == "/graphql":
			fmt.Fprintf(w, `{"data":{"f0":{"runs":[%s]}}}`, listOf(400_000, `{"info":{"runName":"a"}}`))
		default:
			fmt.Fprint(w, "{}")
		}
	})
}

func TestMemoryStaysUnderTheChartsLimit(t *testing.T) {
	mlflow := httptest.NewServer(hugeResponses())
	defer mlflow.Close()
	s := newSite(t, mlflow.URL)
	g := s.serve("--audit off")
	const search = "POST runs/search "
	requests := map[string]string{
		"a list of 100 MiB": "GET registered-models/search",
		"GraphQL aliases":   `POST /graphql {"query":"{mlflowSearchRuns{runs{info{a:runName b:runName c:runName d:runName}}}}"}`,
		"a long string":     search + `{"x":"` + strings.Repeat("x", 63<<20) + `"}`,
		"an escaped key":    search + `{"\n` + strings.Repeat("é", 31<<20) + `":0}`,
		"many tags":         `POST registered-models/create {"name":"m","tags":[` + listOf(330_000, `{"key":"k","value":"v"}`) + `]}`,
		"a modest body":     search + `{"x":"` + strings.Repeat("x", 900<<10) + `"}`,
	}
	send := func(account, namespace, request string) int {
		c := s.as(account, g.url).WithNamespace(namespace)
		resp, err := c.Client.Do(c.Request(request))
		if !assert.NoError(t, err) {
			return 0
		}
		defer resp.Body.Close()
		_, err = io.Copy(io.Discard, resp.Body)
		assert.NoError(t, err)
		return resp.StatusCode
	}

	for name, request := range requests {
		assert.Equal(t, http.StatusOK, send(rig.AEditor, rig.TeamA, request), "%s, alone", name)
	}
	t.Logf("a peak of %d MiB for one at a time", g.peakMemory()>>20)
	var wg sync.WaitGroup
	copies := map[string]int{"a modest body": 200}
	for name, request := range requests {
		for range max(copies[name], 3) {
			for account, namespace := range map[string]string{rig.AEditor: rig.TeamA, rig.BEditor: rig.TeamB} {
				wg.Go(func() {
					assert.Contains(t, []int{http.StatusOK, http.StatusTooManyRequests}, send(account, namespace, request), name)
				})
			}
		}
	}
	wg.Wait()
	t.Logf("a peak of %d MiB for all at once", g.peakMemory()>>20)
	assert.Less(t, g.peakMemory(), chartMemoryLimit(t))
	assert.Equal(t, http.StatusOK, send(rig.AEditor, rig.TeamA, requests["a long string"]), "memory was not given back")
}
