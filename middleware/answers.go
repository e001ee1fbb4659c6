package middleware

import (
	"encoding/json"
	"errors"
	"net/http"
	"path"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A passFunc passes a request on to MLflow. If it returns an error, it has written nothing.
type passFunc func(http.ResponseWriter, *http.Request) error

// answers holds the routes that the gate answers itself, by row.
var answers = map[string]func(g *Gate, w http.ResponseWriter, r *http.Request, pass passFunc) error{
	table.Page:       (*Gate).servePage,
	table.Namespaces: (*Gate).serveNamespaces,
	table.Workspaces: (*Gate).serveWorkspaces,
	table.Workspace:  (*Gate).serveWorkspace,
	table.Health:     fixed(`{"service":"mlgate","status":"healthy"}`),
	// What a team does in the UI is not sent anywhere.
	table.GetTelemetry:  fixed(`{"disable_ui_telemetry":true,"disable_ui_events":[],"ui_rollout_percentage":0}`),
	table.PostTelemetry: fixed(`{"status":"disabled"}`),
	// The 2.x UI asks this on every load. It is what MLflow says with no deployments server.
	table.Deployments: fixed(`{"endpoints":[]}`),
}

func fixed(body string) func(*Gate, http.ResponseWriter, *http.Request, passFunc) error {
	return func(_ *Gate, w http.ResponseWriter, _ *http.Request, _ passFunc) error {
		writeJSON(w, json.RawMessage(body))
		return nil
	}
}

type named struct {
	Name string `json:"name"`
}

func (g *Gate) usableNamespaces(r *http.Request) ([]named, error) {
	id, _ := access.FromContext(r.Context())
	usable, err := g.namespaces.List(r.Context(), id)
	names := make([]named, len(usable))
	for i, n := range usable {
		names[i].Name = n.Name
	}
	return names, err
}

func (g *Gate) serveNamespaces(w http.ResponseWriter, r *http.Request, _ passFunc) error {
	names, err := g.usableNamespaces(r)
	if err != nil {
		return err
	}
	if len(names) == 0 {
		id, _ := access.FromContext(r.Context())
		return g.noNamespace(id)
	}
	writeJSON(w, map[string][]named{"namespaces": names})
	return nil
}

func (g *Gate) serveWorkspaces(w http.ResponseWriter, r *http.Request, _ passFunc) error {
	names, err := g.usableNamespaces(r)
	if err == nil {
		writeJSON(w, map[string][]named{"workspaces": names})
	}
	return err
}

func (g *Gate) serveWorkspace(w http.ResponseWriter, r *http.Request, _ passFunc) error {
	id, _ := access.FromContext(r.Context())
	name := path.Base(r.URL.Path)
	usable, err := g.namespaces.Usable(r.Context(), id, name)
	if usable {
		_, err = g.namespaces.Lookup(r.Context(), name)
	}
	switch {
	case err == nil && !usable, errors.Is(err, access.ErrNoNamespace):
		return refusal.Missing("Workspace '%.80s' not found", name)
	case err == nil:
		writeJSON(w, map[string]named{"workspace": {name}})
	}
	return err
}

func writeJSON(w http.ResponseWriter, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(body) // A caller who has left cannot be told.
}
