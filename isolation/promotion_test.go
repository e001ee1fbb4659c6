package isolation_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

const (
	artifactsAPI = "/api/2.0/mlflow-artifacts/artifacts"
	ownModel     = "m-" + ownRun
	modelFolder  = "1/models/" + ownModel + "/artifacts"
	runFolder    = "1/" + ownRun + "/artifacts"
	promotes     = "Only its admins can promote"
)

// newProtectedWorld has a writer, and a run with a logged model named "model". The champion serves source.
func newProtectedWorld(t *testing.T, source string) *world {
	w := newWorld(t, isolation.Config{})
	w.scope.ProtectedAliases, w.permissions = "champion", []string{"get experiments", "update experiments"}
	logged := fmt.Sprintf(`{"info":{"model_id":%q,"experiment_id":"1","source_run_id":%q,"artifact_uri":"mlflow-artifacts:/%s"}}`, ownModel, ownRun, modelFolder)
	w.extra = map[string]string{
		api + "runs/get?run_id=" + ownRun:       fmt.Sprintf(`{"run":{"info":{"run_id":%q,"experiment_id":"1","artifact_uri":"mlflow-artifacts:/%s"}}}`, ownRun, runFolder),
		api + "logged-models/" + ownModel:       `{"model":` + logged + `}`,
		api + "logged-models/search":            `{"models":[` + logged + `]}`,
		api + "registered-models/search":        `{"registered_models":[{"name":"team-a.churn","aliases":[{"alias":"champion","version":"1"}]}]}`,
		api + "model-versions/get-download-uri": fmt.Sprintf(`{"artifact_uri":%q}`, source),
	}
	return w
}

func (w *world) countLookups(path string) int {
	return len(slices.DeleteFunc(slices.Clone(w.lookups), func(lookup string) bool { return !strings.Contains(lookup, path) }))
}

func TestASourceIsProtectedAsTheSDKReadsIt(t *testing.T) {
	for _, path := range []string{"model", "model?", "model#x", "model/?x", "mo\tdel", "model\n", "", "model' AND name != 'z"} {
		w := newProtectedWorld(t, "runs:/"+ownRun+"/"+path)
		w.refuses("PUT "+artifactsAPI+"/"+modelFolder+"/MLmodel new", http.StatusForbidden, promotes)
		w.refuses(`POST logged-models {"experiment_id":"1","name":"model","source_run_id":"`+ownRun+`"}`, http.StatusForbidden, promotes)
		assert.Equal(t, path != "", w.do("PUT "+artifactsAPI+"/"+runFolder+"/notes.txt new").Code == http.StatusOK, path)
	}
}

func TestLargeTagsDoNotStopUploads(t *testing.T) {
	w := newProtectedWorld(t, "mlflow-artifacts:/"+modelFolder)
	tag := `{"key":"k","value":"` + strings.Repeat("x", 1<<20) + `"},`
	w.before = func(rw http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != api+"registered-models/search" {
			return false
		}
		fmt.Fprint(rw, `{"registered_models":[{"name":"team-a.churn","tags":[`)
		for range 200 {
			fmt.Fprint(rw, tag)
		}
		fmt.Fprint(rw, `{}],"aliases":[{"alias":"champion","version":"1"}]}]}`)
		return true
	}
	assert.Equal(t, http.StatusOK, w.do("PUT "+artifactsAPI+"/"+runFolder+"/notes.txt new").Code)
	w.refuses("PUT "+artifactsAPI+"/"+modelFolder+"/MLmodel new", http.StatusForbidden, promotes)
}

func TestAPromotionClearsOnlyItsNamespacesCache(t *testing.T) {
	w := newProtectedWorld(t, "runs:/"+ownRun+"/model")
	w.extra[api+"registered-models/get?name=team-b.fraud"] = `{"registered_model":{"name":"team-b.fraud","tags":[{"key":"mlflow.namespace","value":"team-b"}]}}`
	w.permissions = nil
	searchesAfter := func(namespace, request string) int {
		w.scope.Namespace = namespace
		assert.Equal(t, http.StatusOK, w.do(request).Code, request)
		w.scope.Namespace = "team-a"
		w.do("PUT " + artifactsAPI + "/" + runFolder + "/notes.txt new")
		return w.countLookups("registered-models/search")
	}
	assert.Equal(t, 1, searchesAfter("team-a", "GET experiments/get?experiment_id=1"))
	assert.Equal(t, 1, searchesAfter("team-b", `POST registered-models/alias {"name":"fraud","alias":"champion","version":"1"}`))
	assert.Equal(t, 2, searchesAfter("team-a", `POST registered-models/alias {"name":"churn","alias":"champion","version":"1"}`))
	assert.Equal(t, 3, searchesAfter("team-a", `POST logged-models {"experiment_id":"1","name":"model","source_run_id":"`+ownRun+`"}`))
}

