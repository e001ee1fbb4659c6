package main

import (
	"crypto/tls"
	"log/slog"
	"net/http/httputil"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/server"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

// gateFlags are those of serve. Doctor takes them too, so that it checks what serve would do.
type gateFlags struct {
	upstreamFlags
	UpstreamTimeout string `default:"2m" help:"How long MLflow may take over a call. Files have no limit."`
	MaxBody         string `default:"64Mi" help:"The limit on a JSON or OTLP body. Files have none."`

	Listen          string `default:":8080" help:"mlgate's address."`
	MetricsListen   string `placeholder:"ADDR" help:"An address for /metrics, /health and /ready, in plain HTTP. Default: none."`
	BasePath        string `placeholder:"PATH" help:"Serve under this path, such as /mlflow."`
	TLSCert         string `name:"tls-cert" placeholder:"FILE" help:"Serve HTTPS with this PEM certificate, which is read again when it is renewed."`
	TLSKey          string `name:"tls-key" placeholder:"FILE" help:"That certificate's key."`
	TLSClientCA     string `name:"tls-client-ca" placeholder:"FILE" help:"The authorities that sign the client certificates of a trusted proxy."`
	ShutdownTimeout string `default:"5m" help:"How long requests may go on after SIGTERM."`
	Audit           string `default:"-" help:"Where audit events go: a file to append to, - for standard output, or off."`

	Isolation        string   `default:"tags" help:"tags, or workspaces if MLflow runs with --enable-workspaces."`
	DefaultWorkspace string   `placeholder:"NAME" help:"The namespace that gets MLflow's workspace \"default\", with all older data."`
	DefaultNamespace string   `placeholder:"NAME" help:"The namespace of requests that neither name nor imply one."`
	Mode             string   `default:"tenant" help:"tenant; org, where people land in the --catalog; or public, where anyone may also read it."`
	Catalog          string   `placeholder:"NAME" help:"The shared namespace of the modes org and public."`
	Location         []string `placeholder:"NAMESPACE=URI" help:"Let a namespace keep files under a prefix, as in team-a=s3://models/team-a. Repeatable."`
	KeepClientUser   toggle   `help:"Let clients say whose a run is, as an import must."`
	IdentityHeaders  toggle   `help:"Tell MLflow who a Descope caller is, in X-Descope- headers."`

	rbacFlags
	namingFlags
}

// settings are gateFlags and the library's variables, checked.
type settings struct {
	proxy *httputil.ReverseProxy
	rules rules
	// watchPermissions are what MLFLOW_K8S_WATCH needs, if it is on.
	watchPermissions []ownPermission
	// gate and login lack the sessions, which need the caller's hooks.
	gate    middleware.Config
	login   loginui.Config
	session session.Config

	basePath        string
	tls             *tls.Config
	shutdownTimeout time.Duration
}

var basePathPattern = regexp.MustCompile(`^(/[\w.~-]+)*$`)

// settings waits for no request, and writes no file.
func (f *gateFlags) settings(m *mistakes, logger *slog.Logger, runs lifespan) settings {
	f.check(m)
	s := settings{
		proxy:            f.proxy(m),
		rules:            f.openRules(m, runs),
		watchPermissions: f.watchPermissions(),
		basePath:         strings.TrimSuffix(f.BasePath, "/"),
		tls:              f.tlsConfig(m, logger),
		shutdownTimeout:  m.duration("--shutdown-timeout", f.ShutdownTimeout),
	}
	m.check(s.basePath == "" || basePathPattern.MatchString(s.basePath) && path.Clean(s.basePath) == s.basePath,
		"--base-path is %q, want a path such as /mlflow", f.BasePath)
	m.address("--listen", f.Listen)
	if f.MetricsListen != "" {
		m.address("--metrics-listen", f.MetricsListen)
	}
	m.check(f.Audit != "", "--audit is empty: give a file, - or off")
	m.optionalNamespace("--default-namespace", f.DefaultNamespace)
	s.gate = middleware.Config{
		Authorizer: s.rules, Directory: s.rules, Logger: logger,
		Isolation: f.isolation(m), Naming: f.naming(m), DefaultNamespace: f.DefaultNamespace, Catalog: f.catalog(m),
	}
	s.session = f.sessionConfig(m, s.rules)
	var err error
	s.login, err = loginui.ConfigFromEnv()
	m.add(err)
	s.session.Logger, s.login.Logger = logger, logger
	return s
}

func (f *gateFlags) isolation(m *mistakes) isolation.Config {
	mode := isolation.Mode(f.Isolation)
	oneOf(m, "--isolation", mode, []isolation.Mode{isolation.Tags, isolation.Workspaces})
	m.optionalNamespace("--default-workspace", f.DefaultWorkspace)
	m.check(f.DefaultWorkspace == "" || mode == isolation.Workspaces, "--default-workspace needs --isolation workspaces")
	locations := map[string][]string{}
	for _, pair := range f.Location {
		if namespace, prefix, ok := m.pair("--location", pair, "NAMESPACE=URI"); ok {
			m.namespace("the namespace in --location", namespace)
			locations[namespace] = append(locations[namespace], prefix)
		}
	}
	err := isolation.Config{Locations: locations}.Validate()
	m.check(err == nil, "--location: %w", err)
	return isolation.Config{
		Mode: mode, DefaultWorkspace: f.DefaultWorkspace, Locations: locations,
		KeepClientUser:  m.toggle("--keep-client-user", f.KeepClientUser),
		IdentityHeaders: m.toggle("--identity-headers", f.IdentityHeaders),
		MaxBodyBytes:    m.size("--max-body", f.MaxBody),
		Timeout:         m.duration("--upstream-timeout", f.UpstreamTimeout),
	}
}

func (f *gateFlags) catalog(m *mistakes) middleware.Catalog {
	oneOf(m, "--mode", f.Mode, []string{"tenant", "org", "public"})
	m.optionalNamespace("--catalog", f.Catalog)
	m.check(f.Catalog == "" || f.Mode != "tenant", "--catalog needs --mode org or --mode public")
	m.check(f.Catalog != "" || f.Mode != "org" && f.Mode != "public", `--mode %s needs --catalog: a namespace from "mlgate catalog create"`, f.Mode)
	return middleware.Catalog{Namespace: f.Catalog, Public: f.Mode == "public"}
}

func (f *gateFlags) sessionConfig(m *mistakes, rules rules) session.Config {
	config, err := session.ConfigFromEnv()
	if err != nil {
		m.add(err)
		return config
	}
	byCertificate := len(config.Proxy.ClientNames) > 0
	m.check(!byCertificate || f.TLSClientCA != "", "MLGATE_PROXY_CLIENT_NAMES needs --tls-client-ca, to verify those certificates")
	m.check(byCertificate || f.TLSClientCA == "", "--tls-client-ca needs MLGATE_PROXY_CLIENT_NAMES, to say which certificates are the proxy's")
	if cluster, ok := rules.(*ssar.Client); ok {
		config.Kubernetes = cluster
	} else if config.Descope.ProjectID == "" && len(config.Issuers) == 0 && len(config.Proxy.Peers) == 0 && !byCertificate {
		m.check(false, "nobody could sign in, since --rbac leaves no cluster to judge tokens: set DESCOPE_PROJECT_ID, MLGATE_OIDC_ISSUER or MLGATE_PROXY_PEERS")
		return config
	}
	// Some mistakes lie between variables, and only New finds those.
	config.Logger = slog.New(slog.DiscardHandler)
	_, err = session.New(config)
	m.add(err)
	return config
}

func (f *gateFlags) tlsConfig(m *mistakes, logger *slog.Logger) *tls.Config {
	m.check((f.TLSCert == "") == (f.TLSKey == ""), "give both --tls-cert and --tls-key, or neither")
	m.check(f.TLSClientCA == "" || f.TLSCert != "", "--tls-client-ca needs --tls-cert")
	var config *tls.Config
	var err error
	if f.TLSCert != "" && f.TLSKey != "" {
		config, err = server.TLS(f.TLSCert, f.TLSKey, logger)
		m.check(err == nil, "--tls-cert and --tls-key: %w", err)
	}
	if f.TLSClientCA == "" {
		return config
	}
	authorities, err := server.ClientCAs(f.TLSClientCA)
	m.check(err == nil, "--tls-client-ca: %w", err)
	if config != nil {
		// Not required: SDKs that come with a token have none.
		config.ClientCAs, config.ClientAuth = authorities, tls.VerifyClientCertIfGiven
	}
	return config
}
