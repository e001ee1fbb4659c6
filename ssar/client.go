package ssar

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"

	utilnet "k8s.io/apimachinery/pkg/util/net"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/transport"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/throttle"
)

const (
	maxResponseBytes = 32 << 20 // a page of namespaces, with their annotations
	maxMessageBytes  = 512
)

// A Client talks to one API server. It is safe for concurrent use.
//
// It uses client-go for credentials and TLS, and writes its few requests itself: typed
// clients hold one credential each, and a self access review needs the caller's.
type Client struct {
	server       string
	timeout      time.Duration
	readBindings bool

	ownTransport http.RoundTripper
	// anonymousTransport has no credential. A client certificate would outrank the caller's token.
	anonymousTransport http.RoundTripper
	// unprovenTransport is like it, for tokens that may be junk. It speaks HTTP/1.1: after a 401,
	// the API server ends an HTTP/2 connection, with all the access reviews on their way to it.
	unprovenTransport http.RoundTripper

	identities *cache[tokenOwner]
	decisions  *cache[access.Decision] // nil unless asked for
	watcher    *watcher                // nil unless asked for
	// projected has the tokens that passed a TokenReview. They skip the self review, for which
	// the API server would log a 401 every 10 seconds.
	projected *memo.Cache[key, struct{}]

	tokens     *tokenLimiter
	lookups    *throttle.Budget
	namespaces *sharedList[namespaceIndex]
	bindings   *sharedList[bindingIndex]
	rbac       *rbacSnapshot
}

var (
	_ access.Authorizer         = (*Client)(nil)
	_ access.Directory          = (*Client)(nil)
	_ access.NameLister         = (*Client)(nil)
	_ access.TokenAuthenticator = (*Client)(nil)
)

// New returns a Client, or all mistakes in config. It waits for no request, so a gate can
// start while the API server is down. With [Config.Watch] the Client must be closed.
func New(config Config) (*Client, error) {
	cluster, err := config.RESTConfig()
	if err != nil {
		return nil, err
	}
	server, err := serverURL(cluster)
	if err != nil {
		return nil, fmt.Errorf("ssar: %w", err)
	}
	cluster.UserAgent = cmp.Or(cluster.UserAgent, "mlgate")
	cluster.DisableCompression = true

	timeout := cmp.Or(config.Timeout, defaultTimeout)
	c := &Client{
		server:       strings.TrimSuffix(server.String(), "/"),
		timeout:      timeout,
		readBindings: config.ReadBindings,
		identities:   newCache[tokenOwner](maxIdentities, identityLifetime, identityQueueTime+timeout),
		projected:    memo.NewCache[key, struct{}](maxAcceptedTokens),
		lookups:      throttle.NewBudget(lookupSlots, "lookups of namespaces"),
	}
	c.tokens = newTokenLimiter(c.signingKeys())
	c.namespaces, c.bindings = newSharedList(c.listNamespaces, timeout), newSharedList(c.listBindings, timeout)
	lifetime := config.CacheLifetime
	if config.Watch {
		lifetime = cmp.Or(lifetime, defaultWatchLifetime)
	}
	if lifetime > 0 {
		c.decisions = newCache[access.Decision](maxDecisions, lifetime, timeout)
	}
	anonymous := rest.AnonymousClientConfig(cluster)
	if c.anonymousTransport, err = rest.TransportFor(anonymous); err == nil {
		anonymous.NextProtos = []string{"http/1.1"}
		c.unprovenTransport, err = rest.TransportFor(anonymous)
	}
	if err != nil {
		return nil, fmt.Errorf("ssar: TLS settings: %w", err)
	}
	if c.ownTransport, err = gateTransport(cluster); err != nil {
		return nil, fmt.Errorf("ssar: mlgate's credential: %w", err)
	}
	logger := cmp.Or(config.Logger, slog.Default())
	c.rbac = &rbacSnapshot{fetch: c.listRBAC, timeout: listTimeouts * timeout, logger: logger}
	if cluster.Insecure {
		logger.Warn("the Kubernetes API server's certificate is not verified", "server", server.Redacted())
	}
	if config.Watch {
		c.watcher = startWatcher(c, lifetime, logger)
	}
	return c, nil
}

// gateTransport has a token file read again after a 401, and not only once a minute.
func gateTransport(cluster *rest.Config) (http.RoundTripper, error) {
	if cluster.BearerTokenFile != "" {
		tokens := transport.NewCachedFileTokenSource(cluster.BearerTokenFile)
		if _, err := tokens.Token(); err != nil {
			return nil, err
		}
		cluster.BearerToken, cluster.BearerTokenFile = "", ""
		cluster.Wrap(transport.ResettableTokenSourceWrapTransport(tokens))
	}
	return rest.TransportFor(cluster)
}

