package session

import (
	"fmt"
	"io"
	"net/http"
)

const maxResponseBytes = 1 << 20

// A response is an issuer's whole answer.
type response struct {
	status  int
	header  http.Header
	cookies []*http.Cookie
	body    []byte
}

func send(client *http.Client, request *http.Request) (response, error) {
	request.Header.Set("Accept", "application/json")
	resp, err := client.Do(request)
	if err != nil {
		return response{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxResponseBytes+1))
	if err != nil {
		return response{}, fmt.Errorf("reading the response from %s: %w", request.URL, err)
	}
	if len(body) > maxResponseBytes {
		return response{}, fmt.Errorf("the response from %s has more than %d bytes", request.URL, maxResponseBytes)
	}
	return response{resp.StatusCode, resp.Header, resp.Cookies(), body}, nil
}

func (r response) cookie(name string) string {
	for _, cookie := range r.cookies {
		if cookie.Name == name && cookie.Value != "" {
			return cookie.Value
		}
	}
	return ""
}
