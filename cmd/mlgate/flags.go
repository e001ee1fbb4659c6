package main

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"net/http/httputil"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"
	"golang.org/x/net/http/httpguts"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/middleware"
)

// upstreamFlags say how to reach MLflow.
type upstreamFlags struct {
	Upstream     string `placeholder:"URL" help:"MLflow's own address, with its --static-prefix if it has one. Required."`
	UpstreamHost string `placeholder:"HOST" help:"The Host header to send, where something on the way routes by it. MLflow must list it in --allowed-hosts."`
}

func (f upstreamFlags) proxy(m *mistakes) *httputil.ReverseProxy {
	m.check(httpguts.ValidHostHeader(f.UpstreamHost), "--upstream-host is %q, want a name such as mlflow.example.com", f.UpstreamHost)
	proxy, err := middleware.NewProxy(f.Upstream)
	m.check(f.Upstream != "", "--upstream is required: MLflow's address, such as http://mlflow:5000")
	m.check(f.Upstream == "" || err == nil, "--upstream: %w", err)
	if err == nil && f.UpstreamHost != "" {
		rewrite := proxy.Rewrite
		proxy.Rewrite = func(r *httputil.ProxyRequest) {
			rewrite(r)
			r.Out.Host = f.UpstreamHost
		}
	}
	return proxy
}

// namingFlags say how RBAC rules spell what the gate asks about.
type namingFlags struct {
	Naming       string   `default:"mlgate" help:"The API group and resource names to start from: mlgate, or kubeflow for Roles written for Kubeflow's MLflow plugin."`
	APIGroup     string   `name:"api-group" placeholder:"GROUP" help:"Another API group for RBAC rules."`
	ResourceName []string `placeholder:"RESOURCE=NAME" help:"Another name for a resource in RBAC rules, such as models=registeredmodels. Repeatable."`
}

func (f namingFlags) naming(m *mistakes) access.Naming {
	oneOf(m, "--naming", f.Naming, []string{"mlgate", "kubeflow"})
	naming := access.Naming{Group: access.Group, Resources: map[access.Resource]access.Resource{}}
	if f.Naming == "kubeflow" {
		kubeflow := access.KubeflowNaming()
		naming.Group = kubeflow.Group
		maps.Copy(naming.Resources, kubeflow.Resources)
	}
	naming.Group = cmp.Or(f.APIGroup, naming.Group)
	m.check(len(validation.IsDNS1123Subdomain(naming.Group)) == 0, "--api-group is %q, want a name such as %s", f.APIGroup, access.Group)
	for _, pair := range f.ResourceName {
		if from, to, ok := m.pair("--resource-name", pair, "RESOURCE=NAME"); ok {
			oneOf(m, "the resource in --resource-name", access.Resource(from), layout.Resources)
			m.check(!strings.ContainsAny(to, "* \t"), "--resource-name is %q, whose name has a space or a wildcard", pair)
			naming.Resources[access.Resource(from)] = access.Resource(to)
		}
	}
	return naming
}

// A toggle is a boolean flag. Unlike a bool, it leaves a bad value for Run to report with the other mistakes.
type toggle struct{ text string }

// IsBool is for [kong.BoolMapperValue].
func (*toggle) IsBool() bool { return true }

// Decode is for [kong.BoolMapperValue].
func (t *toggle) Decode(ctx *kong.DecodeContext) error {
	t.text = "true"
	if ctx.Scan.Peek().Type == kong.FlagValueToken {
		t.text = fmt.Sprint(ctx.Scan.Pop().Value)
	}
	return nil
}

func (m *mistakes) toggle(setting string, t toggle) bool {
	text := strings.ToLower(strings.TrimSpace(t.text))
	on := slices.Contains([]string{"true", "yes", "on", "1"}, text)
	m.check(on || slices.Contains([]string{"", "false", "no", "off", "0"}, text), "%s is %q, want true or false", setting, t.text)
	return on
}

func (m *mistakes) pair(setting, text, form string) (key, value string, ok bool) {
	key, value, _ = strings.Cut(strings.TrimSpace(text), "=")
	ok = key != "" && value != ""
	m.check(ok, "%s is %q, want %s", setting, text, form)
	return key, value, ok
}

func (m *mistakes) duration(setting, text string) time.Duration {
	d, err := time.ParseDuration(text)
	m.check(err == nil && d > 0, "%s is %q, want a positive duration such as 90s", setting, text)
	return max(d, 0)
}

func (m *mistakes) size(setting, text string) int64 {
	quantity, err := resource.ParseQuantity(text)
	bytes, whole := quantity.AsInt64()
	m.check(err == nil && whole && bytes > 0, "%s is %q, want a positive size such as 64Mi", setting, text)
	return max(bytes, 0)
}

func (m *mistakes) address(setting, text string) {
	_, port, _ := net.SplitHostPort(text)
	_, err := strconv.ParseUint(port, 10, 16)
	m.check(err == nil, "%s is %q, want HOST:PORT or :PORT", setting, text)
}

func (m *mistakes) optionalNamespace(setting, name string) {
	if name != "" {
		m.namespace(setting, name)
	}
}
