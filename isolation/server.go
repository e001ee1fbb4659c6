package isolation

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
)

const defaultWorkspace = artifacts.DefaultWorkspace

// serverInfo is the body of the gate's answer to server-info.
type serverInfo []byte

// info checks that MLflow runs in the configured mode.
func (x *exchange) info() (serverInfo, error) {
	if info, ok := x.serverInfo.Get(""); ok {
		return info, nil
	}
	return x.serverInfo.Load(x.ctx, "", askTimeout, func(ctx context.Context) (serverInfo, error) {
		a, err := x.ask(ctx, call{path: api3 + "server-info", global: true})
		if err != nil {
			return nil, err
		}
		info := a.body
		if a.status == http.StatusNotFound { // It is older than workspaces.
			info = jsontree.NewObject()
		} else if err := a.failure(); err != nil {
			return nil, err
		}
		if enabled := info.Get("workspaces_enabled").Text() == "true"; enabled != (x.cfg.Mode == Workspaces) {
			return nil, modeMismatch(x.cfg.Mode)
		}
		// This is what makes the stock SDK and UI send a namespace.
		info.Set("workspaces_enabled", jsontree.NewLiteral("true"))
		if features := info.Get("features_enabled"); x.cfg.Mode == Tags && features.Kind() == jsontree.Object {
			features.Set("gateway", jsontree.NewLiteral("false"))
		}
		return info.Bytes(), nil
	})
}

func modeMismatch(mode Mode) error {
	runs := "with"
	if mode == Workspaces {
		runs = "without"
	}
	return refusal.Unavailable(errors.New("the isolation mode does not match MLflow"),
		"The gate isolates by %s, but MLflow runs %s --enable-workspaces. An administrator must change one of them.", mode, runs)
}

func (x *exchange) serveInfo(w http.ResponseWriter) error {
	info, err := x.info()
	if err == nil {
		writeJSON(w, http.StatusOK, info)
	}
	return err
}

// enterNamespace settles how the namespace is told to MLflow.
func (x *exchange) enterNamespace() error {
	if _, err := x.info(); err != nil {
		return err
	}
	switch {
	case x.cfg.Mode == Tags:
		x.prefix = StoredName(x.Namespace, "")
		return nil
	case x.Namespace == x.cfg.DefaultWorkspace:
		x.workspace = defaultWorkspace
		return nil
	case x.Namespace == defaultWorkspace:
		return refusal.Denied("MLflow's workspace %q holds all older data, so the namespace of that name does not get it. "+
			"Use another namespace.", defaultWorkspace)
	case len(x.Namespace) < 2 || slices.Contains([]string{"api", "ajax-api", "workspaces", "static-files"}, x.Namespace):
		return refusal.Invalid("MLflow does not accept %q as the name of a workspace. Use another namespace.", x.Namespace)
	}
	x.workspace = x.Namespace
	_, err := x.workspaces.Load(x.ctx, x.workspace, askTimeout, func(ctx context.Context) (struct{}, error) {
		get := call{path: api3 + "workspaces/" + x.workspace, global: true}
		a, err := x.ask(ctx, get)
		if err == nil && a.saysMissing() {
			a, err = x.ask(ctx, call{path: api3 + "workspaces", body: fields("name", x.workspace), global: true})
		}
		if err == nil && a.saysTaken() { // Another replica may have been quicker.
			a, err = x.ask(ctx, get)
		}
		if err != nil {
			return struct{}{}, err
		}
		// Some collations equate even ASCII letters, such as "u" and "v".
		if stored := a.body.Get("workspace", "name").Text(); stored != "" && stored != x.workspace {
			return struct{}{}, refusal.Denied("MLflow's database takes %q for the name of another workspace. Use another namespace.", x.workspace)
		}
		return struct{}{}, a.failure()
	})
	return err
}
