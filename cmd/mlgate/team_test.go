package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnOwnerGroupGetsAdmin(t *testing.T) {
	withFiles(t)
	const create = "team create team-a --source oidc --team-id /team-a"
	const canDelete = "can-i delete models -n team-a --as U1 --source oidc --team /team-a"
	succeed(t, create+" --owner-group /team-a/owners --owner-group a:b,c")

	assert.Contains(t, succeed(t, canDelete+" --team /team-a/owners").out, `Group "oidc:team:/team-a/owners"`)
	succeed(t, "can-i delete models -n team-a --as U1 --source oidc --team a:b,c")
	assert.Equal(t, exitNo, mlgate(t, canDelete).status)
	assert.Equal(t, exitNo, mlgate(t, "can-i delete models -n team-a --as U1 --source ci --team /team-a/owners").status)

	succeed(t, create)
	assert.Equal(t, exitNo, mlgate(t, canDelete+" --team /team-a/owners").status)

	fail(t, create+" --owner-group= --owner-role=", "--owner-group is empty", "--owner-role is empty")
	assert.Contains(t, succeed(t, create, "--owner-group", "/owners ").err, "has a space")
}

func TestAnOwnerRoleBehindAProxyIsWarnedOf(t *testing.T) {
	withFiles(t)
	assert.Empty(t, succeed(t, "team create a --source header").err)
	assert.Empty(t, succeed(t, "team create b --source oidc --owner-role owner").err)
	assert.Contains(t, succeed(t, "team create a --source header --owner-role", "Tenant Admin").err, "can never match")
	t.Setenv("MLGATE_OWNER_ROLE", "owner")
	assert.Contains(t, succeed(t, "team create a --source header").err, "can never match")
}

func TestGroupPathsAndGUIDsAreTeamIDs(t *testing.T) {
	for _, id := range []string{"/team-a", "/org/team-a", "0b9f6c1e-52a7-4d0c-9a55-3f1d2c7e8b41"} {
		withFiles(t)
		for _, line := range []string{
			"team create team-a --source oidc --team-id " + id,
			"team create team-b --source oidc --team-id /team-b",
			"grant create read -n team-b --source oidc --team " + id,
			"grant create admin -n team-a --source oidc --human U1",
			"can-i get models -n team-b --source oidc --as U2 --team " + id,
			"can-i delete models -n team-a --source oidc --as U1 --team " + id,
		} {
			assert.Empty(t, succeed(t, line).err, line)
		}
		assert.Contains(t, succeed(t, "team list").out, " "+id+" ")
		assert.Contains(t, succeed(t, "grant list -n team-b").out, " oidc:team:"+id+" ")
	}
}
