package operate_test

import (
	"net/http"
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

const listExperiments = "GET experiments/search?max_results=1000"

// newCaller takes the names and values of headers in turn. It follows no redirect, asks for no
// compression, and makes a new connection for each request.
func newCaller(t *testing.T, url string, header ...string) rig.Caller {
	c := rig.NewCaller(t, url)
	c.Client.Transport = &http.Transport{DisableCompression: true, DisableKeepAlives: true}
	c.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for i := 0; i < len(header); i += 2 {
		c = c.With(header[i], header[i+1])
	}
	return c
}

func (s *site) as(account, url string, header ...string) rig.Caller {
	return newCaller(s.t, url, header...).WithToken(s.token(account))
}
