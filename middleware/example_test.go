package middleware_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/justinas/alice"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/namespace"
)

// Namespaces and reviews guard any handler, with no MLflow.
func ExampleGate_Require() {
	gate, err := middleware.New(middleware.Config{
		Authenticator: access.AuthenticatorFunc(byToken), // Usually a session.Manager.
		Authorizer:    &rbac{},                           // Usually an ssar.Client,
		Directory:     directory{{Name: "team-a"}},       // and that again.
	})
	if err != nil {
		panic(err)
	}
	reports := alice.New(gate.Authenticate, gate.Namespace, gate.Require(access.List, "reports")).
		ThenFunc(func(w http.ResponseWriter, r *http.Request) {
			caller, _ := access.FromContext(r.Context())
			name, _ := namespace.FromContext(r.Context())
			fmt.Fprintln(w, "The reports of", name, "for", caller.ID)
		})

	for _, address := range []string{"/reports?ns=team-a", "/reports?ns=team-b"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, address, nil)
		r.Header.Set("Authorization", "Bearer viewer")
		reports.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 The reports of team-a for viewer
	// 403 {"error_code":"PERMISSION_DENIED","message":"mlgate: descope:user:viewer may not list reports.community.mlflow.org in the namespace \"team-b\". Ask its administrator for a role that grants this."}
}

func ExampleGate_Wrap() {
	mlflow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if filter := r.URL.Query().Get("filter"); filter != "" {
			fmt.Println("MLflow searches for", filter)
		}
		fmt.Fprint(w, "{}")
	}))
	defer mlflow.Close()

	gate, err := middleware.New(middleware.Config{
		Authenticator: access.AuthenticatorFunc(byToken),
		Authorizer:    &rbac{},
		Directory:     directory{{Name: "team-a", Team: "A"}},
		Audit:         func(e middleware.Event) { fmt.Println(e.User, e.Verb, e.Resource, "in", e.Namespace+":", e.Decision) },
	})
	if err != nil {
		panic(err)
	}
	proxy, err := middleware.NewProxy(mlflow.URL)
	if err != nil {
		panic(err)
	}
	handler := gate.Wrap(proxy)

	for _, caller := range []string{"viewer", "stranger"} {
		r := httptest.NewRequest(http.MethodGet, "/api/2.0/mlflow/registered-models/search?filter=name='churn'", nil)
		r.Header.Set("Authorization", "Bearer "+caller)
		handler.ServeHTTP(httptest.NewRecorder(), r)
	}
	// Output:
	// MLflow searches for tags.`mlflow.namespace` = 'team-a' AND name='team-a.churn'
	// descope:user:viewer list models in team-a: allow
	// descope:user:stranger list models in team-a: deny
}

func ExampleWriteError() {
	w := httptest.NewRecorder()
	middleware.WriteError(w, httptest.NewRequest(http.MethodGet, "/", nil), access.ErrNoCredential)
	fmt.Print(w.Code, " ", w.Body)
	// Output: 401 {"error_code":"UNAUTHENTICATED","message":"mlgate: This request has no credential. Sign in, or set MLFLOW_TRACKING_TOKEN."}
}
