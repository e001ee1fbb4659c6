// Command minimal is all of mlgate: sign-in with Descope or OIDC, and Kubernetes RBAC, in front of one MLflow.
//
//	DESCOPE_PROJECT_ID=P2… go run ./examples/minimal http://127.0.0.1:5000 :8080
package main

import (
	"log"
	"net/http"
	"os"
	"time"

	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: minimal MLFLOW_URL LISTEN_ADDRESS")
	}
	cluster := must(ssar.New(must(ssar.ConfigFromEnv())))

	sessionConfig := must(session.ConfigFromEnv())
	sessionConfig.Kubernetes = cluster
	sessions := must(session.New(sessionConfig))

	loginConfig := must(loginui.ConfigFromEnv())
	loginConfig.Sessions = sessions

	gate := must(middleware.New(middleware.Config{
		Authenticator: sessions,
		Authorizer:    cluster,
		Directory:     cluster,
		Login:         must(loginui.New(loginConfig)),
	}))
	proxy := must(middleware.NewProxy(os.Args[1])) // an *httputil.ReverseProxy

	server := &http.Server{Addr: os.Args[2], Handler: gate.Wrap(proxy), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
