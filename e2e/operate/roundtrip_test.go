package operate_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestDoctorsRoundTrip(t *testing.T) {
	for _, mode := range rig.Matrix("tags", "workspaces") {
		t.Run(mode, func(t *testing.T) {
			mlflow := rig.StartMLflow(t, rig.MLflowConfig{Workspaces: mode == "workspaces"})
			s := newSite(t, mlflow.URL).with(t, "MLGATE_ISOLATION="+mode)
			assert.Contains(t, s.run(0, "doctor --round-trip team-a"), `ok    a run and a file were written, read and deleted in "team-a"`)
			assertFinding(t, s.run(1, "doctor --round-trip team-z"), "FAIL", `the round trip in "team-z" failed`, "Check the namespace")

			readOnly := before(t, mlflow, func(w http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodPut {
					http.Error(w, "the bucket is read-only", http.StatusInternalServerError)
				}
				return r.Method != http.MethodPut
			})
			assertFinding(t, s.run(1, "doctor --round-trip team-a --upstream "+readOnly), "FAIL", "doctor.txt: status 500", "artifact store")

			member := s.as(rig.AEditor, s.serve("").url)
			const search = `POST runs/search {"experiment_ids": ["0"], "run_view_type": %q}`
			assert.NotContains(t, member.Must(search, "ACTIVE_ONLY").Body, "mlgate-doctor")
			var deleted struct {
				Runs []struct {
					Info struct {
						Files string `json:"artifact_uri"`
					}
				}
			}
			member.Decode(&deleted, search, "DELETED_ONLY")
			assert.Len(t, deleted.Runs, 2)
			for _, run := range deleted.Runs {
				folder := strings.TrimLeft(strings.TrimPrefix(run.Info.Files, "mlflow-artifacts:"), "/")
				assert.NotContains(t, member.Must("GET /api/2.0/mlflow-artifacts/artifacts?path="+folder).Body, "doctor.txt")
			}
		})
	}
}
