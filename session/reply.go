package session

import (
	"fmt"
	"io"
	"net/http"
)

const maxReplyBytes = 1 << 20

// A reply is an issuer's whole answer.
type reply struct {
	status  int
	header  http.Header
	cookies []*http.Cookie
	body    []byte
}

func send(client *http.Client, request *http.Request) (reply, error) {
	request.Header.Set("Accept", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	if err != nil {
		return reply{}, fmt.Errorf("reading the reply from %s: %w", request.URL, err)
	}
	if len(body) > maxReplyBytes {
		return reply{}, fmt.Errorf("the reply from %s has more than %d bytes", request.URL, maxReplyBytes)
	}
	return reply{response.StatusCode, response.Header, response.Cookies(), body}, nil
}

func (r reply) cookie(name string) string {
	for _, cookie := range r.cookies {
		if cookie.Name == name && cookie.Value != "" {
			return cookie.Value
		}
	}
	return ""
}
