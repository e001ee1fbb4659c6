package rbac_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"
)

// A clientCertificate signs itself, so it is also the authority that accepts it.
type clientCertificate struct{ certificate, key []byte }

func newClientCertificate(user, group string) (clientCertificate, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return clientCertificate{}, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: user, Organization: []string{group}},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true,
		KeyUsage:    x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		return clientCertificate{}, err
	}
	key, err := x509.MarshalPKCS8PrivateKey(private)
	return clientCertificate{
		certificate: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		key:         pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
	}, err
}
