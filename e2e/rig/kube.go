package rig

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
	certutil "k8s.io/client-go/util/cert"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/ssar"
)

const kubeStartTimeout = 5 * time.Minute

// KubeConfig says how to start a [Kube].
type KubeConfig struct {
	// Authentication is the YAML of an AuthenticationConfiguration, for a server that
	// trusts a JWT issuer. See [TrustDescope].
	Authentication string
	// ClientCA holds the PEM certificates whose client certificates the server accepts.
	ClientCA []byte
	// Bare leaves out deploy/roles.yaml and deploy/gate.yaml, and so GateKubeconfig.
	Bare bool
}

// A Kube is a running kube-apiserver and its etcd, on loopback. It starts with the
// ClusterRoles mlgate-read, mlgate-write and mlgate-admin, and with the gate's account.
//
// No controller runs: aggregated ClusterRoles stay empty, a deleted namespace stays
// Terminating, and no pod starts.
type Kube struct {
	// URL stays the same across Stop and Restart. CAFile holds the server's certificate.
	URL    string
	CAFile string
	// AdminKubeconfig and GateKubeconfig are the paths of kubeconfig files: one with every
	// permission, and one with only those of deploy/gate.yaml.
	AdminKubeconfig string
	GateKubeconfig  string

	dir        string
	adminToken string
	admin      *http.Client
	command    []string
	etcd       *process.Process
	server     *process.Process
}

// StartKube starts a cluster that stops when the test ends.
func StartKube(t testing.TB, cfg KubeConfig) *Kube {
	t.Helper()
	k, err := LaunchKube(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := k.Close(); err != nil {
			t.Error(err)
		}
	})
	return k
}

// LaunchKube starts a cluster. The context bounds only the start.
func LaunchKube(ctx context.Context, cfg KubeConfig) (*Kube, error) {
	dir, err := os.MkdirTemp("", "mlgate-kube-")
	if err != nil {
		return nil, err
	}
	k := &Kube{dir: dir, adminToken: rand.Text()}
	if err := k.launch(ctx, cfg); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

// GateConfig returns the settings of a gate that has the minimum permissions.
func (k *Kube) GateConfig() ssar.Config { return ssar.Config{Kubeconfig: k.GateKubeconfig} }

// WatchConfig gives the gate's account the permissions of deploy/watch.yaml, and returns the
// settings of a gate that uses them.
func (k *Kube) WatchConfig(ctx context.Context) (ssar.Config, error) {
	return ssar.Config{Kubeconfig: k.GateKubeconfig, Watch: true}, k.deploy(ctx, "watch.yaml")
}

// RESTConfig returns the settings of a client that presents token.
func (k *Kube) RESTConfig(token string) *rest.Config {
	return &rest.Config{Host: k.URL, BearerToken: token, TLSClientConfig: rest.TLSClientConfig{CAFile: k.CAFile}}
}

// Stop kills the API server, as a crash would. Its data stays.
func (k *Kube) Stop() {
	if k.server != nil {
		k.server.Stop()
		k.server = nil
	}
}

// Restart starts the API server again, after stopping it if it runs, and waits until it is ready.
func (k *Kube) Restart(ctx context.Context) (err error) {
	k.Stop()
	ctx, cancel := context.WithTimeout(ctx, kubeStartTimeout)
	defer cancel()
	// On an interrupt the server would drain its connections for up to a minute. The shell
	// takes the interrupt instead, kills the server and waits until it has gone.
	shell := append([]string{"-c", `trap 'kill -KILL $!; wait' INT; "$@" & wait $!`, "sh"}, k.command...)
	if k.server, err = process.Start(exec.Command("/bin/sh", shell...)); err != nil {
		return err
	}
	return k.server.Await(ctx, func() bool { return k.Do(ctx, http.MethodGet, "/readyz", nil, nil) == nil })
}

// Close stops the cluster and removes its data.
func (k *Kube) Close() error {
	k.Stop()
	if k.etcd != nil {
		k.etcd.Stop()
	}
	return os.RemoveAll(k.dir)
}

func (k *Kube) launch(ctx context.Context, cfg KubeConfig) error {
	binary, err := KubeAPIServerBinary(ctx)
	if err != nil {
		return err
	}
	etcdURL, err := k.startEtcd(ctx)
	if err != nil {
		return err
	}
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	fileFlags, err := k.writeServerFiles(cfg)
	if err != nil {
		return err
	}
	k.URL = "https://127.0.0.1:" + port
	k.command = append([]string{
		binary, "--etcd-servers=" + etcdURL, "--secure-port=" + port,
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none",
		"--authorization-mode=RBAC", "--service-cluster-ip-range=10.0.0.0/24",
		"--service-account-issuer=https://kubernetes.default.svc.cluster.local",
	}, fileFlags...)

	if k.admin, err = rest.HTTPClientFor(k.RESTConfig(k.adminToken)); err != nil {
		return err
	}
	if k.AdminKubeconfig, err = k.WriteKubeconfig(k.adminToken); err != nil {
		return err
	}
	if err := k.Restart(ctx); err != nil || cfg.Bare {
		return err
	}
	return k.installGate(ctx)
}

func (k *Kube) startEtcd(ctx context.Context) (url string, err error) {
	binary, err := system.Etcd.Path(ctx)
	if err != nil {
		return "", err
	}
	port, err := process.FreePort()
	if err != nil {
		return "", err
	}
	url = "http://127.0.0.1:" + port
	// The API server waits for it.
	k.etcd, err = process.Start(exec.Command(binary, "--data-dir="+filepath.Join(k.dir, "etcd"), "--unsafe-no-fsync",
		"--listen-client-urls="+url, "--advertise-client-urls="+url, "--listen-peer-urls=http://127.0.0.1:0"))
	return url, err
}

// writeServerFiles returns the flags that name the files.
func (k *Kube) writeServerFiles(cfg KubeConfig) (flags []string, err error) {
	certificate, key, err := certutil.GenerateSelfSignedCertKey("127.0.0.1", nil, nil)
	if err != nil {
		return nil, err
	}
	signer, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalECPrivateKey(signer)
	if err != nil {
		return nil, err
	}
	signingKey := pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})

	k.CAFile = filepath.Join(k.dir, "tls-cert-file")
	for flag, content := range map[string][]byte{
		"tls-cert-file":                    certificate,
		"tls-private-key-file":             key,
		"service-account-key-file":         signingKey,
		"service-account-signing-key-file": signingKey,
		"token-auth-file":                  []byte(k.adminToken + ",admin,admin,system:masters\n"),
		"authentication-config":            []byte(cfg.Authentication),
		"client-ca-file":                   cfg.ClientCA,
	} {
		if len(content) == 0 {
			continue
		}
		path := filepath.Join(k.dir, flag)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			return nil, err
		}
		flags = append(flags, "--"+flag+"="+path)
	}
	return flags, nil
}

