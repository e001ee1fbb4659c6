package operate_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A certificate signs itself, and serves on either side of a connection to 127.0.0.1.
type certificate struct {
	tls.Certificate
	certPEM, keyPEM string
}

func newCertificate(t *testing.T, name string) certificate {
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	certPEM, keyPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	require.NoError(t, err)
	return certificate{pair, string(certPEM), string(keyPEM)}
}

func TestTLS(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL).with(t, "MLGATE_PROXY_CLIENT_NAMES=proxy")
	first, renewed := newCertificate(t, "first"), newCertificate(t, "renewed")
	proxy, neighbour := newCertificate(t, "proxy"), newCertificate(t, "neighbour")
	s.write("tls.crt", first.certPEM)
	s.write("tls.key", first.keyPEM)
	s.write("clients.crt", proxy.certPEM+neighbour.certPEM)
	s.run(0, "team create by-proxy --source header")
	g := s.serve("--tls-cert tls.crt --tls-key tls.key --tls-client-ca clients.crt")
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(first.certPEM + renewed.certPEM))
	overTLS := func(c rig.Caller, own ...tls.Certificate) rig.Caller {
		c.URL = "https://" + g.address
		c.Client.Transport = &http.Transport{
			TLSClientConfig: &tls.Config{RootCAs: trusted, Certificates: own}, ForceAttemptHTTP2: true, DisableKeepAlives: true,
		}
		return c
	}
	editor := overTLS(s.as(rig.AEditor, ""))
	served := func() string {
		resp, _ := editor.Exchange("GET /health")
		assert.Equal(t, 2, resp.ProtoMajor)
		return resp.TLS.PeerCertificates[0].Subject.CommonName
	}

	file := "/api/2.0/mlflow-artifacts/artifacts/" + editor.NewExperiment("over-tls") + "/notes.txt"
	editor.Must("PUT " + file + " notes")
	assert.Equal(t, "notes", editor.Must("GET "+file).Body)
	assert.Equal(t, http.StatusBadRequest, newCaller(t, g.url).Do("GET /health").Status)
	newCaller(t, g.metrics).Must("GET /ready")

	named := func(own ...tls.Certificate) rig.Caller {
		return overTLS(newCaller(t, "", "X-MCP-Human-ID", "someone", "X-MCP-Team-ID", "by-proxy"), own...)
	}
	named(proxy.Certificate).Must(listExperiments)
	assert.Equal(t, http.StatusUnauthorized, named().Do(listExperiments).Status)
	assert.Equal(t, http.StatusUnauthorized, named(neighbour.Certificate).Do(listExperiments).Status)

	s.write("tls.crt", renewed.certPEM)
	wait.Until(t, "the half-renewed pair is reported", func() bool {
		require.Equal(t, "first", served())
		return strings.Contains(g.Output(), "the last good one stays in use")
	})
	s.write("tls.key", renewed.keyPEM)
	wait.Until(t, "the renewed certificate is served", func() bool { return served() == "renewed" })
}
