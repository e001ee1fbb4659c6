package access

import (
	"slices"
	"strings"
)

// With both escaped, no value can spell a separator, and so no other subject's name.
var nameEscaper = strings.NewReplacer("%", "%25", ":", "%3A")

// A Subject is whom a grant is for: every caller from Source who matches all the fields
// that are set. With none set, it is everyone that Source has verified.
type Subject struct {
	Source       string
	Team         string
	Human        string
	Agent        string
	AgentSession string
}

// Group returns the RBAC group to bind for s, such as "descope:team:T1:agent:A7".
// Different subjects never share a group.
func (s Subject) Group() string {
	fields := field("team", s.Team) + field("human", s.Human) +
		field("agent", s.Agent) + field("session", s.AgentSession)
	if fields == "" {
		fields = ":authenticated"
	}
	return nameEscaper.Replace(s.Source) + fields
}

func field(label, value string) string {
	if value == "" {
		return ""
	}
	return ":" + label + ":" + nameEscaper.Replace(value)
}

// Named returns id with User and Groups made from its other fields. For the source
// "descope" they are:
//
//	descope:user:<ID>                 the user
//	descope:authenticated
//	descope:role:<role>               for each of Roles
//	descope:team:<team>:role:<role>   for each role in the tenant of each of Teams
//
// and the [Subject.Group] of every combination of a team, Human, Agent and AgentSession.
// An identity with no Source or no ID stays anonymous. So does one whose Source is "system",
// since its names would be Kubernetes' own.
func (id Identity) Named() Identity {
	id.User, id.Groups = "", nil
	if id.Source == "" || id.Source == "system" || id.ID == "" {
		return id
	}
	source := nameEscaper.Replace(id.Source)
	id.User = source + field("user", id.ID)
	addRoles := func(scope string, roles []string) {
		for _, role := range roles {
			if role != "" {
				id.Groups = append(id.Groups, scope+field("role", role))
			}
		}
	}
	addRoles(source, id.Roles)
	for _, team := range id.Teams {
		if team != "" {
			addRoles(source+field("team", team), id.Tenants[team].Roles)
		}
	}
	for _, team := range orUnset(id.Teams...) {
		for _, human := range orUnset(id.Human) {
			for _, agent := range orUnset(id.Agent) {
				for _, session := range orUnset(id.AgentSession) {
					id.Groups = append(id.Groups, Subject{id.Source, team, human, agent, session}.Group())
				}
			}
		}
	}
	slices.Sort(id.Groups)
	id.Groups = slices.Compact(id.Groups)
	return id
}

func orUnset(values ...string) []string {
	return slices.Compact(append([]string{""}, values...))
}
