package routes

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// A provider stands for every provider of models, and takes webhooks. It answers with the
// key that it was called with, which shows whose secret MLflow used.
type provider struct {
	url string
	// finish lets a stream for heldUser go on after its first event.
	finish chan struct{}
	// hooks gets the path and the body of each call under /hooks.
	hooks chan string
}

func startProvider(t *testing.T) *provider {
	t.Helper()
	p := &provider{finish: make(chan struct{}), hooks: make(chan string, 100)}
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	p.url = server.URL
	return p
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.HasPrefix(r.URL.Path, "/hooks/") {
		body, _ := io.ReadAll(r.Body) // The test fails if it is cut short.
		p.hooks <- r.URL.Path + " " + string(body)
		return
	}
	var asked struct {
		Stream bool
		User   string
	}
	_ = json.NewDecoder(r.Body).Decode(&asked) // Not every caller sends these.
	key := r.Header.Get("Authorization") + r.Header.Get("X-Api-Key") + r.Header.Get("X-Goog-Api-Key")
	text := fmt.Sprintf(`{"role":"assistant","content":%q}`, key)
	if !asked.Stream && !strings.Contains(r.URL.Path, ":stream") {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"id":"1","object":"chat.completion","created":1,"model":"m",
			"choices":[{"index":0,"message":%s,"finish_reason":"stop"}],
			"usage":{"prompt_tokens":1,"completion_tokens":1,"total_tokens":2}}`, text)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	fmt.Fprintf(w, `data: {"id":"1","object":"chat.completion.chunk","created":1,"model":"m","choices":[{"index":0,"delta":%s}]}`+"\n\n", text)
	if asked.User == heldUser {
		_ = http.NewResponseController(w).Flush() // The test fails if the event does not arrive.
		select {
		case <-p.finish:
		case <-r.Context().Done():
		}
	}
	fmt.Fprint(w, "data: [DONE]\n\n")
}

const heldUser = "held"
