package main

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/session"
)

func (d *doctor) checkSignIn(ctx context.Context) {
	config := d.session
	if descope := config.Descope; descope.ProjectID == "" {
		d.okf("Descope is not used: DESCOPE_PROJECT_ID is not set")
	} else if err := fetchKeys(ctx, config, descope.ProjectID, descope.Audience); err != nil {
		d.failf("Check DESCOPE_PROJECT_ID and DESCOPE_BASE_URL, and that this host may reach Descope.", "Descope's keys cannot be fetched: %v", err)
	} else {
		d.okf("Descope has keys for the project %s", descope.ProjectID)
	}
	for _, issuer := range config.Issuers {
		d.checkIssuer(ctx, issuer)
	}
	// Behind a proxy alone, the gate sets no cookies.
	if config.Descope.ProjectID == "" && config.Kubernetes == nil && len(config.Issuers) == 0 {
		return
	}
	if len(config.CookieKeys) == 0 {
		d.warnf(`Set it to the output of "openssl rand -base64 32", the same on all replicas.`,
			"MLGATE_COOKIE_KEYS is not set, so logins and personal credentials end with the process and hold on one replica only")
	}
	if config.InsecureCookies {
		d.warnf("Serve HTTPS, and unset DESCOPE_COOKIE_SECURE.", "browsers will send their cookies over plain HTTP")
	}
}

// fetchKeys has package session fetch an issuer's keys just as it will for serve, by giving it
// a token that names the issuer and has no valid signature. The token goes nowhere. Being told that it is
// bad means that the keys came.
func fetchKeys(ctx context.Context, config session.Config, issuer, audience string) error {
	var calls countingTransport
	config.HTTPClient, config.Kubernetes = &http.Client{Transport: &calls}, nil
	sessions, err := session.New(config)
	if err != nil {
		return err
	}
	claims, err := json.Marshal(map[string]any{
		"iss": issuer, "aud": audience, "sub": "doctor", "drn": "DS", "exp": time.Now().Add(time.Minute).Unix(),
	})
	if err != nil {
		return err
	}
	encode := base64.RawURLEncoding.EncodeToString
	r := httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)
	r.Header.Set("Authorization", "Bearer "+encode([]byte(`{"alg":"RS256","kid":"doctor"}`))+"."+encode(claims)+"."+encode([]byte("none")))
	_, err = sessions.Authenticate(httptest.NewRecorder(), r)
	if errors.Is(err, access.ErrBadCredential) && calls.Load() > 0 {
		return nil
	}
	return cmp.Or(err, errors.New("a token with no signature was accepted"))
}

type countingTransport struct{ atomic.Int64 }

func (t *countingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	t.Add(1)
	return http.DefaultTransport.RoundTrip(r)
}
