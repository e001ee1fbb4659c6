package gate_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

type caller struct{ rig.Caller }

// as returns a caller for an account, or with none an anonymous one.
func as(t *testing.T, g *rig.Gate, account, namespace string) caller {
	if account == "" {
		return caller{rig.NewCaller(t, g.URL).WithNamespace(namespace)}
	}
	return caller{g.Caller(t, account, namespace)}
}

// A response holds the fields that these tests read.
type response struct {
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

// must sends a request that has to succeed with JSON.
func (c caller) must(line string, args ...any) (r response) {
	c.T.Helper()
	c.Decode(&r, line, args...)
	return r
}