// deploy applies files of the folder deploy.
func (k *Kube) deploy(ctx context.Context, names ...string) error {
	root, err := RepositoryRoot()
	if err != nil {
		return err
	}
	for _, name := range names {
		yaml, err := os.ReadFile(filepath.Join(root, "deploy", name))
		if err != nil {
			return err
		}
		if err := k.Apply(ctx, string(yaml)); err != nil {
			return fmt.Errorf("deploy/%s: %w", name, err)
		}
	}
	return nil
}

func (k *Kube) installGate(ctx context.Context) error {
	if err := k.deploy(ctx, "roles.yaml", "gate.yaml"); err != nil {
		return err
	}
	token, err := k.ServiceAccountToken(ctx, "mlgate", "mlgate")
	if err != nil {
		return err
	}
	k.GateKubeconfig, err = k.WriteKubeconfig(token)
	return err
}

// WriteKubeconfig returns the path of a new kubeconfig file that presents token.
func (k *Kube) WriteKubeconfig(token string) (string, error) {
	path := filepath.Join(k.dir, "kubeconfig-"+rand.Text())
	return path, clientcmd.WriteToFile(clientcmdapi.Config{
		Clusters:       map[string]*clientcmdapi.Cluster{"rig": {Server: k.URL, CertificateAuthority: k.CAFile}},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{"rig": {Token: token}},
		Contexts:       map[string]*clientcmdapi.Context{"rig": {Cluster: "rig", AuthInfo: "rig"}},
		CurrentContext: "rig",
	}, path)
}

// TrustDescope returns a [KubeConfig.Authentication] that accepts a Descope project's session
// tokens, and gives their holders the user name and the team groups that the gate would.
// The issuer must be served over HTTPS, with certificate.
func TrustDescope(issuerURL, audience string, certificate *x509.Certificate) string {
	return fmt.Sprintf(`apiVersion: apiserver.config.k8s.io/v1
kind: AuthenticationConfiguration
jwt:
  - issuer:
      url: %s
      audiences: [%s]
      certificateAuthority: %q
    claimValidationRules:
      - {claim: drn, requiredValue: DS}
    claimMappings:
      username:
        expression: "'descope:user:' + claims.sub.replace('%%', '%%25').replace(':', '%%3A')"
      groups:
        expression: >-
          ['descope:authenticated'] + dyn(claims.?tenants.orValue({})).map(
            team, 'descope:team:' + team.replace('%%', '%%25').replace(':', '%%3A'))
`, issuerURL, audience, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}))
}
