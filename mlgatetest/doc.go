// Package mlgatetest has fakes for the services that mlgate talks to, so that tests
// and demos need neither a Descope account nor a cluster. None of them takes a testing.T.
//
// [Descope] is an [net/http.Handler]: serve it with [net/http/httptest], or wrap it in
// a handler of your own to make it slow or faulty.
//
//	descope := mlgatetest.NewDescope(mlgatetest.DescopeConfig{
//		Users: []mlgatetest.DescopeUser{{ID: "ada"}},
//	})
//	server := httptest.NewServer(descope)
//	sessions, err := session.New(session.Config{
//		Descope: session.Descope{ProjectID: descope.ProjectID(), BaseURL: server.URL},
//	})
//	token := descope.SessionToken("ada", time.Hour)
//
// The fakes ask for no password. Serve them on loopback only.
package mlgatetest
