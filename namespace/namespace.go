// Package namespace chooses the namespace of a request, and lists those that a caller
// may use.
//
// A request names its namespace in the header X-MLflow-Namespace, in the header
// X-MLFLOW-WORKSPACE that MLflow's own clients send, or in the query parameter ns. The step
// Route of package middleware turns a path that starts with /ns/NAME into the first of these.
// If a request uses several, they must agree. If it uses none, the first of these applies:
//
//  1. For a browser's GET, ns in a Referer of the same origin. Downloads and images cannot
//     set headers.
//  2. The namespace that the caller implies: the one that their personal credential is
//     limited to, a service account's own, or the only one that a team of the caller owns.
//  3. [Config.Default], then [Config.Catalog].
//
// A write reaches the catalog only by naming it. Choosing a namespace grants
// nothing in it. middleware.WriteError turns this package's errors into responses.
package namespace

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/throttle"
)

// Config holds what a [Resolver] needs.
type Config struct {
	// Directory and Authorizer are required. A Directory with ssar.Client's method
	// BoundNamespaces makes [Resolver.List] cheaper.
	Directory  access.Directory
	Authorizer access.Authorizer
	// Naming spells the questions that Authorizer is asked.
	Naming access.Naming
	// Resources are those of which a caller must be able to list one, for a namespace to be
	// listed. If empty, they are experiments, models and prompts.
	Resources []access.Resource

	// Default is for requests that neither name nor imply a namespace. It may be empty.
	Default string
	// Catalog is the namespace that several teams publish in. It may be empty.
	Catalog string
}

// A Resolver is safe for concurrent use. It remembers for ten seconds which namespaces
// exist and which team owns each, and never remembers a decision.
type Resolver struct {
	cfg Config
	// named are the resources of which one named object makes a namespace usable.
	named []access.Resource
	// known has namespaces by name, and owned their names by team.
	known *memo.Memo[access.Namespace]
	owned *memo.Memo[map[string][]string]
	// listing has a place for each access review that all listings together may have under way.
	listing chan struct{}
	// These limit the access reviews that one caller can cause.
	listings *throttle.Callers
	denials  *throttle.Denials
}

const (
	directoryLifetime = 10 * time.Second
	directoryTimeout  = 30 * time.Second
)

// New returns a Resolver, or an error that names every mistake in cfg.
func New(cfg Config) (*Resolver, error) {
	var errs []error
	if cfg.Directory == nil {
		errs = append(errs, errors.New("namespace: Directory is required"))
	}
	if cfg.Authorizer == nil {
		errs = append(errs, errors.New("namespace: Authorizer is required"))
	}
	if cfg.Default != "" && !isValid(cfg.Default) {
		errs = append(errs, fmt.Errorf("namespace: the default namespace %q %s", cfg.Default, nameRule))
	}
	if cfg.Catalog != "" && !isValid(cfg.Catalog) {
		errs = append(errs, fmt.Errorf("namespace: the catalog %q %s", cfg.Catalog, nameRule))
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	named := slices.DeleteFunc(slices.Clone(cfg.Resources), func(r access.Resource) bool { return !byname.Applies(access.List, r) })
	if cfg.Resources = slices.Clone(cfg.Resources); len(cfg.Resources) == 0 {
		cfg.Resources, named = []access.Resource{access.Experiments, access.Models, access.Prompts}, byname.Resources
	}
	return &Resolver{
		cfg:      cfg,
		named:    named,
		known:    memo.New[access.Namespace](10_000, directoryLifetime),
		owned:    memo.New[map[string][]string](1, directoryLifetime),
		listing:  make(chan struct{}, reviewsAtOnce),
		listings: throttle.NewCallers("listings of namespaces by this caller", listingPatience),
		denials:  throttle.NewDenials(),
	}, nil
}

// Lookup returns a namespace, or an error that wraps [access.ErrNoNamespace]. An access review does
// not prove that one exists: a cluster-wide grant holds in any.
func (r *Resolver) Lookup(ctx context.Context, name string) (access.Namespace, error) {
	return r.known.Load(ctx, name, directoryTimeout, func(ctx context.Context) (access.Namespace, error) {
		return r.cfg.Directory.Namespace(ctx, name)
	})
}

const nameRule = "must be 1 to 63 lower-case letters, digits and hyphens, with no hyphen at either end"

func isValid(name string) bool {
	return name != "" && len(name) <= 63 && name[0] != '-' && name[len(name)-1] != '-' &&
		strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") == ""
}

type nameKey struct{}

// NewContext returns a context that carries the name of a namespace.
func NewContext(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, nameKey{}, name)
}

// FromContext returns the name of the namespace that ctx carries, if any.
func FromContext(ctx context.Context) (string, bool) {
	name, ok := ctx.Value(nameKey{}).(string)
	return name, ok
}
