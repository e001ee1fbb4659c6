// Command custom chains the gate's steps by hand, around a route of its own beside MLflow's.
// It needs no cluster: RBAC comes from a folder of YAML files.
//
//	DESCOPE_PROJECT_ID=P2… go run ./examples/custom http://127.0.0.1:5000 :8080 ./rbac
package main

import (
	"encoding/json"
	"errors"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/justinas/alice"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/rbacfile"
	"github.com/mlgate/mlgate/session"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: custom MLFLOW_URL LISTEN_ADDRESS RBAC_FOLDER")
	}
	gate, gateErr := newGate(os.Args[3])
	proxy, proxyErr := middleware.NewProxy(os.Args[1])
	if err := errors.Join(gateErr, proxyErr); err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	// A route of our own needs no route table: it says itself which permission it needs.
	mux.Handle("GET /api/greeting",
		alice.New(gate.Authenticate, gate.Namespace, gate.Require(access.List, access.Experiments)).ThenFunc(greet))
	// MLflow gets all five steps, and one of ours between them. Unlike Wrap, this chain wants a
	// credential for /version and the UI's assets too.
	mux.Handle("/",
		alice.New(gate.Authenticate, gate.Route, gate.Namespace, gate.Authorize, nameTheCaller, gate.Isolate).Then(proxy))

	server := &http.Server{Addr: os.Args[2], Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

func newGate(rbacFolder string) (*middleware.Gate, error) {
	rules, rulesErr := rbacfile.Load(rbacFolder)
	config, configErr := session.ConfigFromEnv()
	if err := errors.Join(rulesErr, configErr); err != nil {
		return nil, err
	}
	sessions, err := session.New(config)
	if err != nil {
		return nil, err
	}
	login, err := loginui.New(loginui.Config{Sessions: sessions, Title: "Acme ML"})
	if err != nil {
		return nil, err
	}
	return middleware.New(middleware.Config{Authenticator: sessions, Authorizer: rules, Directory: rules, Login: login})
}

func greet(w http.ResponseWriter, r *http.Request) {
	caller, _ := access.FromContext(r.Context())
	name, _ := namespace.FromContext(r.Context())
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]string{"hello": caller.Username, "namespace": name})
}

func nameTheCaller(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, _ := access.FromContext(r.Context())
		w.Header().Set("X-Served-For", caller.User)
		next.ServeHTTP(w, r)
	})
}
