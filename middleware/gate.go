package middleware

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"reflect"
	"sync/atomic"

	"github.com/justinas/alice"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/route"
)

// Config describes a [Gate].
type Config struct {
	// Authenticator says who is calling: usually a session.Manager. It is required. If it
	// has the method CredentialHeaders() []string, those headers are removed like the usual
	// identity headers; a wrapper around a Manager should pass that method on.
	Authenticator access.Authenticator
	// Authorizer says what they may do, and Directory which namespaces exist: usually both
	// are one ssar.Client or rbacfile.Rules. They are required. Permissions on named objects
	// need an Authorizer that is an [access.NameLister], as those two are.
	Authorizer access.Authorizer
	Directory  access.Directory

	// Login serves /auth/ and /health: usually a loginui.Handler. A browser that is not
	// signed in is sent to its page. If nil, it gets a 401 like any other caller.
	Login http.Handler

	// Isolation says how namespaces are kept apart. The zero value uses tags.
	Isolation isolation.Config
	// Naming says how RBAC rules spell the API group and resources.
	Naming access.Naming
	// DefaultNamespace is for requests that neither name nor imply one. If empty, they get a 400.
	DefaultNamespace string
	// Catalog is a namespace that teams share. The zero value means none.
	Catalog Catalog
	// Rules are routes beyond MLflow's own.
	Rules []route.Rule

	// Audit, if set, gets one event for each request that the gate decides on, once its response
	// is written. It runs on the request's goroutine, so a slow hook holds up the end of that
	// response. It must be safe for concurrent use.
	Audit func(Event)
	// Logger gets outages and faults, and never a credential. Nil means [slog.Default].
	Logger *slog.Logger
}

// A Catalog is a shared namespace, where the UI lands. RBAC says who reads and publishes
// there. On top of that, each object remembers the team, or else the person, that made it,
// and only they or a caller who may delete it can change it.
type Catalog struct {
	Namespace string
	// Public lets callers with no credential read the catalog's experiments, models, prompts
	// and datasets, and nothing else, whatever RBAC says.
	Public bool
}

// A Gate is the middleware, and holds its steps. It is safe for concurrent use, and needs no closing.
type Gate struct {
	cfg         Config
	routes      *route.Table
	namespaces  *namespace.Resolver
	promptUsers promptUsers
	origins     *http.CrossOriginProtection
	// identityHeaders are those that the Authenticator may believe.
	identityHeaders []string
	// isolates is set once the step Isolate has been made.
	isolates atomic.Bool
}

// New returns a Gate, or an error that names every mistake in cfg. It makes no call.
func New(cfg Config) (*Gate, error) {
	cfg.Naming.Resources = maps.Clone(cfg.Naming.Resources)
	cfg.Directory = orNil(cfg.Directory)
	if cfg.Authorizer = orNil(cfg.Authorizer); cfg.Authorizer != nil {
		cfg.Authorizer = newGuardedRBAC(cfg.Authorizer, cfg.Catalog, cfg.Naming)
	}
	g, err := newGate(cfg)
	errs := []error{err, cfg.Isolation.Validate()}
	if cfg.Catalog.Public && cfg.Catalog.Namespace == "" {
		errs = append(errs, errors.New("middleware: a Public catalog needs a Namespace"))
	}
	g.promptUsers = newPromptUsers()
	g.routes, err = route.New(cfg.Rules...)
	errs = append(errs, err)
	g.namespaces, err = namespace.New(namespace.Config{
		Directory: cfg.Directory, Authorizer: cfg.Authorizer, Naming: cfg.Naming,
		Default: cfg.DefaultNamespace, Catalog: cfg.Catalog.Namespace,
	})
	if err := errors.Join(append(errs, err)...); err != nil {
		return nil, err
	}
	for _, overlap := range artifacts.Overlaps(cfg.Isolation.Locations, cfg.Isolation.Mode == isolation.Workspaces) {
		g.cfg.Logger.Warn("two namespaces can read and change each other's files: give each a location of its own", "locations", overlap)
	}
	return g, nil
}

// newGate returns as much of a Gate as its first step needs.
func newGate(cfg Config) (*Gate, error) {
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	cfg.Authenticator, cfg.Login = orNil(cfg.Authenticator), orNil(cfg.Login)
	g := &Gate{cfg: cfg, origins: http.NewCrossOriginProtection()}
	if cfg.Authenticator == nil {
		return g, errors.New("middleware: Authenticator is required")
	}
	if a, ok := cfg.Authenticator.(interface{ CredentialHeaders() []string }); ok {
		g.identityHeaders = a.CredentialHeaders()
	}
	return g, nil
}

// orNil takes an interface that holds a nil pointer, as a failed constructor leaves, for nil.
func orNil[Interface any](dependency Interface) (none Interface) {
	if v := reflect.ValueOf(dependency); (v.Kind() == reflect.Pointer || v.Kind() == reflect.Func) && v.IsNil() {
		return none
	}
	return dependency
}

// SignIn returns [Gate.Authenticate] by itself, for a site that wants sign-in but neither
// namespaces nor RBAC. login is as [Config.Login]: requests for /auth/ must reach the step
// too, and it keeps them and /health from the next handler.
func SignIn(authenticator access.Authenticator, login http.Handler) (func(http.Handler) http.Handler, error) {
	g, err := newGate(Config{Authenticator: authenticator, Login: login})
	if err != nil {
		return nil, err
	}
	return g.Authenticate, nil
}

// Wrap returns the whole chain in front of mlflow, which is usually from [NewProxy]. It
// panics if mlflow is nil.
//
// It is the five steps in order, with one exception. The few routes that hold nobody's data
// take only Route and Isolate, so they need no credential and make no audit event: /health,
// /version, server-info and the UI's assets.
func (g *Gate) Wrap(mlflow http.Handler) http.Handler {
	isolated := g.Isolate(mlflow)
	guarded := alice.New(g.authenticate, g.Route, g.Namespace, g.Authorize).Then(isolated)
	open := g.Route(isolated)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r, m := g.match(r); m.row != nil && m.row.Class == table.Public {
			open.ServeHTTP(w, r)
		} else {
			guarded.ServeHTTP(w, r)
		}
	})
}
