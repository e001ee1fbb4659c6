// Package builtin serves the routes of MLflow's that mlgate answers itself: the UI's page, the
// lists of namespaces and workspaces, and a few that have a fixed response.
package builtin

import (
	"encoding/json"
	"errors"
	"net/http"
	"path"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/ui"
	"github.com/mlgate/mlgate/namespace"
)

// Routes holds what those routes need. Every field is required, unless its zero value means none.
type Routes struct {
	Namespaces *namespace.Resolver
	// Authorizer is asked in the names of Naming.
	Authorizer access.Authorizer
	Naming     access.Naming

	Catalog, DefaultNamespace string
	// Unopenable is a namespace that isolation refuses, whatever RBAC says.
	Unopenable string
	// HasLogin reports that mlgate has a login page.
	HasLogin bool
	Features ui.Features
	// Opened is told which namespace a page is for.
	Opened func(r *http.Request, namespace string)
}

// A ForwardFunc forwards a request to MLflow. If it returns an error, it has written nothing.
type ForwardFunc func(http.ResponseWriter, *http.Request) error

// Serve answers r if its row is one of these routes, and forwards it otherwise.
func (b *Routes) Serve(w http.ResponseWriter, r *http.Request, row string, forward ForwardFunc) error {
	switch row {
	case table.Page:
		return b.servePage(w, r, forward)
	case table.Namespaces:
		return b.serveNamespaces(w, r)
	case table.Workspaces:
		return b.serveWorkspaces(w, r)
	case table.Workspace:
		return b.serveWorkspace(w, r)
	case table.Health:
		response.WriteHealth(w)
	case table.GetTelemetry: // What a team does in the UI is not sent anywhere.
		response.WriteJSON(w, json.RawMessage(`{"disable_ui_telemetry":true,"disable_ui_events":[],"ui_rollout_percentage":0}`))
	case table.PostTelemetry:
		response.WriteJSON(w, json.RawMessage(`{"status":"disabled"}`))
	case table.Deployments: // The 2.x UI asks on every load. This is what MLflow says with no deployments server.
		response.WriteJSON(w, json.RawMessage(`{"endpoints":[]}`))
	default:
		return forward(w, r)
	}
	return nil
}

type named struct {
	Name string `json:"name"`
}

func (b *Routes) usableNamespaces(r *http.Request) ([]named, error) {
	id, _ := access.FromContext(r.Context())
	usable, err := b.Namespaces.List(r.Context(), id)
	names := make([]named, len(usable))
	for i, n := range usable {
		names[i].Name = n.Name
	}
	return names, err
}

func (b *Routes) serveNamespaces(w http.ResponseWriter, r *http.Request) error {
	names, err := b.usableNamespaces(r)
	if err != nil {
		return err
	}
	if len(names) == 0 {
		id, _ := access.FromContext(r.Context())
		return b.noNamespace(id)
	}
	response.WriteJSON(w, map[string][]named{"namespaces": names})
	return nil
}

func (b *Routes) serveWorkspaces(w http.ResponseWriter, r *http.Request) error {
	names, err := b.usableNamespaces(r)
	if err == nil {
		response.WriteJSON(w, map[string][]named{"workspaces": names})
	}
	return err
}

func (b *Routes) serveWorkspace(w http.ResponseWriter, r *http.Request) error {
	id, _ := access.FromContext(r.Context())
	name := path.Base(r.URL.Path)
	usable, err := b.Namespaces.Usable(r.Context(), id, name)
	if usable {
		_, err = b.Namespaces.Lookup(r.Context(), name)
	}
	switch {
	case err == nil && !usable, errors.Is(err, access.ErrNoNamespace):
		return refusal.Missing("Workspace '%.80s' not found", name)
	case err == nil:
		response.WriteJSON(w, map[string]named{"workspace": {name}})
	}
	return err
}
