// Package demoaccounts has the two teams and five accounts that the demo and the
// end-to-end tests share.
package demoaccounts

import (
	_ "embed"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
)

// The namespaces. Each has the same name as the Descope tenant that owns it.
const (
	TeamA = "team-a"
	TeamB = "team-b"
)

// The accounts. All but APipeline are Descope users, and these are their IDs.
const (
	AEditor   = "a-editor"   // Every verb in TeamA, and a member of that team alone.
	BEditor   = "b-editor"   // Likewise in TeamB.
	Viewer    = "viewer"     // Reads both.
	Outsider  = "outsider"   // May do nothing.
	APipeline = "a-pipeline" // A service account of TeamA, with every verb there.
)

// RBAC is the YAML of the namespaces, and of the roles and bindings of the accounts.
//
//go:embed rbac.yaml
var RBAC string

// Users returns the Descope users, whose tokens carry their email as with a JWT template.
func Users() []mlgatetest.DescopeUser {
	return []mlgatetest.DescopeUser{
		user(AEditor, "Team A editor", map[string]access.Tenant{TeamA: {}}),
		user(BEditor, "Team B editor", map[string]access.Tenant{TeamB: {}}),
		user(Viewer, "Viewer of both teams", nil),
		user(Outsider, "Outsider", nil),
	}
}

func user(id, name string, tenants map[string]access.Tenant) mlgatetest.DescopeUser {
	email := id + "@example.com"
	return mlgatetest.DescopeUser{
		ID: id, Name: name, Email: email, Tenants: tenants,
		Claims: map[string]any{"email": email, "name": name},
	}
}
