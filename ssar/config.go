package ssar

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"time"

	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/mlgate/mlgate/internal/env"
)

const (
	defaultTimeout = 5 * time.Second
	// defaultWatchLifetime bounds what the watch cannot see: a change in another authorizer than RBAC.
	defaultWatchLifetime = time.Minute
)

// Config says how to reach a cluster. The zero Config uses $KUBECONFIG if that is set,
// else the pod's service account when in a cluster, else ~/.kube/config.
type Config struct {
	// Kubeconfig is the path of a kubeconfig file.
	Kubeconfig string
	// Context selects one of the kubeconfig's contexts, in place of its current one.
	Context string
	// REST is used in place of any kubeconfig. Its rate limit and time-out are ignored, and
	// its WrapTransport applies only to requests with the gate's own credential.
	REST *rest.Config

	// Server, if set, replaces the API server's address. It must be https.
	Server string
	// CAFile, if set, replaces the certificates that the API server's is checked against.
	CAFile string
	// InsecureSkipTLSVerify lets anyone on the network read tokens and forge decisions.
	InsecureSkipTLSVerify bool

	// Timeout bounds each request to the API server, and the start of each watch. Zero means 5 seconds.
	Timeout time.Duration
	// CacheLifetime, if positive, is how long a decision is reused, and so how long a grant
	// or a revocation may take to hold. It suits an API server that is far away or busy.
	// The cache holds at most 50,000 decisions, no token and no error. A decision ends
	// with the credential that it was made for, and identical access reviews in flight are merged.
	CacheLifetime time.Duration
	// ReadBindings makes listing a caller's namespaces cheap where there are hundreds: only
	// those where a RoleBinding names the caller are reviewed. The gate's account must then
	// be able to list rolebindings. A namespace that another authorizer than RBAC grants
	// is left off the list, but stays usable.
	ReadBindings bool
	// Watch makes the Client watch RBAC and namespaces until it is closed. It then caches
	// each decision until a change could affect it, and at most for CacheLifetime, where zero
	// means a minute. A decision about a caller's own token lasts at most 10 seconds, since the
	// token may be revoked. While the watch is broken nothing is cached.
	//
	// Watch implies ReadBindings, and needs the permissions that the package's comment lists.
	Watch bool

	// Logger is warned of unsafe settings and of missing permissions to list RBAC, and told when
	// the watch breaks and recovers. Nil means [slog.Default].
	Logger *slog.Logger
}

// ConfigFromEnv reads these variables, all optional, and reports every one that is malformed.
//
//	MLFLOW_K8S_API                       Server
//	MLFLOW_K8S_CA_FILE                   CAFile
//	MLFLOW_K8S_INSECURE_SKIP_TLS_VERIFY  InsecureSkipTLSVerify: true or false
//	MLFLOW_K8S_TIMEOUT                   Timeout, such as 2s
//	MLFLOW_K8S_CACHE_LIFETIME            CacheLifetime, such as 10s
//	MLFLOW_K8S_READ_BINDINGS             ReadBindings: true or false
//	MLFLOW_K8S_WATCH                     Watch: true or false
func ConfigFromEnv() (Config, error) {
	var vars env.Reader
	duration := func(name string) time.Duration {
		text := vars.String(name)
		d, err := time.ParseDuration(cmp.Or(text, "0"))
		if err != nil {
			vars.Fail(name, fmt.Errorf("%q is not a duration such as 5s", text))
		}
		return d
	}
	config := Config{
		Server:                vars.String("MLFLOW_K8S_API"),
		CAFile:                vars.String("MLFLOW_K8S_CA_FILE"),
		InsecureSkipTLSVerify: vars.Bool("MLFLOW_K8S_INSECURE_SKIP_TLS_VERIFY", false),
		Timeout:               duration("MLFLOW_K8S_TIMEOUT"),
		CacheLifetime:         duration("MLFLOW_K8S_CACHE_LIFETIME"),
		ReadBindings:          vars.Bool("MLFLOW_K8S_READ_BINDINGS", false),
		Watch:                 vars.Bool("MLFLOW_K8S_WATCH", false),
	}
	return config, vars.Err()
}

