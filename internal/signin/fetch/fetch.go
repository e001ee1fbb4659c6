// Package fetch makes bounded calls to the issuers of tokens.
package fetch

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

// Timeout bounds every call to an issuer.
const Timeout = 10 * time.Second

const maxResponseBytes = 1 << 20

// Client returns a copy of base, or of the default client, that sends a credential to its
// issuer and nowhere else, and one caller's cookies for no other.
func Client(base *http.Client) *http.Client {
	var client http.Client
	if base != nil {
		client = *base
	} else {
		client = *http.DefaultClient
	}
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	client.Jar = nil
	return &client
}

// IsProtected reports whether nobody on the network can read or alter a call to u.
func IsProtected(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost")
}

// A Response has been read to its end.
type Response struct {
	Status  int
	Header  http.Header
	Body    []byte
	cookies []*http.Cookie
}

// Send makes a request for JSON.
func Send(client *http.Client, request *http.Request) (Response, error) {
	request.Header.Set("Accept", "application/json")
	resp, err := client.Do(request) //nolint:gosec // The address is the configured provider's, never a caller's.
	if err != nil {
		return Response{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxResponseBytes+1))
	if err != nil {
		return Response{}, fmt.Errorf("reading the response from %s: %w", request.URL, err)
	}
	if len(body) > maxResponseBytes {
		return Response{}, fmt.Errorf("the response from %s has more than %d bytes", request.URL, maxResponseBytes)
	}
	return Response{resp.StatusCode, resp.Header, body, resp.Cookies()}, nil
}

// Get returns a public document.
func Get(ctx context.Context, client *http.Client, address string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, err
	}
	res, err := Send(client, request)
	if err != nil {
		return nil, err
	}
	if res.Status != http.StatusOK {
		return nil, fmt.Errorf("%s answered with status %d", address, res.Status)
	}
	return res.Body, nil
}

// Cookie returns the value that the response sets, or "".
func (r Response) Cookie(name string) string {
	for _, cookie := range r.cookies {
		if cookie.Name == name && cookie.Value != "" {
			return cookie.Value
		}
	}
	return ""
}
