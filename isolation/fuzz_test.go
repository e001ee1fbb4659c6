package isolation_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/isolation"
)

func FuzzBodyNamesOnlyOurObjects(f *testing.F) {
	f.Add(`{` + run + `,"metrics":[{"modelId":"m-own"}],"tags":[{"key":"k"}]}`)
	f.Add(`{"runId":"` + theirRun + `","run_uuid":"` + ownRun + `"}`)
	f.Add(`"{\"run_id\":\"` + ownRun + `\",\"metrics\":{\"model_id\":\"` + theirModel + `\"}}"`)
	w := newWorld(f, isolation.Config{})
	f.Fuzz(func(t *testing.T, body string) {
		w.t, w.lookups = t, nil
		require.Less(t, w.do("POST runs/log-batch "+body).Code, http.StatusInternalServerError)
		var sent map[string]any
		if w.passed == nil || json.Unmarshal([]byte(strings.SplitN(w.sent, " ", 2)[1]), &sent) != nil {
			return // It was refused, or holds NaN.
		}
		for _, field := range []string{"run_id", "runId", "run_uuid", "runUuid"} {
			require.Contains(t, []any{nil, "", ownRun}, sent[field])
		}
		metrics, _ := sent["metrics"].([]any)
		for _, metric := range metrics {
			fields, ok := metric.(map[string]any)
			require.True(t, ok)
			require.Contains(t, []any{nil, "", "m-own"}, fields["model_id"])
			require.Nil(t, fields["modelId"])
		}
	})
}

func FuzzArtifactPathStaysInOurExperiment(f *testing.F) {
	for _, seed := range []string{"1/a", "1/%2e%2e/2", "1/.\t./2", "7/%252e./2", "2/x"} {
		f.Add(seed)
	}
	w := newWorld(f, isolation.Config{})
	f.Fuzz(func(t *testing.T, given string) {
		w.t, w.lookups = t, nil
		r := httptest.NewRequestWithContext(t.Context(), http.MethodPut, "/", nil)
		r.URL.Path = files + "/" + given
		if w.serve(r); w.passed == nil {
			return
		}
		sent := strings.TrimPrefix(w.passed.URL.Path, files+"/")
		for range 10 {
			if plain, err := url.PathUnescape(sent); err == nil {
				sent = strings.NewReplacer("\t", "", "\r", "", "\n", "").Replace(plain)
			}
			folder, _, _ := strings.Cut(path.Clean(sent), "/")
			require.Contains(t, []string{"1", "7"}, folder)
		}
	})
}

func FuzzNameComesBackAsItWasGiven(f *testing.F) {
	for _, seed := range []string{"churn", "team-a.churn", `it's "100%"`, "模型", "a\\b\n"} {
		f.Add(seed)
	}
	w := newWorld(f, isolation.Config{})
	w.response = func(rw http.ResponseWriter, _ *http.Request) {
		respondWith(http.StatusOK, `{"registered_model":`+strings.SplitN(w.sent, " ", 2)[1]+`}`)(rw, nil)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if !utf8.ValidString(name) || strings.TrimSpace(name) == "" {
			return
		}
		w.t, w.lookups = t, nil
		body, err := json.Marshal(map[string]string{"name": name})
		require.NoError(t, err)
		var response struct {
			Model struct{ Name string } `json:"registered_model"`
		}
		require.NoError(t, json.Unmarshal(w.do("POST registered-models/create "+string(body)).Body.Bytes(), &response))
		require.Equal(t, name, response.Model.Name)
		require.Contains(t, w.sent, `{"name":"team-a.`)
	})
}

func FuzzSpansNeverPanic(f *testing.F) {
	f.Add(protoSpan("c", "mlflow.traceRequestId", "tr-own"), false)
	f.Add(`{"resourceSpans":[{"scopeSpans":[{"spans":[{"traceId":"`+ownRun+`"}]}]}]}`, true)
	w := newWorld(f, isolation.Config{})
	f.Fuzz(func(t *testing.T, body string, isJSON bool) {
		w.t, w.lookups = t, nil
		mediaType := map[bool]string{true: "application/json", false: "application/x-protobuf"}[isJSON]
		response := w.do("POST /v1/traces "+body, "X-Mlflow-Experiment-Id", "1", "Content-Type", mediaType)
		require.Contains(t, []int{http.StatusOK, http.StatusBadRequest}, response.Code)
	})
}
