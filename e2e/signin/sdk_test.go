package signin_test

import (
	"fmt"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
)

func TestDescopesPythonSDKTakesTheFakeForDescope(t *testing.T) {
	python, err := rig.ToolsPython(t.Context())
	require.NoError(t, err)
	for name, project := range map[string]mlgatetest.DescopeConfig{
		"defaults":             {},
		"rotation":             {RotateRefreshTokens: true},
		"rotation and cookies": {RotateRefreshTokens: true, CookieMode: true, SessionInBody: true},
	} {
		t.Run(name, func(t *testing.T) {
			project.Users = []mlgatetest.DescopeUser{ada, {ID: "K1"}}
			descope := mlgatetest.NewDescope(project)
			server := httptest.NewServer(descope)
			defer server.Close()
			sessionToken, refreshToken := descope.SignIn(ada.ID)

			seen := rig.RunPython(t, python, []string{
				"PROJECT_ID=" + descope.ProjectID(), "BASE_URL=" + server.URL,
				"SESSION_TOKEN=" + sessionToken, "REFRESH_TOKEN=" + refreshToken,
				"EXPIRED_TOKEN=" + descope.SessionToken(ada.ID, -time.Minute), "ACCESS_KEY=" + descope.AccessKey("K1"),
			}, "testdata/descope_sdk.py")

			assert.JSONEq(t, fmt.Sprintf(`{
				"user": "ada", "role": true, "tenant_role": true, "refreshed_user": "ada", "rotated": %t,
				"email": "ada@example.com", "key_user": "K1",
				"expired_refused": true, "wrong_key_refused": true, "refused_after_logout": true
			}`, project.RotateRefreshTokens), string(seen))
		})
	}
}
