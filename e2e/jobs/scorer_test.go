//go:build slow

package jobs

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const api = "/ajax-api/3.0/mlflow/"

// runScorer invokes a scorer, waits for its job to succeed, and returns the result as JSON.
func runScorer(t *testing.T, c rig.Caller, mlflow *rig.MLflow, request object) string {
	t.Helper()
	var started struct {
		Jobs []struct {
			ID string `json:"job_id"`
		}
	}
	c.Decode(&started, "POST %sscorer/invoke %s", api, toJSON(t, request))
	require.Len(t, started.Jobs, 1)

	var job struct {
		Status string
		Result json.RawMessage
	}
	// The timeout only ends a test whose workers never started.
	rig.Waiter{Timeout: 15 * time.Minute, Interval: time.Second}.Poll(func() bool {
		c.Decode(&job, "GET %sjobs/%s", api, started.Jobs[0].ID)
		return job.Status != "PENDING" && job.Status != "RUNNING"
	})
	require.Equal(t, "SUCCEEDED", job.Status, "%s\n%s", job.Result, mlflow.Log())
	return string(job.Result)
}
