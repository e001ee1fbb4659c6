package isolation_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/isolation"
)

// stallBodies makes team-a hold all its memory but about room bytes.
func (w *world) stallBodies(room int) {
	spaces := []byte(strings.Repeat(" ", (240<<20-room)/4-128<<10))
	for range 4 {
		body, client := io.Pipe()
		w.t.Cleanup(func() { client.CloseWithError(io.ErrUnexpectedEOF) })
		w.start("team-a", httptest.NewRequest(http.MethodPost, api+"runs/search", body))
		_, err := client.Write(spaces)
		require.NoError(w.t, err)
	}
	synctest.Wait()
}

func TestSlowBodiesUseUpOnlyTheirOwnNamespacesMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		w.stallBodies(1 << 20)
		large := `POST runs/search {"x":"` + strings.Repeat("x", 16<<20) + `"}`
		w.refuses(large, http.StatusTooManyRequests, "all the memory")
		w.refuses("GET runs/get?run_id="+ownRun+strings.Repeat("&a=b", 9000), http.StatusTooManyRequests, "all the memory")
		w.refuses("POST "+traces+`/batchGetInfos {"trace_ids":[`+numbered(2000, `"_#"`)+`]}`, http.StatusTooManyRequests, "all the memory")
		assert.Equal(t, http.StatusOK, w.do("POST runs/search {}").Code)
		w.scope.Namespace = "team-b"
		assert.Equal(t, http.StatusOK, w.do(large).Code)
	})
}

func TestALackOfMemoryNeitherShowsAForeignObjectNorHidesAWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, padding := newWorld(t, isolation.Config{}), `"padding":"`+strings.Repeat("x", 1<<20)+`"`
		w.stallBodies(200 << 10)
		w.response = respondWith(http.StatusOK, `{"registered_model":{"name":"team-a.m","tags":[`+ourTag+`],`+padding+`}}`)
		assert.Equal(t, http.StatusOK, w.do(`POST registered-models/create {"name":"m"}`).Code)

		w.answerAsLookups()
		w.extra = map[string]string{
			api + "runs/get?run_id=" + hexID(1): `{"run":{` + padding + "," + runIn("2", 1)[1:] + `}`,
			api + "logged-models/m-1":           `{"model":{"info":{"model_id":"m-1","experiment_id":"2"},` + padding + `}}`,
		}
		for _, request := range []string{"GET runs/get?run_id=" + hexID(1), tagRun(1), "GET logged-models/m-1"} {
			w.refuses(request, http.StatusNotFound, "")
		}
	})
}

func TestAClientThatDoesNotReadIsGivenUp(t *testing.T) {
	w := newWorld(t, isolation.Config{Timeout: time.Second})
	w.response = func(rw http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = rw.Write(make([]byte, 1<<20))
		}
	}
	ended := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		defer close(ended)
		w.serveIn("team-a", rw, r)
	}))
	defer server.Close()
	resp, err := http.Post(server.URL+api+"runs/search", "application/json", strings.NewReader("{}"))
	require.NoError(t, err)
	defer resp.Body.Close()
	<-ended
}

func inPieces(body string, size int) http.HandlerFunc {
	return func(rw http.ResponseWriter, _ *http.Request) {
		for piece := range slices.Chunk([]byte(body), size) {
			_, _ = rw.Write(piece)
		}
	}
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

func TestALongListIsCheckedInParts(t *testing.T) {
	padding := strings.Repeat("x", 10_000)
	list := func(n int, prefix string) string {
		item := `{"name":"` + prefix + `m#","description":"}]\"` + padding + `","tags":[` + ourTag + `]}`
		return `{ "registered_models": [` + strings.ReplaceAll(numbered(n, item), "},{", "} ,\n {") + "\n], \"next_page_token\": \"t\"}"
	}
	// A part has 104 of these, so the list ends before, at and after a cut.
	for _, n := range []int{103, 104, 105, 208, 1000} {
		for _, pieceSize := range []int{7, 1 << 17} {
			w := newWorld(t, isolation.Config{})
			w.response = inPieces(list(n, "team-a."), pieceSize)
			got := w.do("GET registered-models/search")
			assert.Zero(t, strings.Compare(withoutSpace(list(n, "")), withoutSpace(got.Body.String())), "%d models", n) // A diff would print it all.
			assert.Equal(t, fmt.Sprint(got.Body.Len()), got.Header().Get("Content-Length"))
		}
	}
}

func TestTheModelsOfALongListOfVersionsAreCheckedOnce(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.response = respondWith(http.StatusOK, `{"model_versions":[`+
		numbered(300, `{"name":"team-a.churn","description":"`+strings.Repeat("x", 10_000)+`","tags":[`+ourTag+`]}`)+`]}`)
	assert.Equal(t, 300, strings.Count(w.do("GET model-versions/search").Body.String(), `"churn"`))
	assert.Equal(t, 1, w.count("registered-models/"))
}

func TestPartsThatAreDroppedLeaveValidJSON(t *testing.T) {
	scorers := func(experiment string) string {
		return numbered(250, `{"experiment_id":`+experiment+`,"text":"`+strings.Repeat("x", 10_000)+`"}`)
	}
	const own = `{"experiment_id":1}`
	w := newWorld(t, isolation.Config{})
	w.response = respondWith(http.StatusOK, `{"scorers":[`+strings.Join([]string{scorers("2"), own, scorers("2"), own, scorers("2")}, ",")+`]}`)
	assert.JSONEq(t, `{"scorers":[`+own+","+own+`]}`, w.do("GET /api/3.0/mlflow/scorers/list").Body.String())
}

func TestAForeignObjectLateInALongListWithholdsAll(t *testing.T) {
	own := numbered(300, `{"name":"team-a.m#","description":"`+strings.Repeat("x", 10_000)+`","tags":[`+ourTag+`]}`)
	for rest, status := range map[string]int{
		`,{"name":"secret"}]}`:             http.StatusInternalServerError,
		`,{"name":"secret"},` + own + `]}`: http.StatusInternalServerError,
		`,{"name":"secret`:                 http.StatusServiceUnavailable,
	} {
		w := newWorld(t, isolation.Config{})
		w.response = respondWith(http.StatusOK, `{"registered_models":[`+own+rest)
		got := w.do("GET registered-models/search")
		assert.Equal(t, status, got.Code)
		assert.Less(t, got.Body.Len(), 200)
	}
}

func TestAResponseThatCannotBeHeldIsRefused(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.response = respondWith(http.StatusOK, `{"model_version":{"tags":[`+strings.Repeat("0,", 2_000_000)+`0]}}`)
	got := w.do("GET model-versions/get?name=churn&version=1")
	assert.Equal(t, http.StatusRequestEntityTooLarge, got.Code)
	assert.Contains(t, got.Body.String(), "ask for fewer results")
}
