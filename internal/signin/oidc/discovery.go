package oidc

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/internal/signin/fetch"
)

// Metadata is a discovery document.
type Metadata struct {
	Issuer string `json:"issuer"`
	Keys   string `json:"jwks_uri"`

	Authorization string `json:"authorization_endpoint"`
	Token         string `json:"token_endpoint"`
	// These two are optional.
	Revocation string `json:"revocation_endpoint"`
	EndSession string `json:"end_session_endpoint"`

	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	// NamesItself reports that every redirect has the parameter iss, as in RFC 9207.
	NamesItself bool `json:"authorization_response_iss_parameter_supported"`
}

func discover(ctx context.Context, client *http.Client, config Config) (*Metadata, error) {
	data, err := fetch.Get(ctx, client, strings.TrimSuffix(config.URL, "/")+"/.well-known/openid-configuration")
	if err != nil {
		return nil, err
	}
	var m Metadata
	if err := json.Unmarshal(data, &m); err != nil && (config.ClientID != "" || m.Keys == "") {
		return nil, fmt.Errorf("reading the discovery document: %w", err)
	}
	if m.Issuer != config.URL {
		return nil, fmt.Errorf("the discovery document is for the issuer %.200q, not %q", m.Issuer, config.URL)
	}
	return &m, m.checkEndpoints(config.ClientID != "")
}

func (m *Metadata) checkEndpoints(forLogin bool) error {
	for _, e := range []struct {
		name, address string
		used          bool
	}{
		{"jwks_uri", m.Keys, true},
		{"authorization_endpoint", m.Authorization, forLogin},
		{"token_endpoint", m.Token, forLogin},
		{"revocation_endpoint", m.Revocation, forLogin && m.Revocation != ""},
		{"end_session_endpoint", m.EndSession, forLogin && m.EndSession != ""},
	} {
		u, err := url.Parse(e.address)
		if e.used && (err != nil || !fetch.IsProtected(u) || u.Scheme != "https" && strings.HasPrefix(m.Issuer, "https:")) {
			return fmt.Errorf("the discovery document's %s %.200q is not an https URL", e.name, e.address)
		}
	}
	return nil
}