// Close ends the watch, if there is one, and closes idle connections. The Client stays
// usable, as it is while the watch is broken.
func (c *Client) Close() {
	if c.watcher != nil {
		c.watcher.stop()
	}
	utilnet.CloseIdleConnectionsFor(c.ownTransport)
	utilnet.CloseIdleConnectionsFor(c.anonymousTransport)
	utilnet.CloseIdleConnectionsFor(c.unprovenTransport)
}

// A call is one request to the API server.
type call struct {
	path   string
	body   []byte            // nil makes it a GET
	token  access.Token      // zero means the gate's own credential
	inBody access.Token      // a token in body, which no error may quote
	accept string            // empty means plain JSON
	via    http.RoundTripper // nil means the usual one for token
}

// A statusError is a response other than success.
type statusError struct {
	code    int
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

func (e *statusError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("the API server answered %d: %s", e.code, e.Message), ": ")
}

func hasStatus(err error, code int) bool {
	status, ok := errors.AsType[*statusError](err)
	return ok && status.code == code
}

// do sends call and decodes a successful response into response.
func (c *Client) do(ctx context.Context, call call, response any) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()

	err := c.send(ctx, call, response)
	if hasStatus(err, http.StatusUnauthorized) {
		if !call.token.IsZero() {
			return errTokenRefused
		}
		// The 401 has made the transport drop its credential, which may have been rotated.
		if err = c.send(ctx, call, response); hasStatus(err, http.StatusUnauthorized) {
			err = fmt.Errorf("mlgate's own credential is not accepted: %w", err)
		}
	}
	return refusal.OfService(apiServer, err)
}

const apiServer = "The Kubernetes API server"

func (c *Client) send(ctx context.Context, call call, response any) error {
	body, err := c.open(ctx, call)
	if err != nil {
		return err
	}
	data, err := readAndClose(body)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, response); err != nil {
		return fmt.Errorf("the API server's response is malformed: %w", err)
	}
	return nil
}

// open returns the body of a successful response. It uses no http.Client, so that a redirect
// cannot lead a token elsewhere.
func (c *Client) open(ctx context.Context, call call) (io.ReadCloser, error) {
	method, body := http.MethodGet, io.Reader(nil)
	if call.body != nil {
		method, body = http.MethodPost, bytes.NewReader(call.body)
	}
	req, err := http.NewRequestWithContext(ctx, method, c.server+call.path, body)
	if err != nil {
		return nil, err
	}
	req.Header["Accept"] = []string{cmp.Or(call.accept, "application/json")}
	if call.body != nil {
		req.Header["Content-Type"] = []string{"application/json"}
		// Not sent. It lets net/http repeat an access review that met a connection just closed.
		req.Header["Idempotency-Key"] = nil
	}
	via := c.ownTransport
	if !call.token.IsZero() {
		via = cmp.Or(call.via, c.anonymousTransport)
		req.Header["Authorization"] = []string{"Bearer " + call.token.Reveal()}
	}

	resp, err := via.RoundTrip(req)
	if err != nil {
		return nil, fmt.Errorf("reaching %s: %w", req.URL.Host, err)
	}
	if resp.StatusCode == http.StatusOK || resp.StatusCode == http.StatusCreated {
		return resp.Body, nil
	}
	data, err := readAndClose(resp.Body)
	if err != nil {
		return nil, err
	}
	status := &statusError{code: resp.StatusCode}
	_ = json.Unmarshal(data, status) // the code says enough if this is no Status
	// The request as it was sent has the gate's token, if it was not the caller's.
	sent, _ := strings.CutPrefix(cmp.Or(resp.Request, req).Header.Get("Authorization"), "Bearer ")
	status.Message = loggable(status.Message, access.NewToken(sent), call.inBody)
	return nil, status
}

var errTooLarge = fmt.Errorf("the API server's response is over %d MB", maxResponseBytes>>20)

func readAndClose(body io.ReadCloser) ([]byte, error) {
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, maxResponseBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the API server's response: %w", err)
	case len(data) > maxResponseBytes:
		return nil, errTooLarge
	}
	return data, nil
}

// loggable makes text from the API server short, and free of the tokens it was sent.
func loggable(text string, tokens ...access.Token) string {
	for _, token := range tokens {
		if !token.IsZero() {
			text = strings.ReplaceAll(text, token.Reveal(), token.String())
		}
	}
	if len(text) > maxMessageBytes {
		return strings.ToValidUTF8(text[:maxMessageBytes], "") + "…"
	}
	return text
}

func wrongKind(got, want string) error {
	return refusal.OfService(apiServer, fmt.Errorf("the API server's response is no complete %s (its kind is %.40q)", want, got))
}
