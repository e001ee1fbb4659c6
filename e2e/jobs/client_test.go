//go:build slow

package jobs

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A client calls the REST API of mlgate, or of MLflow directly.
type client struct{ url, token, workspace string }

func (c client) send(t *testing.T, method, path string, body object) (status int, response string) {
	t.Helper()
	var content io.Reader
	if body != nil {
		content = strings.NewReader(toJSON(t, body))
	}
	r, err := http.NewRequestWithContext(t.Context(), method, c.url+"/ajax-api/3.0/mlflow/"+path, content)
	require.NoError(t, err)
	r.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		r.Header.Set("Authorization", "Bearer "+c.token)
	}
	if c.workspace != "" {
		r.Header.Set("X-MLFLOW-WORKSPACE", c.workspace)
	}
	resp, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	require.NoError(t, err)
	return resp.StatusCode, string(text)
}

func (c client) must(t *testing.T, method, path string, body object) string {
	t.Helper()
	status, response := c.send(t, method, path, body)
	require.Equal(t, http.StatusOK, status, response)
	return response
}

// runScorer invokes a scorer, waits for its job to succeed, and returns the result as JSON.
func (c client) runScorer(t *testing.T, mlflow *rig.MLflow, request object) string {
	t.Helper()
	var started struct {
		Jobs []struct {
			ID string `json:"job_id"`
		}
	}
	require.NoError(t, json.Unmarshal([]byte(c.must(t, http.MethodPost, "scorer/invoke", request)), &started))
	require.Len(t, started.Jobs, 1)

	const patience = 15 * time.Minute // It only ends a test whose workers never started.
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Second) {
		var job struct {
			Status string
			Result json.RawMessage
		}
		require.NoError(t, json.Unmarshal([]byte(c.must(t, http.MethodGet, "jobs/"+started.Jobs[0].ID, nil)), &job))
		if job.Status != "PENDING" && job.Status != "RUNNING" || time.Now().After(deadline) {
			require.Equal(t, "SUCCEEDED", job.Status, "%s\n%s", job.Result, mlflow.Log())
			return string(job.Result)
		}
	}
}
