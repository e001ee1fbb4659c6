package session_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

func Example() {
	descope := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{
		{ID: "U1", Tenants: map[string]access.Tenant{"vision": {}}},
	}})
	server := httptest.NewServer(descope)
	defer server.Close()

	sessions, err := session.New(session.Config{
		Descope:    session.Descope{ProjectID: descope.ProjectID(), BaseURL: server.URL},
		CookieKeys: []string{"from `openssl rand -base64 32`, kept in a secret"},
	})
	if err != nil {
		log.Panic(err)
	}

	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Authorization", "Bearer "+descope.SessionToken("U1", time.Hour))
	id, err := sessions.Authenticate(httptest.NewRecorder(), r)
	fmt.Println(id.User, id.Teams, err)
	// Output: descope:user:U1 [vision] <nil>
}
