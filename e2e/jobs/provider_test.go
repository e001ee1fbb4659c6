//go:build slow

package jobs

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

type object = map[string]any

// startProvider starts a fake of OpenAI's API, and returns the variables that make MLflow use
// it. Its rationale repeats the prompt, so a job's result shows all that the judge has read.
// It is also MLflow's HTTP proxy, where a call to any other host fails the test.
func startProvider(t *testing.T) (env []string) {
	t.Helper()
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/chat/completions", func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Messages json.RawMessage }
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&request))
		verdict := toJSON(t, object{"result": "yes", "rationale": string(request.Messages)})
		respond(t, w, object{
			"id": "c", "object": "chat.completion", "created": 1, "model": "m",
			"choices": []object{{"index": 0, "finish_reason": "stop", "message": object{"role": "assistant", "content": verdict}}},
			"usage":   object{"prompt_tokens": 1, "completion_tokens": 1, "total_tokens": 2},
		})
	})
	mux.HandleFunc("POST /v1/embeddings", func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Input []string }
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&request))
		data := make([]object, len(request.Input))
		for i := range data {
			data[i] = object{"object": "embedding", "index": i, "embedding": []float64{1, 0}}
		}
		respond(t, w, object{"object": "list", "model": "m", "data": data, "usage": object{"prompt_tokens": 1, "total_tokens": 1}})
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Host != "" {
			t.Errorf("MLflow tried to reach %s", r.URL.Host)
			http.Error(w, "this test is offline", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)

	env = []string{"OPENAI_API_KEY=fake", "OPENAI_API_BASE=" + server.URL + "/v1", "OPENAI_BASE_URL=" + server.URL + "/v1"}
	for _, name := range []string{"HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"} {
		env = append(env, name+"="+server.URL)
	}
	return env
}

func respond(t *testing.T, w http.ResponseWriter, body object) {
	w.Header().Set("Content-Type", "application/json")
	assert.NoError(t, json.NewEncoder(w).Encode(body))
}

func toJSON(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	assert.NoError(t, err)
	return string(text)
}
