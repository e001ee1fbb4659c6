package session

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/lestrrat-go/jwx/v3/jwk"

	"github.com/mlgate/mlgate/access"
)

func (i Issuer) source() string { return cmp.Or(i.Name, access.SourceOIDC) }

func newOIDCIssuer(config Issuer, client *http.Client, logger *slog.Logger) *issuer {
	download := func(ctx context.Context) (jwk.Set, error) {
		address, err := discoverKeys(ctx, client, config.URL)
		if err != nil {
			return nil, err
		}
		data, err := get(ctx, client, address)
		if err != nil {
			return nil, err
		}
		return parseKeys(data)
	}
	return &issuer{
		source:        config.source(),
		audience:      config.Audience,
		usernameClaim: "preferred_username",
		selfReview:    config.SelfReview,
		keys:          newKeySet(config.source(), download, logger),
	}
}

// discoverKeys returns the address of an issuer's key set.
func discoverKeys(ctx context.Context, client *http.Client, issuerURL string) (string, error) {
	data, err := get(ctx, client, strings.TrimSuffix(issuerURL, "/")+"/.well-known/openid-configuration")
	if err != nil {
		return "", err
	}
	var document struct {
		Issuer string `json:"issuer"`
		Keys   string `json:"jwks_uri"`
	}
	if err := json.Unmarshal(data, &document); err != nil {
		return "", fmt.Errorf("reading the discovery document: %w", err)
	}
	if document.Issuer != issuerURL {
		return "", fmt.Errorf("the discovery document is for the issuer %.200q, not %q", document.Issuer, issuerURL)
	}
	keys, err := url.Parse(document.Keys)
	if err != nil || !isProtected(keys) || keys.Scheme != "https" && strings.HasPrefix(issuerURL, "https:") {
		return "", fmt.Errorf("the discovery document's jwks_uri %.200q is not an https URL", document.Keys)
	}
	return document.Keys, nil
}

func get(ctx context.Context, client *http.Client, address string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, err
	}
	res, err := send(client, request)
	if err != nil {
		return nil, err
	}
	if res.status != http.StatusOK {
		return nil, fmt.Errorf("%s answered with status %d", address, res.status)
	}
	return res.body, nil
}
