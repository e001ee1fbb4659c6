package ui_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/ui"
)

const index = `<html><head><script defer src="main.js"></script></head><body></body></html>`

func serve(r *http.Request, state ui.State, mlflow http.HandlerFunc) (*httptest.ResponseRecorder, error) {
	w := httptest.NewRecorder()
	return w, ui.Serve(w, r, state, func(w http.ResponseWriter, r *http.Request) error {
		mlflow(w, r)
		return nil
	})
}

func response(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func get() *http.Request { return httptest.NewRequest(http.MethodGet, "/", nil) }

func TestThePageIsAlwaysWholeAndFresh(t *testing.T) {
	modified := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	for name, value := range map[string]string{
		"If-None-Match": `"1"`, "If-Modified-Since": modified.Format(http.TimeFormat), "Range": "bytes=0-9", "Accept-Encoding": "gzip",
	} {
		r := get()
		r.Header.Set(name, value)
		w, err := serve(r, ui.State{Namespace: "team-a"}, func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "identity", r.Header.Get("Accept-Encoding"))
			w.Header().Set("Etag", `"1"`)
			w.Header().Set("Cache-Control", "public, max-age=3600")
			http.ServeContent(w, r, "index.html", modified, strings.NewReader(index))
		})
		require.NoError(t, err)
		assert.Equal(t, http.StatusOK, w.Code, name)
		assert.Regexp(t, `(?s)^<html>.*"namespace":"team-a".*</script></head><body></body></html>$`, w.Body.String())
		assert.Equal(t, http.Header{
			"Content-Type": {"text/html; charset=utf-8"}, "Cache-Control": {"no-store"}, "Content-Length": {strconv.Itoa(w.Body.Len())},
		}, w.Header())
		assert.Equal(t, value, r.Header.Get(name), "the caller's request is not changed")
	}
}

func TestANameStaysText(t *testing.T) {
	w, err := serve(get(), ui.State{User: &ui.User{Label: "</script><!--<b>"}}, response(http.StatusOK, index))
	require.NoError(t, err)
	assert.Equal(t, 3, strings.Count(w.Body.String(), "</script"), "MLflow's, the state and ours")
	assert.NotContains(t, w.Body.String(), "<!--")
}

func TestOtherResponsesPassAsTheyAre(t *testing.T) {
	for _, mlflow := range []http.HandlerFunc{
		response(http.StatusNotFound, index),
		response(http.StatusOK, index, "Content-Type", "text/plain"),
		response(http.StatusOK, "<p>No head"),
	} {
		want := httptest.NewRecorder()
		mlflow(want, get())
		w, err := serve(get(), ui.State{}, mlflow)
		require.NoError(t, err)
		assert.Equal(t, want.Code, w.Code)
		assert.Equal(t, want.Body.String(), w.Body.String())
	}
}

func TestAnErrorWritesNothing(t *testing.T) {
	for cause, mlflow := range map[string]http.HandlerFunc{
		"compressed":     response(http.StatusOK, "\x1f\x8b", "Content-Encoding", "gzip"),
		"over the limit": response(http.StatusOK, index+strings.Repeat(" ", 1<<20)),
	} {
		w, err := serve(get(), ui.State{}, mlflow)
		assert.ErrorContains(t, err, cause)
		assert.Empty(t, w.Header())
		assert.Zero(t, w.Body.Len())
	}

	down := errors.New("down")
	assert.ErrorIs(t, ui.Serve(nil, get(), ui.State{}, func(http.ResponseWriter, *http.Request) error { return down }), down)
}
