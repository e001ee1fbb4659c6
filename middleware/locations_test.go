package middleware_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/middleware"
)

func TestOverlappingLocationsAreLoggedAtStartUp(t *testing.T) {
	logFor := func(theirs string) string {
		locations := map[string][]string{"team-a": {"s3://models/a"}, "team-b": {theirs}}
		return newSite(t, middleware.Config{Isolation: isolation.Config{Locations: locations}}).log.String()
	}
	for _, theirs := range []string{"s3://models/a", "s3://models/a/b", "s3://models"} {
		assert.Regexp(t, "level=WARN .*s3://models/a of team-a and "+theirs+" of team-b", logFor(theirs))
	}
	assert.Empty(t, logFor("s3://models/ab"))
}
