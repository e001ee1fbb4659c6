//go:build unix

package main

import (
	_ "embed"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/mlgatetest"
)

//go:embed sharing.yaml
var sharingRBAC string

// rbac also protects the alias champion in team-a.
func rbac() []byte {
	const owner = access.TeamAnnotation + ": " + demoaccounts.TeamA
	teams := strings.Replace(demoaccounts.RBAC, owner, owner+"\n    "+access.ProtectedAliasesAnnotation+": champion", 1)
	return []byte(teams + "---\n" + sharingRBAC)
}

func users() []mlgatetest.DescopeUser {
	return append(demoaccounts.Users(),
		mlgatetest.DescopeUser{ID: "a-writer", Name: "Team A writer", Email: "a-writer@example.com"},
		mlgatetest.DescopeUser{ID: "guest", Name: "Guest with one model", Email: "guest@example.com"})
}
