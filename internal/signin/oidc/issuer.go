// Package oidc verifies the tokens of an OpenID Connect issuer, and is the [login.Provider] for one.
package oidc

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/lestrrat-go/jwx/v3/jwk"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/keyset"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// Config has the fields of session.Issuer, which converts to it. Name must be set.
type Config struct {
	Name       string
	URL        string
	Audience   string
	SelfReview bool

	ClientID     string
	ClientSecret string
	Scopes       []string

	TeamClaims     []string
	RoleClaims     []string
	UserIDClaims   []string
	UsernameClaims []string
	RequiredClaims map[string][]string
}

// An Issuer follows the keys and the endpoints that an issuer publishes. It is safe for concurrent use.
type Issuer struct {
	config   Config
	agents   token.AgentClaims
	client   *http.Client
	logger   *slog.Logger
	keys     *keyset.Set
	metadata atomic.Pointer[Metadata] // Fetched with the keys.
}

// NewIssuer returns an Issuer, and makes no call.
func NewIssuer(config Config, agents token.AgentClaims, client *http.Client, logger *slog.Logger) *Issuer {
	i := &Issuer{config: config, agents: agents, client: client, logger: logger}
	i.keys = keyset.New(config.Name, i.download, logger)
	return i
}

// BearerTokens returns a verifier for the tokens that are meant for [Config.Audience].
func (i *Issuer) BearerTokens() *token.Verifier {
	return i.verifier(func(c token.Claims) error { return c.CheckAudience(i.config.Audience) })
}

func (i *Issuer) verifier(checkAudience func(token.Claims) error) *token.Verifier {
	return token.NewVerifier(token.Rules{
		Keys:       i.keys,
		SelfReview: i.config.SelfReview,
		CheckKind: func(c token.Claims, _ bool) error {
			if c.Text("iss") != i.config.URL {
				return token.ErrOtherIssuer
			}
			return nil
		},
		Identify: func(c token.Claims) (access.Identity, error) {
			if err := checkAudience(c); err != nil {
				return access.Identity{}, err
			}
			id, err := i.config.identify(c)
			if err != nil {
				return access.Identity{}, err
			}
			return i.agents.Complete(id, c)
		},
	})
}

// Metadata returns the issuer's discovery document. It outlasts an outage as the keys do.
func (i *Issuer) Metadata(ctx context.Context) (*Metadata, error) {
	if _, err := i.keys.Current(ctx); err != nil {
		return nil, err
	}
	return i.metadata.Load(), nil
}

func (i *Issuer) download(ctx context.Context) (jwk.Set, error) {
	metadata, err := discover(ctx, i.client, i.config)
	if err != nil {
		return nil, err
	}
	data, err := fetch.Get(ctx, i.client, metadata.Keys)
	if err != nil {
		return nil, err
	}
	i.metadata.Store(metadata)
	return keyset.Parse(data)
}
