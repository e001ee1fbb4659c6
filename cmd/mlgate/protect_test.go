package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
)

func TestProtectChangesOnlyItsAnnotation(t *testing.T) {
	const file = "a.namespace.yaml"
	for _, create := range []string{"team create a", "catalog create a --publishers everyone"} {
		dir := withFiles(t)
		succeed(t, create, "--protect", "")
		edited := strings.Replace(read(t, dir, file), "restricted", "baseline", 1)
		assert.NotContains(t, edited, access.ProtectedAliasesAnnotation)
		writeRBAC(t, dir, file, edited)

		assert.Contains(t, succeed(t, create+" --protect 007 --dry-run").out, access.ProtectedAliasesAnnotation+`: "007"`)
		assert.Equal(t, edited, read(t, dir, file))
		assert.Contains(t, succeed(t, create+" --protect champion,Production,champion").out, "namespace/a updated")
		assert.Contains(t, succeed(t, create).out, "namespace/a unchanged")
		assert.Contains(t, read(t, dir, file), access.ProtectedAliasesAnnotation+": champion,Production\n")
		assert.Contains(t, succeed(t, create+" --protect champion").err, "leaves out Production")
		assert.Contains(t, succeed(t, create, "--protect", "").err, "leaves out champion")
		assert.Equal(t, edited, read(t, dir, file))
	}
}

func TestProtectRefusesWhatIsNoAlias(t *testing.T) {
	withFiles(t)
	for _, list := range []string{"a,", ",", "@a", "a;b", "é", "*"} {
		fail(t, "team create a --protect "+list, "want letters")
	}
	for _, list := range []string{"latest", "a,None", "LATEST"} {
		fail(t, "team create a --protect "+list, "every new version changes it")
	}
}
