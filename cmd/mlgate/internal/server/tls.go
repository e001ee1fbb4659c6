package server

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// rereadEvery is how long a renewed certificate may go unnoticed.
const rereadEvery = 5 * time.Second

// TLS returns the settings of a server whose certificate and key are in two files, which are
// read again as they are renewed. A pair that is broken or half written leaves the last good one in use.
func TLS(certFile, keyFile string, logger *slog.Logger) (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, err
	}
	pair := &keyPair{certFile: certFile, keyFile: keyFile, logger: logger, current: &certificate, read: time.Now()}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: pair.get}, nil
}

type keyPair struct {
	certFile, keyFile string
	logger            *slog.Logger

	mu      sync.Mutex
	current *tls.Certificate
	read    time.Time
	problem string
}

func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.read) < rereadEvery {
		return p.current, nil
	}
	p.read = time.Now()
	switch certificate, err := tls.LoadX509KeyPair(p.certFile, p.keyFile); {
	case err == nil:
		p.current, p.problem = &certificate, ""
	case err.Error() != p.problem:
		p.problem = err.Error()
		p.logger.Error("the TLS certificate cannot be read again; the last good one stays in use", "error", err)
	}
	return p.current, nil
}

// ClientCAs reads the authorities that client certificates are verified against.
func ClientCAs(file string) (*x509.CertPool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", file)
	}
	return pool, nil
}
