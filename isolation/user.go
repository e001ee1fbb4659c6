package isolation

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
)

const (
	userTag = "mlflow.user"
	// The widths of MLflow's columns. A longer value would fail the run.
	maxUserLength = 256
	maxTagLength  = 5000
)

// A claim is something that Descope says of a caller, as a run's tag and as a header.
type claim struct {
	tag, header string
	// always claims are given even when empty.
	always bool
	values func(access.Identity) []string
}

var claims = []claim{
	{"descope.user_id", "X-Descope-User-ID", true, func(id access.Identity) []string { return []string{id.ID} }},
	{"descope.username", "X-Descope-Username", true, func(id access.Identity) []string { return []string{username(id)} }},
	{"descope.email", "X-Descope-Email", true, func(id access.Identity) []string { return []string{id.Email} }},
	{"", "X-Descope-Project-ID", true, func(id access.Identity) []string { return []string{id.Project} }},
	{"descope.name", "X-Descope-Name", false, func(id access.Identity) []string { return []string{id.Name} }},
	{"descope.roles", "X-Descope-Roles", false, func(id access.Identity) []string { return id.Roles }},
	{"descope.permissions", "X-Descope-Permissions", false, func(id access.Identity) []string { return id.Permissions }},
	{"descope.tenants", "X-Descope-Tenants", false, func(id access.Identity) []string { return slices.Sorted(maps.Keys(id.Tenants)) }},
}

func username(id access.Identity) string { return cmp.Or(id.Username, id.ID, id.User) }

// runUser returns what a caller's runs are recorded under.
func runUser(id access.Identity) string { return shorten(username(id), maxUserLength) }

// makerName returns the RBAC name that a caller's new objects in a catalog carry. Someone who acts
// for several teams at once has not said which, so theirs are their own.
func makerName(id access.Identity) string {
	if len(id.Teams) == 1 {
		team := access.Subject{Source: id.Source, Team: id.Teams[0]}.Group()
		if id.Teams[0] != "" && slices.Contains(id.Groups, team) {
			return team
		}
	}
	return id.User
}

func claimTags() []string {
	var keys []string
	for _, c := range claims {
		if c.tag != "" {
			keys = append(keys, c.tag)
		}
	}
	return keys
}

func userTags(id access.Identity, keepClientUser bool) tagList {
	var tags tagList
	if !keepClientUser {
		tags = append(tags, newTag(userTag, runUser(id)))
	}
	if id.Source != access.SourceDescope {
		return tags
	}
	for _, c := range claims {
		if value := strings.Join(c.values(id), ","); c.tag != "" && (c.always || value != "") {
			tags = append(tags, newTag(c.tag, shorten(value, maxTagLength)))
		}
	}
	return tags
}

// shorten marks where it cuts, so that half a role is not taken for another.
func shorten(s string, maxBytes int) string {
	const mark = "…"
	if len(s) <= maxBytes {
		return s
	}
	return strings.ToValidUTF8(s[:maxBytes-len(mark)], "") + mark
}

func (i *Isolator) setIdentityHeaders(h http.Header, id access.Identity) {
	if !i.cfg.IdentityHeaders || id.Source != access.SourceDescope {
		return
	}
	for _, c := range claims {
		var escaped []string
		for _, value := range c.values(id) {
			escaped = append(escaped, escapeHeader(value))
		}
		if value := strings.Join(escaped, ","); c.always || value != "" {
			h.Set(c.header, value)
		}
	}
}

func escapeHeader(s string) string {
	var b strings.Builder
	for i, c := range []byte(s) {
		atEnd := i == 0 || i == len(s)-1 // where a space would be trimmed
		if c < ' ' || c > '~' || c == '%' || c == ',' || c == ' ' && atEnd {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
