package main

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCanIGivesRolesAsTheSourceDoes(t *testing.T) {
	withFiles(t)
	succeed(t, "team create team-a --source oidc --team-id A --owner-role owner")
	succeed(t, "can-i delete models -n team-a --as U1 --source oidc --team A --role owner")

	roleGroup := regexp.MustCompile(`(?m)\S+:role:\S+$`)
	for flags, want := range map[string][]string{
		"--as U1 --source oidc --team A --team B --role r": {"oidc:role:r", "oidc:team:A:role:r", "oidc:team:B:role:r"},
		"--as U1 --source oidc --team A --team-role r":     {"oidc:role:r", "oidc:team:A:role:r"},
		"--as U1 --source oidc --team-role r":              {"oidc:role:r"},
		"--as ci:user:U1 --team A --role r --team-role s":  {"ci:role:r", "ci:role:s", "ci:team:A:role:r", "ci:team:A:role:s"},
		"--as U1 --team A --role r --team-role s":          {"descope:role:r", "descope:team:A:role:s"},
		"--as U1 --source header --team A":                 nil,
	} {
		r := mlgate(t, "can-i get models -n team-a "+flags)
		assert.Empty(t, r.err, flags)
		assert.Equal(t, want, roleGroup.FindAllString(r.out, -1), flags)
	}
}

func TestCanIRefusesRolesBehindAProxy(t *testing.T) {
	withFiles(t)
	succeed(t, "team create a --source header")
	fail(t, "can-i get models -n a --as U1 --source header --role r", "carry no roles")
	fail(t, "can-i get models -n a --as header:user:U1 --team a --team-role r", "carry no roles")
}