// RESTConfig returns the cluster and credential that [New] would use, for a program that
// has more to say to the same cluster. The error lists every mistake in c.
func (c Config) RESTConfig() (*rest.Config, error) {
	var errs []error
	check := func(mistaken bool, format string, args ...any) {
		if mistaken {
			errs = append(errs, fmt.Errorf("ssar: "+format, args...))
		}
	}
	check(c.Timeout < 0, "Timeout is negative: %v", c.Timeout)
	check(c.CacheLifetime < 0, "CacheLifetime is negative: %v", c.CacheLifetime)
	check(c.REST != nil && c.Kubeconfig+c.Context != "", "set REST, or Kubeconfig and Context, not both")
	check(c.REST != nil && c.REST.Transport != nil,
		"REST.Transport is not supported: it may hold a credential, which a self review must not carry")
	check(c.CAFile != "" && c.InsecureSkipTLSVerify, "set CAFile or InsecureSkipTLSVerify, not both")
	if c.CAFile != "" {
		_, err := os.Stat(c.CAFile)
		check(err != nil, "CAFile: %w", err)
	}

	cluster, err := c.find()
	if err != nil {
		errs = append(errs, fmt.Errorf("ssar: %w", err))
		cluster = &rest.Config{}
	}
	if c.Server != "" {
		cluster.Host = c.Server
	}
	if c.CAFile != "" || c.InsecureSkipTLSVerify {
		cluster.CAFile, cluster.CAData, cluster.Insecure = c.CAFile, nil, c.InsecureSkipTLSVerify
	}
	if err == nil || c.Server != "" {
		_, err := serverURL(cluster)
		check(err != nil, "%w", err)
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return cluster, nil
}

func (c Config) find() (*rest.Config, error) {
	if c.REST != nil {
		return rest.CopyConfig(c.REST), nil
	}
	if c.Kubeconfig == "" && c.Context == "" && os.Getenv(clientcmd.RecommendedConfigPathEnvVar) == "" {
		if cluster, err := rest.InClusterConfig(); !errors.Is(err, rest.ErrNotInCluster) {
			if err != nil {
				return nil, fmt.Errorf("reading the pod's service account: %w", err)
			}
			return cluster, nil
		}
	}
	files := clientcmd.NewDefaultClientConfigLoadingRules()
	files.ExplicitPath, files.MigrationRules = c.Kubeconfig, nil
	kubeconfig, err := files.Load()
	if err != nil {
		return nil, fmt.Errorf("reading the kubeconfig: %w", err)
	}
	// Not client-go's deferred loader, which would answer a mistyped path with the pod's own account.
	cluster, err := clientcmd.NewNonInteractiveClientConfig(*kubeconfig, c.Context, &clientcmd.ConfigOverrides{}, files).ClientConfig()
	switch {
	case clientcmd.IsEmptyConfig(err):
		return nil, fmt.Errorf("found no cluster in %q: set KUBECONFIG, or run in a pod", files.GetLoadingPrecedence())
	case err != nil:
		return nil, fmt.Errorf("reading the kubeconfig: %w", err)
	}
	return cluster, nil
}

// serverURL insists on TLS. Callers' tokens go there, and a plain address is usually
// "kubectl proxy", which would have every self access review judged as its own user.
func serverURL(cluster *rest.Config) (*url.URL, error) {
	server, _, err := rest.DefaultServerURL(cluster.Host, "", schema.GroupVersion{}, true)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the API server's address: %w", err)
	case server.Scheme != "https":
		return nil, fmt.Errorf("the API server's address is %q, want https", server.Redacted())
	}
	return server, nil
}
