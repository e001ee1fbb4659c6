package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"time"
)

const (
	roleVariable = "MLGATE_BENCH_ROLE"
	stubRole     = "stub"
	bareRole     = "bare"

	stubRun  = "0123456789abcdef0123456789abcdef"
	stubFile = "/api/2.0/mlflow-artifacts/artifacts/1/file"
	gigabyte = 1 << 30
	// stubSlowRoute takes 100 ms, for up to 64 requests in parallel.
	stubSlowRoute = "runs/log-parameter"
)

func serveAs(role string) error {
	address, upstream := os.Args[1], os.Args[2]
	if role == stubRole {
		return http.ListenAndServe(address, stub())
	}
	// With the default of two idle connections, it would be too easy to beat.
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(upstream)))
	proxy.Transport = &http.Transport{MaxIdleConnsPerHost: 256}
	return http.ListenAndServe(address, proxy)
}

// stub answers at once, as an MLflow with one run in team-a.
func stub() http.Handler {
	mux := http.NewServeMux()
	answer := func(pattern, body string) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, body)
		})
	}
	answer("/", "{}")
	answer(api+"runs/get", `{"run":{"info":{"run_id":"`+stubRun+`","experiment_id":"1"}}}`)
	answer(api+"experiments/get", `{"experiment":{"experiment_id":"1","artifact_location":"mlflow-artifacts:/1","tags":[{"key":"mlflow.namespace","value":"team-a"}]}}`)
	workers := make(chan struct{}, 64)
	mux.HandleFunc(api+stubSlowRoute, func(w http.ResponseWriter, _ *http.Request) {
		workers <- struct{}{}
		time.Sleep(100 * time.Millisecond)
		<-workers
		_, _ = io.WriteString(w, "{}")
	})
	mux.HandleFunc("GET "+stubFile, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", fmt.Sprint(gigabyte))
		_, _ = io.CopyN(w, filler{}, gigabyte)
	})
	return mux
}

// A filler reads as endless bytes, at no cost.
type filler struct{}

func (filler) Read(p []byte) (int, error) { return len(p), nil }
