package faults_test

import (
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// The SDK sends a whole file before it reads the response.
const uploadModel = `
import os, sys, tempfile
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

with tempfile.NamedTemporaryFile() as model:
    model.truncate(512 << 20)
    repository = get_artifact_repository(sys.argv[1])
    for token in sys.argv[2:]:
        os.environ["MLFLOW_TRACKING_TOKEN"] = token
        try:
            repository.log_artifact(model.name)
        except Exception as error:
            print(error)
`

func TestTheSDKSeesWhyALargeUploadIsRefused(t *testing.T) {
	mlflow := tagsMLflow.Get(t)
	var uploads counter
	g := rig.StartGate(t, mlflow, rig.GateConfig{Front: uploads.count})
	experiment, run := bearer(g.URL, rig.TeamA, g.Token(rig.AEditor)).newRun(t)

	output := string(rig.RunPython(t, mlflow.Python, g.SDKEnv(rig.AEditor, rig.TeamA), "-c", uploadModel,
		"mlflow-artifacts:/"+experiment+"/"+run+"/artifacts", g.Descope.SessionToken(rig.AEditor, -time.Hour), g.Token(rig.Viewer)))
	assert.Contains(t, output, "UNAUTHENTICATED")
	assert.Contains(t, output, "PERMISSION_DENIED")
	assert.EqualValues(t, 2*512<<20, uploads.bytes.Load(), "each upload is sent once, and to its end")
}

// A counter counts the bytes that are read of uploads.
type counter struct{ bytes atomic.Int64 }

func (c *counter) Write(p []byte) (int, error) {
	c.bytes.Add(int64(len(p)))
	return len(p), nil
}

func (c *counter) count(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		counted := *r
		if r.Method == http.MethodPut {
			counted.Body = io.NopCloser(io.TeeReader(r.Body, c))
		}
		next.ServeHTTP(w, &counted)
	})
}
