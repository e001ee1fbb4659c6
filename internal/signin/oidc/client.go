package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// service is how an outage names the provider.
const service = "The sign-in provider"

var (
	errorCodePattern = regexp.MustCompile(`^[a-z_]{1,64}$`)
	// Any other code is the operator's, the provider's or a gateway's trouble, and must sign nobody out.
	refusalCodes = []string{"invalid_grant", "invalid_request", "invalid_scope", "access_denied", "interaction_required", "login_required", "consent_required"}
)

// An oauthClient calls the endpoints of one discovery document. Nothing that it returns is verified.
type oauthClient struct {
	oauth2.Config
	metadata *Metadata
	http     *http.Client
}

func (p *Provider) oauthClient(ctx context.Context) (*oauthClient, error) {
	m, err := p.Metadata(ctx)
	if err != nil {
		return nil, refusal.OfService(service, err)
	}
	// Left to guess, package oauth2 would send a refused token a second time.
	style := oauth2.AuthStyleInHeader
	if p.config.ClientSecret == "" || len(m.AuthMethods) > 0 && !slices.Contains(m.AuthMethods, "client_secret_basic") {
		style = oauth2.AuthStyleInParams
	}
	return &oauthClient{metadata: m, http: p.client, Config: oauth2.Config{
		ClientID: p.config.ClientID, ClientSecret: p.config.ClientSecret, RedirectURL: p.RedirectURL(), Scopes: p.scopes,
		Endpoint: oauth2.Endpoint{AuthURL: m.Authorization, TokenURL: m.Token, AuthStyle: style},
	}}, nil
}

func (c *oauthClient) redeem(ctx context.Context, code, verifier string) (login.Login, error) {
	return c.obtain(ctx, func(ctx context.Context) (*oauth2.Token, error) {
		return c.Exchange(ctx, code, oauth2.VerifierOption(verifier))
	})
}

func (c *oauthClient) refresh(ctx context.Context, refreshToken string) (login.Login, error) {
	return c.obtain(ctx, func(ctx context.Context) (*oauth2.Token, error) {
		return c.TokenSource(ctx, &oauth2.Token{RefreshToken: refreshToken}).Token()
	})
}

func (c *oauthClient) obtain(ctx context.Context, call func(context.Context) (*oauth2.Token, error)) (issued login.Login, _ error) {
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, c.http), fetch.Timeout)
	defer cancel()
	response, err := call(ctx)
	if err != nil {
		return issued, refusal.OfService(service, withoutBody(err))
	}
	if err := token.CheckSize(response.RefreshToken); err != nil {
		return issued, err
	}
	issued.Session, _ = response.Extra("id_token").(string)
	issued.Refresh = response.RefreshToken
	// No standard says when a refresh token ends. These are Keycloak's and Entra ID's words for it.
	for _, field := range []string{"refresh_expires_in", "refresh_token_expires_in"} {
		if seconds, ok := response.Extra(field).(float64); ok {
			issued.Ends = login.After(seconds)
		}
	}
	return issued, nil
}

// withoutBody keeps only the code of an error response, since its text may quote a token. It
// takes one for a refusal only if it is in OAuth's shape: a firewall's 403 must not sign anyone out.
func withoutBody(err error) error {
	failure, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return err
	}
	code, status := failure.ErrorCode, failure.Response.StatusCode
	switch {
	case !errorCodePattern.MatchString(code):
		return fmt.Errorf("the token endpoint answered with status %d", status)
	case status >= http.StatusBadRequest && status <= http.StatusForbidden && slices.Contains(refusalCodes, code):
		return refusal.BadCredential("the provider refused it with %s", code)
	}
	return fmt.Errorf("the token endpoint answered with status %d and %s", status, code)
}

func (c *oauthClient) revoke(ctx context.Context, refreshToken string) error {
	if c.metadata.Revocation == "" {
		return login.ErrNoRevocation
	}
	form := url.Values{"token": {refreshToken}, "token_type_hint": {"refresh_token"}}
	if c.Endpoint.AuthStyle == oauth2.AuthStyleInParams {
		form.Set("client_id", c.ClientID)
		if c.ClientSecret != "" {
			form.Set("client_secret", c.ClientSecret)
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.metadata.Revocation, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if c.Endpoint.AuthStyle == oauth2.AuthStyleInHeader {
		request.SetBasicAuth(url.QueryEscape(c.ClientID), url.QueryEscape(c.ClientSecret))
	}
	res, err := fetch.Send(c.http, request)
	if err == nil && res.Status != http.StatusOK && res.Status != http.StatusNoContent {
		err = fmt.Errorf("the revocation endpoint answered with status %d", res.Status)
	}
	return refusal.OfService(service, err)
}
