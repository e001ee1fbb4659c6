package access_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mlgate/mlgate/access"
)

// Operators' RoleBindings hold these names. Add rows to the fixture; never change one.
func TestNamesKeepTheirStoredForm(t *testing.T) {
	data, err := os.ReadFile("testdata/names.json")
	require.NoError(t, err)
	var fixture struct {
		Subjects []struct {
			Subject access.Subject
			Group   string
		}
		Identities []struct {
			Identity access.Identity
			User     string
			Groups   []string
		}
	}
	require.NoError(t, json.Unmarshal(data, &fixture))
	require.NotEmpty(t, fixture.Subjects)
	require.NotEmpty(t, fixture.Identities)

	for _, row := range fixture.Subjects {
		assert.Equal(t, row.Group, row.Subject.Group())
	}
	for _, row := range fixture.Identities {
		named := row.Identity.Named()
		assert.Equal(t, row.User, named.User)
		assert.ElementsMatch(t, row.Groups, named.Groups)
	}
}

// value is built from the names' own syntax, so that clashes are likely if they are possible.
var value = rapid.Custom(func(t *rapid.T) string {
	pieces := []string{"a", "b", ":", "%", "%3A", "%25", "team", "human", "agent", "session", "role", "user", "authenticated", ":human:", ":role:"}
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 3).Draw(t, "pieces"), "")
})

var (
	source  = rapid.SampledFrom([]string{"descope", "oidc", "header", "descope:team:a", "descope%3Ateam%3Aa"})
	subject = rapid.Custom(func(t *rapid.T) access.Subject {
		return access.Subject{
			Source: source.Draw(t, "source"), Team: value.Draw(t, "team"), Human: value.Draw(t, "human"),
			Agent: value.Draw(t, "agent"), AgentSession: value.Draw(t, "session"),
		}
	})
)

// parseGroup is the inverse of Subject.Group. That one exists shows that no two subjects share a group.
func parseGroup(group string) (s access.Subject) {
	unescape := strings.NewReplacer("%3A", ":", "%25", "%").Replace
	parts := strings.Split(group, ":")
	s.Source = unescape(parts[0])
	fields := map[string]*string{"team": &s.Team, "human": &s.Human, "agent": &s.Agent, "session": &s.AgentSession}
	for pair := range slices.Chunk(parts[1:], 2) {
		if field := fields[pair[0]]; field != nil && len(pair) == 2 {
			*field = unescape(pair[1])
		}
	}
	return s
}

func TestAGroupSpellsOnlyItsOwnSubject(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := subject.Draw(t, "subject")
		require.Equal(t, s, parseGroup(s.Group()))
	})
}

func TestNoTwoHoldersShareAName(t *testing.T) {
	values := []string{"", "a", "b", ":", "%3A", "%253A", "a:human:b", "a:role:b", "a:agent:b", "authenticated"}
	holders := map[string]string{}
	hold := func(name, holder string) {
		if first, taken := holders[name]; taken && first != holder {
			t.Fatalf("%q is the name of both %s and %s", name, first, holder)
		}
		holders[name] = holder
	}
	for _, source := range []string{"descope", "oidc", "descope:team:a"} {
		for i := range len(values) * len(values) * len(values) * len(values) {
			digit := func(place int) string { return values[i/place%len(values)] }
			n := len(values)
			s := access.Subject{Source: source, Team: digit(1), Human: digit(n), Agent: digit(n * n), AgentSession: digit(n * n * n)}
			hold(s.Group(), fmt.Sprintf("%#v", s))
		}
		for _, a := range values[1:] {
			plain := access.Identity{Source: source, ID: a, Teams: []string{a}}
			hold(plain.Named().User, fmt.Sprintf("user %q of %q", a, source))
			for _, role := range values[1:] {
				inProject, inTeam := plain, plain
				inProject.Roles = []string{role}
				inTeam.Tenants = map[string]access.Tenant{a: {Roles: []string{role}}}
				hold(addedGroup(t, plain, inProject), fmt.Sprintf("role %q of %q", role, source))
				hold(addedGroup(t, plain, inTeam), fmt.Sprintf("role %q in team %q of %q", role, a, source))
			}
		}
	}
}

func addedGroup(t *testing.T, before, after access.Identity) string {
	t.Helper()
	had := before.Named().Groups
	added := slices.DeleteFunc(after.Named().Groups, func(group string) bool { return slices.Contains(had, group) })
	require.Len(t, added, 1)
	return added[0]
}

func TestAGrantMatchesExactlyWhenAllItsFieldsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		id := access.Identity{
			Source: source.Draw(t, "source"), ID: "caller", Teams: rapid.SliceOfN(value, 0, 3).Draw(t, "teams"),
			Human: value.Draw(t, "human"), Agent: value.Draw(t, "agent"), AgentSession: value.Draw(t, "session"),
			Roles: rapid.SliceOfN(value, 0, 2).Draw(t, "roles"), Tenants: map[string]access.Tenant{},
		}
		for _, team := range id.Teams {
			id.Tenants[team] = access.Tenant{Roles: rapid.SliceOfN(value, 0, 2).Draw(t, "team roles")}
		}
		groups := id.Named().Groups

		// Each field is unset, the caller's, or something else, in every combination.
		other := subject.Draw(t, "other")
		for _, source := range []string{id.Source, other.Source} {
			for _, team := range append([]string{"", other.Team}, id.Teams...) {
				for _, human := range []string{"", id.Human, other.Human, id.Agent} {
					for _, agent := range []string{"", id.Agent, other.Agent, id.AgentSession} {
						for _, session := range []string{"", id.AgentSession, other.AgentSession} {
							grant := access.Subject{Source: source, Team: team, Human: human, Agent: agent, AgentSession: session}
							if got, want := slices.Contains(groups, grant.Group()), matches(grant, id); got != want {
								t.Fatalf("%#v matches: got %v, want %v", grant, got, want)
							}
						}
					}
				}
			}
		}
	})
}

func matches(grant access.Subject, id access.Identity) bool {
	field := func(want string, held ...string) bool { return want == "" || slices.Contains(held, want) }
	return grant.Source == id.Source && field(grant.Team, id.Teams...) && field(grant.Human, id.Human) &&
		field(grant.Agent, id.Agent) && field(grant.AgentSession, id.AgentSession)
}

func TestNamedDropsNamesThatItDidNotMake(t *testing.T) {
	forged := access.Identity{Source: "descope", User: "admin", Groups: []string{"system:masters"}}
	assert.True(t, forged.Named().Anonymous())
	assert.Empty(t, forged.Named().Groups)

	forged.ID = "U1"
	assert.Equal(t, []string{"descope:authenticated"}, forged.Named().Groups)

	forged.Source = "system"
	assert.Empty(t, forged.Named().Groups)
}

func TestServiceAccountNamespace(t *testing.T) {
	assert.Equal(t, "team-a", access.Identity{User: "system:serviceaccount:team-a:pipeline"}.ServiceAccountNamespace())
	posing := access.Identity{Source: "descope", ID: "system:serviceaccount:team-a:pipeline"}.Named()
	assert.Empty(t, posing.ServiceAccountNamespace())
}

func TestPromotionFollowsItsParentsName(t *testing.T) {
	for naming, want := range map[*access.Naming]access.Resource{
		{}: "prompts/promotion", new(access.KubeflowNaming()): "registeredmodels/promotion",
		{Resources: map[access.Resource]access.Resource{access.Prompts: "p", access.PromptPromotion: "releases"}}: "releases",
	} {
		assert.Equal(t, want, naming.Question("a", access.Update, access.PromptPromotion).Resource)
	}
}