func TestTheSearchForAServedLoggedModel(t *testing.T) {
	const upload = "PUT " + artifactsAPI + "/" + modelFolder + "/MLmodel new"
	answering := func(status func(request string) int) *world {
		w := newProtectedWorld(t, "runs:/"+ownRun+"/model")
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			if r.URL.Path != api+"logged-models/search" {
				return false
			}
			request, _ := io.ReadAll(r.Body)
			assert.Contains(t, string(request), `"max_results":10000`, "a delete between two pages would hide a model")
			rw.WriteHeader(status(string(request)))
			fmt.Fprint(rw, w.extra[r.URL.Path])
			return true
		}
		return w
	}
	answering(func(string) int { return http.StatusTooManyRequests }).refuses(upload, http.StatusServiceUnavailable, "which files are protected")
	answering(func(request string) int {
		if strings.Contains(request, "source_run_id") {
			return http.StatusBadRequest
		}
		return http.StatusOK
	}).refuses(upload, http.StatusForbidden, promotes)
}

// The SDK pages through logged models by offset, so a delete during a load can make it skip the newest.
func TestEveryLoggedModelOfTheServedNameIsProtected(t *testing.T) {
	w := newProtectedWorld(t, "runs:/"+ownRun+"/model")
	newer := fmt.Sprintf(`{"info":{"source_run_id":%q,"artifact_uri":"mlflow-artifacts:/1/models/m-newer/artifacts"}},`, ownRun)
	w.extra[api+"logged-models/search"] = strings.Replace(w.extra[api+"logged-models/search"], "[", "["+newer, 1)
	w.refuses("PUT "+artifactsAPI+"/"+modelFolder+"/MLmodel new", http.StatusForbidden, promotes)
}

// MLflow reads a page's aliases with a second statement, by which time new models may have pushed its last rows out.
func TestTheEndOfAPageIsReadAgain(t *testing.T) {
	w := newProtectedWorld(t, "mlflow-artifacts:/"+modelFolder)
	var others []string
	for i := range 999 {
		others = append(others, fmt.Sprintf(`{"name":"team-a.a%04d"}`, i))
	}
	w.before = func(rw http.ResponseWriter, r *http.Request) bool {
		switch {
		case r.URL.Path != api+"registered-models/search":
			return false
		case r.FormValue("page_token") == "":
			fmt.Fprintf(rw, `{"registered_models":[%s,{"name":"team-a.churn"}]}`, strings.Join(others, ","))
		default:
			fmt.Fprintf(rw, `{"registered_models":[%s,{"name":"team-a.churn","aliases":[{"alias":"champion","version":"1"}]}]}`, strings.Join(others[800:], ","))
		}
		return true
	}
	w.refuses("PUT "+artifactsAPI+"/"+modelFolder+"/MLmodel new", http.StatusForbidden, promotes)
}

func TestAChangeBetweenTwoPagesHidesNoProtectedModel(t *testing.T) {
	for _, tc := range []struct{ added, status int }{
		{0, http.StatusForbidden}, {-1, http.StatusForbidden}, {50, http.StatusForbidden},
		{-500, http.StatusServiceUnavailable}, {5000, http.StatusServiceUnavailable},
	} {
		w := newProtectedWorld(t, "mlflow-artifacts:/"+modelFolder)
		models := slices.Repeat([]string{`{"name":"team-a.0"}`}, max(tc.added, 0))
		for i := range 1000 {
			models = append(models, fmt.Sprintf(`{"name":"team-a.a%04d"}`, i))
		}
		models = append(models, `{"name":"team-a.churn","aliases":[{"alias":"champion","version":"1"}]}`)
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			if r.URL.Path != api+"registered-models/search" {
				return false
			}
			stored, position := models[max(tc.added, 0):], struct{ Offset int }{}
			if token, _ := base64.StdEncoding.DecodeString(r.FormValue("page_token")); len(token) > 0 {
				assert.NoError(t, json.Unmarshal(token, &position))
				stored = models[max(-tc.added, 0):]
			}
			end, next := min(position.Offset+1000, len(stored)), ""
			if end < len(stored) {
				next = base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"offset": %d}`, end))
			}
			fmt.Fprintf(rw, `{"registered_models":[%s],"next_page_token":%q}`, strings.Join(stored[min(position.Offset, end):end], ","), next)
			return true
		}
		w.refuses("PUT "+artifactsAPI+"/"+modelFolder+"/MLmodel new", tc.status, "protected")
	}
}
