package mlgatetest

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

// An endpoint runs with d.mu held. It may set headers, and returns the response's body.
type endpoint func(http.ResponseWriter, *http.Request) (object, *apiError)

type apiError struct {
	status      int
	code        string
	description string
}

var (
	errNoProject    = &apiError{http.StatusNotFound, "E071001", "Project not found"}
	errUnauthorized = &apiError{http.StatusUnauthorized, "E011007", "Missing or invalid credential"}
	errLoggedOut    = &apiError{http.StatusUnauthorized, "E064001", "The login has ended"}
	errReused       = &apiError{http.StatusUnauthorized, "E064006", "Token family invalidated"}
	errBadRequest   = &apiError{http.StatusBadRequest, "E011001", "Request is malformed"}
)

func (d *Descope) addAPIRoutes(mux *http.ServeMux) {
	for _, route := range []struct {
		pattern, operation string
		serve              endpoint
	}{
		{"GET /v2/keys/{project}", "keys", d.keySet},
		{"GET /v1/apps/{project}/.well-known/jwks.json", "keys", d.keySet},
		{"GET /v1/apps/{project}/.well-known/openid-configuration", "discovery", d.discovery},
		{"POST /v1/auth/refresh", "refresh", d.refresh},
		{"POST /v1/auth/logout", "logout", d.logout},
		{"POST /v1/auth/logoutall", "logout", d.logoutAll},
		{"GET /v1/auth/me", "me", d.me},
		{"POST /v1/auth/accesskey/exchange", "exchange", d.exchange},
	} {
		d.calls[route.operation] = 0
		mux.Handle(route.pattern, d.serve(func(w http.ResponseWriter, r *http.Request) (object, *apiError) {
			d.calls[route.operation]++
			return route.serve(w, r)
		}))
	}
}

func (d *Descope) serve(e endpoint) http.HandlerFunc {
	locked := func(w http.ResponseWriter, r *http.Request) (object, *apiError) {
		if project := r.PathValue("project"); project != "" && project != d.projectID {
			return nil, errNoProject
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		return e(w, r)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := locked(w, r)
		w.Header().Set("Content-Type", "application/json")
		if err != nil {
			w.WriteHeader(err.status)
			body = object{"errorCode": err.code, "errorDescription": err.description}
		}
		_ = json.NewEncoder(w).Encode(body) // Ignore write errors: the client has disconnected.
	}
}

func (d *Descope) keySet(http.ResponseWriter, *http.Request) (object, *apiError) {
	var keys []object
	for _, key := range d.keys {
		keys = append(keys, key.publicJWK())
	}
	return object{"keys": keys}, nil
}

func (d *Descope) discovery(http.ResponseWriter, *http.Request) (object, *apiError) {
	if d.issuer == d.projectID {
		return nil, errNoProject
	}
	return object{
		"issuer":                                d.issuer,
		"jwks_uri":                              d.issuer + "/.well-known/jwks.json",
		"response_types_supported":              []string{"id_token"},
		"subject_types_supported":               []string{"public"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
	}, nil
}

func (d *Descope) refresh(w http.ResponseWriter, r *http.Request) (object, *apiError) {
	l, err := d.loginOf(r)
	if err != nil {
		return nil, err
	}
	if !d.config.RotateRefreshTokens {
		return d.tokenResponse(w, l, ""), nil
	}
	d.issueRefreshToken(l)
	return d.tokenResponse(w, l, l.refreshToken), nil
}

func (d *Descope) logout(_ http.ResponseWriter, r *http.Request) (object, *apiError) {
	l, err := d.loginOf(r)
	if err != nil {
		return nil, err
	}
	l.ended = true
	return object{}, nil
}

func (d *Descope) logoutAll(_ http.ResponseWriter, r *http.Request) (object, *apiError) {
	l, err := d.loginOf(r)
	if err != nil {
		return nil, err
	}
	d.endLogins(l.userID)
	return object{}, nil
}

func (d *Descope) me(_ http.ResponseWriter, r *http.Request) (object, *apiError) {
	l, err := d.loginOf(r)
	if err != nil {
		return nil, err
	}
	return userDetails(d.user(l.userID)), nil
}

func (d *Descope) exchange(_ http.ResponseWriter, r *http.Request) (object, *apiError) {
	userID, ok := d.accessKeys[d.secretOf(r)]
	if !ok {
		return nil, errUnauthorized
	}
	claims := d.sessionClaims(d.user(userID), d.config.SessionLifetime)
	delete(claims, "amr")
	return object{"keyId": userID, "sessionJwt": d.sign(claims)}, nil
}

// secretOf returns what follows the project's ID in "Bearer <project>:<secret>".
func (d *Descope) secretOf(r *http.Request) string {
	if secret, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "+d.projectID+":"); ok {
		return secret
	}
	return ""
}

func (d *Descope) loginOf(r *http.Request) (*login, *apiError) {
	token := d.secretOf(r)
	l := d.logins[token]
	switch {
	case l == nil || time.Now().After(l.expires):
		return nil, errUnauthorized
	case l.ended:
		return nil, errLoggedOut
	case l.refreshToken != token:
		l.ended = true
		return nil, errReused
	}
	return l, nil
}

// tokenResponse hands out a new session token, and refreshToken unless it is empty.
func (d *Descope) tokenResponse(w http.ResponseWriter, l *login, refreshToken string) object {
	response := object{
		"cookiePath":        "/",
		"cookieMaxAge":      int(time.Until(l.expires).Seconds()),
		"cookieExpiration":  l.expires.Unix(),
		"sessionExpiration": time.Now().Add(d.config.SessionLifetime).Unix(),
	}
	send := func(field, cookie, token string, asCookie bool) {
		if asCookie && token != "" {
			http.SetCookie(w, &http.Cookie{Name: cookie, Value: token, Path: "/", Expires: l.expires, HttpOnly: true})
			token = ""
		}
		response[field] = token
	}
	send("sessionJwt", "DS", d.sessionTokenFor(l), d.config.CookieMode && !d.config.SessionInBody)
	send("refreshJwt", "DSR", refreshToken, d.config.CookieMode)
	return response
}

func userDetails(user DescopeUser) object {
	tenants := []object{}
	for _, id := range slices.Sorted(maps.Keys(user.Tenants)) {
		tenants = append(tenants, object{"tenantId": id, "roleNames": user.Tenants[id].Roles})
	}
	return object{
		"userId": user.ID, "loginIds": []string{cmp.Or(user.Email, user.ID)}, "status": "enabled",
		"name": user.Name, "email": user.Email, "verifiedEmail": user.Email != "",
		"roleNames": user.Roles, "userTenants": tenants,
	}
}
