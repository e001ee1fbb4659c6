package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestACatalogWarnsOfAnOpenIssuer(t *testing.T) {
	withFiles(t)
	for flags, wants := range map[string][]string{
		"--source oidc --publishers oidc:role:p": {`token from the issuer "oidc" may read this catalog`, " MLGATE_OIDC_REQUIRED_CLAIMS"},
		"--source my-ci --publishers everyone":   {"may read and publish to this catalog", "GitHub Actions", " MLGATE_OIDC_MY_CI_REQUIRED_CLAIMS"},
		"--source ci --source oidc --publishers ci:authenticated": {
			`"ci" may read and publish to`, `"oidc" may read this`, " MLGATE_OIDC_CI_REQUIRED_CLAIMS", " MLGATE_OIDC_REQUIRED_CLAIMS",
		},
	} {
		r := succeed(t, "catalog create shared "+flags)
		for _, want := range wants {
			assert.Contains(t, r.err, want, flags)
		}
	}
	assert.NotContains(t, succeed(t, "catalog create shared --source descope --source header --publishers everyone").err, "issuer")
}
