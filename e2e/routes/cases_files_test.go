package routes

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func artifactRootIsClosed(t *testing.T, s *site) {
	s.refused(t, "GET 2.0/mlflow-artifacts/artifacts", `{}`)
	for _, root := range []string{"", "/", ".", "./", "%2e", "workspaces", "workspaces/", "workspaces/team-a", "workspaces/team-b"} {
		s.refused(t, "GET 2.0/mlflow-artifacts/artifacts", fmt.Sprintf(`{"path":%q}`, root))
		s.refused(t, "DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}", fmt.Sprintf(`{"{artifact_path}":%q}`, root))
	}
}

func foreignSourcesAreRefused(t *testing.T, s *site) {
	theirFolder := s.theirs.thing(t, "runFolder")
	for _, source := range []string{
		"s3://" + rig.BucketName + "/proxied/" + theirFolder, "s3://" + rig.BucketName, "<location>-2/model", "<location>/../team-b/model",
		"mlflow-artifacts:/", "mlflow-artifacts:/<experiment>", s.mlflow.Dir,
		s.mlflow.URL + "/api/2.0/mlflow-artifacts/artifacts/" + theirFolder,
		"<runURI>/%2e%2e/%2e%2e/%2e%2e/" + theirFolder,
		s.theirs.thing(t, "runURI") + "/<run>/artifacts",
	} {
		s.refused(t, createVersion, s.ours.fill(t, `{"name":"<model>","run_id":"<run>","source":"`+source+`"}`))
	}
	// MLflow 2 checks no source of what is tagged as a prompt.
	for _, name := range []string{"<model>", "<prompt>"} {
		s.refused(t, createVersion, s.ours.fill(t, `{"name":"`+name+`","source":"`+s.theirs.thing(t, "runURI")+`",`+isPrompt+`}`))
	}
}

const (
	part = "one part"
	// partETag is its MD5.
	partETag = "abcdf51414383cb4ddb47c092f585c46"
)

// uploadOnePart starts an upload, and sends its one part to the URL that came through the gate.
func uploadOnePart(t *testing.T, m *team) string {
	t.Helper()
	started := m.must(t, "POST 2.0/mlflow-artifacts/mpu/create/{artifact_path...}", `{"{artifact_path}":"<runFolder>","path":"big","num_parts":1}`)
	m.site.useURL(t, http.MethodPut, started.at("credentials.url"), part)
	return started.at("upload_id")[0]
}

// useURL returns what the store answers at a presigned URL.
func (s *site) useURL(t *testing.T, method string, urls []string, body string) string {
	t.Helper()
	require.Len(t, urls, 1)
	require.True(t, strings.HasPrefix(urls[0], s.mlflow.Bucket.URL+"/"), urls[0])
	require.Contains(t, urls[0], "Signature=")
	req, err := http.NewRequestWithContext(t.Context(), method, urls[0], strings.NewReader(body))
	require.NoError(t, err)
	got := do(t, req)
	require.True(t, got.succeeded(), got)
	return got.body
}

func uploadsStayApart(t *testing.T, s *site) {
	upload := `"upload_id":"` + s.theirs.make(t, "filledUpload") + `","parts":[{"part_number":1,"etag":"` + partETag + `"}]`
	for _, action := range []string{"abort", "complete"} {
		r := s.ours.request(t, "POST 2.0/mlflow-artifacts/mpu/"+action+"/{artifact_path...}", s.ours.fill(t,
			`{"{artifact_path}":"<runFolder>","path":"../../../`+s.theirs.thing(t, "runFolder")+`/big",`+upload+`}`))
		assert.False(t, s.send(t, r).succeeded(), r)
	}
	s.theirs.must(t, "POST 2.0/mlflow-artifacts/mpu/complete/{artifact_path...}", `{"{artifact_path}":"<runFolder>","path":"big",`+upload+`}`)
	assert.Equal(t, part, s.theirs.must(t, "GET /get-artifact", `{"run_id":"<run>","path":"big"}`).body)
}

func presignedURLsWork(t *testing.T, s *site) {
	const file = `{"run_id":"<bucketRun>","path":"a b+c.txt"}`
	s.useURL(t, http.MethodPut, s.ours.must(t, "POST 2.0/mlflow/artifacts/presigned-upload-url", file).at("presigned_url"), "sent")
	given := s.ours.must(t, "POST 2.0/mlflow/artifacts/presigned-download-url", file)
	assert.Equal(t, "sent", s.useURL(t, http.MethodGet, given.at("presigned_url"), ""))
	given = s.ours.must(t, "GET 2.0/mlflow-artifacts/presigned/{artifact_path...}", `{"{artifact_path}":"<runFolder>/f.txt"}`)
	assert.Equal(t, s.ours.mark(), s.useURL(t, http.MethodGet, given.at("url"), ""))
}
