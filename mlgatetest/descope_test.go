package mlgatetest_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/mlgatetest"
)

type descopeResponse struct {
	SessionJwt, RefreshJwt, ErrorCode string
	cookies                           map[string]string
}

func postToDescope(t *testing.T, d *mlgatetest.Descope, path, secret string) descopeResponse {
	r, w := httptest.NewRequest(http.MethodPost, "/v1/auth/"+path, nil), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+d.ProjectID()+":"+secret)
	d.ServeHTTP(w, r)
	response := descopeResponse{cookies: map[string]string{}}
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &response))
	for _, cookie := range w.Result().Cookies() {
		response.cookies[cookie.Name] = cookie.Value
	}
	return response
}

// The gate's tests of rotation prove something only if the fake punishes reuse.
func TestDescopeEndsALoginWhoseTokenIsReused(t *testing.T) {
	d := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{{ID: "U1"}}, RotateRefreshTokens: true})
	_, spent := d.SignIn("U1")
	_, otherLogin := d.SignIn("U1")
	rotated := postToDescope(t, d, "refresh", spent).RefreshJwt
	require.NotEmpty(t, rotated)
	assert.Equal(t, "E064006", postToDescope(t, d, "refresh", spent).ErrorCode)
	assert.Equal(t, "E064001", postToDescope(t, d, "refresh", rotated).ErrorCode)
	assert.NotEmpty(t, postToDescope(t, d, "refresh", otherLogin).SessionJwt)
	assert.Equal(t, 4, d.Calls("refresh"))
	assert.Panics(t, func() { d.Calls("refreshes") })
}

func TestDescopeInCookieModeKeepsTokensOutOfTheBody(t *testing.T) {
	d := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{{ID: "U1"}}, CookieMode: true, RotateRefreshTokens: true})
	_, refreshToken := d.SignIn("U1")
	response := postToDescope(t, d, "refresh", refreshToken)
	assert.Empty(t, response.SessionJwt+response.RefreshJwt)
	assert.NotEmpty(t, response.cookies["DS"])
	assert.NotEmpty(t, response.cookies["DSR"])
}

func ExampleDescope() {
	descope := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{{ID: "U1"}}})

	r, w := httptest.NewRequest(http.MethodPost, "/v1/auth/accesskey/exchange", nil), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+descope.ProjectID()+":"+descope.AccessKey("U1"))
	descope.ServeHTTP(w, r)
	fmt.Println(w.Code, descope.Calls("exchange"))
	// Output: 200 1
}
