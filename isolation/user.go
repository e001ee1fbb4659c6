package isolation

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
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

func (x *exchange) stampUser(userID *jsontree.Value) {
	if !x.cfg.KeepClientUser {
		userID.SetText(shorten(username(x.Caller), maxUserLength))
	}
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

func (x *exchange) userTags() tagList {
	var tags tagList
	if !x.cfg.KeepClientUser {
		tags = append(tags, newTag(userTag, shorten(username(x.Caller), maxUserLength)))
	}
	if x.Caller.Source != access.SourceDescope {
		return tags
	}
	for _, c := range claims {
		if value := strings.Join(c.values(x.Caller), ","); c.tag != "" && (c.always || value != "") {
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

func (x *exchange) setIdentityHeaders(h http.Header) {
	if !x.cfg.IdentityHeaders || x.Caller.Source != access.SourceDescope {
		return
	}
	for _, c := range claims {
		var escaped []string
		for _, value := range c.values(x.Caller) {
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
