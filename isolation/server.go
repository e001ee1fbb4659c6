package isolation

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/refusal"
)

// A server is the MLflow as a whole: which mode it runs in, and which workspaces it has.
type server struct {
	client client
	mode   Mode
	// defaultWorkspace is the namespace that gets MLflow's workspace of that name.
	defaultWorkspace string
	// info is the body of mlgate's response to server-info.
	info       *memo.Memo[[]byte]
	workspaces *memo.Memo[struct{}]
}

func newServer(cfg Config, mlflow http.Handler, budget *memory.Budget) *server {
	return &server{
		client: client{mlflow: mlflow, timeout: cfg.Timeout, budget: budget}, mode: cfg.Mode, defaultWorkspace: cfg.DefaultWorkspace,
		info: memo.New[[]byte](1, time.Minute), workspaces: memo.New[struct{}](10_000, time.Minute),
	}
}

// loadInfo checks that MLflow runs in the configured mode.
func (s *server) loadInfo(ctx context.Context) ([]byte, error) {
	if info, ok := s.info.Get(""); ok {
		return info, nil
	}
	return s.info.Load(ctx, "", lookupTimeout, func(ctx context.Context) ([]byte, error) {
		res, err := s.client.send(ctx, call{path: api3 + "server-info"})
		if err != nil {
			return nil, err
		}
		info := res.body
		if res.status == http.StatusNotFound { // It is older than workspaces.
			info = jsontree.NewObject()
		} else if err := res.failure(); err != nil {
			return nil, err
		}
		if enabled := info.Get("workspaces_enabled").Text() == "true"; enabled != (s.mode == Workspaces) {
			return nil, modeMismatch(s.mode)
		}
		// This is what makes the stock SDK and UI send a namespace.
		info.Set("workspaces_enabled", jsontree.NewLiteral("true"))
		return info.Bytes(), nil
	})
}

func modeMismatch(mode Mode) error {
	runs := "with"
	if mode == Workspaces {
		runs = "without"
	}
	return refusal.Unavailable(errors.New("the isolation mode does not match MLflow"),
		"mlgate isolates by %s, but MLflow runs %s --enable-workspaces. An administrator must change one of them.", mode, runs)
}

func (s *server) serveInfo(ctx context.Context, w http.ResponseWriter) error {
	info, err := s.loadInfo(ctx)
	if err == nil {
		writeJSON(w, info)
	}
	return err
}

// schemeFor returns how a namespace is stored, and makes its workspace if it needs one.
func (s *server) schemeFor(ctx context.Context, namespace string) (scheme, error) {
	if _, err := s.loadInfo(ctx); err != nil {
		return nil, err
	}
	switch {
	case s.mode == Tags:
		return newTagScheme(namespace), nil
	case namespace == s.defaultWorkspace:
		return workspaceScheme(artifacts.DefaultWorkspace), nil
	case namespace == artifacts.DefaultWorkspace:
		return nil, refusal.Denied("MLflow's workspace %q holds all older data, so mlgate does not give it to the namespace of that name. "+
			"Use another namespace.", namespace)
	case len(namespace) < 2 || slices.Contains([]string{"api", "ajax-api", "workspaces", "static-files"}, namespace):
		return nil, refusal.Invalid("MLflow does not accept %q as the name of a workspace. Use another namespace.", namespace)
	}
	_, err := s.workspaces.Load(ctx, namespace, lookupTimeout, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, s.ensureWorkspace(ctx, namespace)
	})
	return workspaceScheme(namespace), err
}

func (s *server) ensureWorkspace(ctx context.Context, name string) error {
	get := call{path: api3 + "workspaces/" + name}
	res, err := s.client.send(ctx, get)
	if err == nil && res.isNotFound() {
		res, err = s.client.send(ctx, call{path: api3 + "workspaces", body: fields("name", name)})
	}
	if err == nil && res.isTaken() { // Another replica may have been quicker.
		res, err = s.client.send(ctx, get)
	}
	if err != nil {
		return err
	}
	// Some collations equate even ASCII letters, such as "u" and "v".
	if stored := res.body.Get("workspace", "name").Text(); stored != "" && stored != name {
		return refusal.Denied("MLflow's database takes %q for the name of another workspace. Use another namespace.", name)
	}
	return res.failure()
}
