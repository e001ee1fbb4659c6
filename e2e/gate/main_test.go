// Package gate_test runs the whole chain before one real MLflow, in tags mode, with a real
// kube-apiserver. One test stops that server, so none runs in parallel.
package gate_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	mlflow *rig.MLflow
	kube   *rig.Kube
)

func TestMain(m *testing.M) {
	if err := runWithServers(context.Background(), m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runWithServers(ctx context.Context, m *testing.M) (err error) {
	if mlflow, err = rig.LaunchMLflow(ctx, rig.MLflowConfig{}); err != nil {
		return err
	}
	defer mlflow.Close()
	if kube, err = rig.LaunchKube(ctx, rig.KubeConfig{}); err != nil {
		return err
	}
	defer kube.Close()
	if m.Run() != 0 {
		return errors.New("tests failed")
	}
	return nil
}

// A caller sends requests to the gate at url.
type caller struct {
	t                     *testing.T
	url, token, namespace string
	header                map[string]string
}

func as(t *testing.T, g *rig.Gate, account, namespace string) caller {
	c := caller{t: t, url: g.URL, namespace: namespace}
	if account != "" {
		c.token = g.Token(account)
	}
	return c
}

// send sends "METHOD address body". An address with no leading slash is in MLflow's API.
func (c caller) send(format string, args ...any) (status int, body string) {
	c.t.Helper()
	parts := append(strings.SplitN(fmt.Sprintf(format, args...), " ", 3), "")
	if !strings.HasPrefix(parts[1], "/") {
		parts[1] = "/api/2.0/mlflow/" + parts[1]
	}
	r, err := http.NewRequestWithContext(c.t.Context(), parts[0], c.url+parts[1], strings.NewReader(parts[2]))
	require.NoError(c.t, err)
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("X-MLflow-Namespace", c.namespace)
	if c.token != "" {
		r.Header.Set("Authorization", "Bearer "+c.token)
	}
	for name, value := range c.header {
		r.Header.Set(name, value)
	}
	if host := c.header["Host"]; host != "" {
		r.Host = host
	}
	resp, err := http.DefaultClient.Do(r)
	require.NoError(c.t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	require.NoError(c.t, err)
	return resp.StatusCode, string(text)
}

func (c caller) status(format string, args ...any) int {
	c.t.Helper()
	status, _ := c.send(format, args...)
	return status
}

// A reply holds the fields that these tests read.
type reply struct {
	ExperimentID  string `json:"experiment_id"`
	NextPageToken string `json:"next_page_token"`
	Experiments   []struct{ Name string }
	Run           struct {
		Info struct {
			RunID  string `json:"run_id"`
			UserID string `json:"user_id"`
		}
		Data struct{ Tags []struct{ Key, Value string } }
	}
}

func (c caller) must(format string, args ...any) (r reply) {
	c.t.Helper()
	status, body := c.send(format, args...)
	require.Equal(c.t, http.StatusOK, status, body)
	require.NoError(c.t, json.Unmarshal([]byte(body), &r))
	return r
}

// unchanged checks that do leaves MLflow's database and files as they were.
func unchanged(t *testing.T, do func()) {
	t.Helper()
	state := func() string { return string(rig.RunPython(t, mlflow.Python, nil, "testdata/state.py", mlflow.Dir)) }
	before := state()
	do()
	require.Equal(t, before, state())
}

// grant returns the YAML that gives a user rules in a namespace, each as "resource:verb,verb".
func grant(namespace, user, group string, rules ...string) string {
	var listed []string
	for _, rule := range rules {
		resource, verbs, _ := strings.Cut(rule, ":")
		listed = append(listed, fmt.Sprintf("{apiGroups: [%s], resources: [%s], verbs: [%s]}", group, resource, verbs))
	}
	return fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: %[2]s, namespace: %[1]s}
rules: [%[3]s]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: %[2]s, namespace: %[1]s}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: %[2]s}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:%[2]s"}]
`, namespace, user, strings.Join(listed, ", "))
}

func inRepository(t *testing.T, path string) string {
	t.Helper()
	root, err := rig.RepositoryRoot()
	require.NoError(t, err)
	return filepath.Join(root, path)
}
