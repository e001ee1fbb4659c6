// Package mlflow calls MLflow's REST API directly, past the gate, for the commands that
// must see every namespace.
package mlflow

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"time"
)

const (
	api2 = "/api/2.0/mlflow/"
	api3 = "/api/3.0/mlflow/"

	callTimeout = 2 * time.Minute
)

// A Client reaches MLflow exactly as the gate's proxy does.
type Client struct {
	proxy     *httputil.ReverseProxy
	workspace string
}

// New returns a Client that uses the address, Host and transport of proxy.
func New(proxy *httputil.ReverseProxy) Client { return Client{proxy: proxy} }

// In returns a Client for one of MLflow's workspaces.
func (c Client) In(workspace string) Client { return Client{c.proxy, workspace} }

// An Error is a response of MLflow's that is no success.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"error_code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return fmt.Sprintf("MLflow answered %d: %.300q", e.Status, e.Message) }

// AsError returns the response in err. Its Status is zero if there is none.
func AsError(err error) Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return *e
	}
	return Error{}
}

// lacksRoute reports whether err says that this version of MLflow has no such route.
func lacksRoute(err error) bool {
	e := AsError(err)
	return e.Status == http.StatusNotFound && (e.Code == "" || e.Code == "ENDPOINT_NOT_FOUND") || e.Status == http.StatusMethodNotAllowed
}

type fields = map[string]any

func (c Client) get(ctx context.Context, path string, query url.Values, response any) error {
	return c.call(ctx, http.MethodGet, path+"?"+query.Encode(), nil, response)
}

func (c Client) call(ctx context.Context, method, target string, body fields, response any) error {
	data, err := c.exchange(ctx, method, target, body)
	if err != nil || response == nil {
		return err
	}
	if err := json.Unmarshal(data, response); err != nil {
		return fmt.Errorf("the response to %s is not MLflow's: %w", target, err)
	}
	return nil
}

func (c Client) exchange(ctx context.Context, method, target string, body fields) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var encoded bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&encoded).Encode(body); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, target, &encoded)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	if c.workspace != "" {
		req.Header.Set("X-Mlflow-Workspace", c.workspace)
	}
	out := req.Clone(ctx)
	c.proxy.Rewrite(&httputil.ProxyRequest{In: req, Out: out})
	resp, err := c.proxy.Transport.RoundTrip(out)
	if err != nil {
		return nil, fmt.Errorf("MLflow cannot be reached: %w", err)
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	if err != nil {
		return nil, fmt.Errorf("reading MLflow's response: %w", err)
	}
	if resp.StatusCode == http.StatusOK {
		return data, nil
	}
	refusal := &Error{Status: resp.StatusCode}
	if json.Unmarshal(data, refusal) != nil || refusal.Message == "" {
		refusal.Message = strings.TrimSpace(string(data))
	}
	return nil, refusal
}

// Release returns the server's version, such as "3.18.2".
func (c Client) Release(ctx context.Context) (string, error) {
	data, err := c.exchange(ctx, http.MethodGet, "/version", nil)
	return strings.TrimSpace(string(data)), err
}

// HasWorkspaces reports whether the server runs with --enable-workspaces.
func (c Client) HasWorkspaces(ctx context.Context) (bool, error) {
	var info struct {
		Enabled bool `json:"workspaces_enabled"`
	}
	err := c.get(ctx, api3+"server-info", nil, &info)
	if lacksRoute(err) { // It is older than workspaces, or no MLflow at all.
		return false, c.Ping(ctx)
	}
	return info.Enabled, err
}

// Workspaces returns the names of the server's workspaces.
func (c Client) Workspaces(ctx context.Context) ([]string, error) {
	var response struct{ Workspaces []struct{ Name string } }
	err := c.get(ctx, api3+"workspaces", nil, &response)
	names := make([]string, len(response.Workspaces))
	for i, workspace := range response.Workspaces {
		names[i] = workspace.Name
	}
	return names, err
}

// Ping makes a call that every version answers, and that needs its database.
func (c Client) Ping(ctx context.Context) error {
	return c.get(ctx, api2+"experiments/search", url.Values{"max_results": {"1"}}, &struct{}{})
}

// ServesArtifacts reports whether the server relays files to and from its artifact store.
func (c Client) ServesArtifacts(ctx context.Context) (bool, error) {
	_, err := c.ListFolder(ctx, "0")
	if strings.Contains(AsError(err).Message, "--no-serve-artifacts") {
		return false, nil
	}
	return err == nil, err
}

// RegistryIsFiles reports whether models are kept in MLflow's file store, where a rename loses
// a model's tags and aliases. No route says so, but only that store refuses these names in these words.
func (c Client) RegistryIsFiles(ctx context.Context) (bool, error) {
	for name, words := range map[string]string{"a%b": "cannot contain '%'", "a/b": "cannot contain path separator"} {
		_, err := c.Named(ctx, Model, name)
		if failure := AsError(err); strings.Contains(failure.Message, words) {
			return true, nil
		} else if err != nil && failure.Status != http.StatusBadRequest {
			return false, err
		}
	}
	return false, nil
}
