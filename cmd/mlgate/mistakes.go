package main

import (
	"errors"
	"fmt"
	"net/mail"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
)

// mistakes gathers what is wrong with a command's settings, to report all of it at once.
type mistakes []error

func (m *mistakes) add(err error) { *m = append(*m, err) }

func (m *mistakes) check(ok bool, format string, args ...any) {
	if !ok {
		m.add(fmt.Errorf(format, args...))
	}
}

func (m *mistakes) err() error { return errors.Join(*m...) }

func (m *mistakes) namespace(setting, name string) {
	m.check(name != "", "%s is required", setting)
	m.check(name == "" || len(validation.IsDNS1123Label(name)) == 0,
		"%s is %q, want up to 63 lower-case letters, digits and inner hyphens", setting, name)
}

// source refuses the two names that would spell Kubernetes' own users and groups.
func (m *mistakes) source(name string) {
	m.check(name != "" && name != "system" && name != access.SourceKubernetes && utf8.ValidString(name),
		"--source is %q, want descope, oidc, header or the name of a further issuer", name)
}

// ids refuses an empty ID, which is usually an unset shell variable and would widen a grant.
func (m *mistakes) ids(setting string, ids ...string) {
	for _, id := range ids {
		m.check(id != "", "%s is empty", setting)
		m.check(utf8.ValidString(id), "%s is %q, which is not UTF-8", setting, id)
	}
}

// optionalID checks an ID that may be left out, and returns it or "".
func (m *mistakes) optionalID(setting string, id *string) string {
	if id == nil {
		return ""
	}
	m.ids(setting, *id)
	return *id
}

func oneOf[T ~string](m *mistakes, setting string, value T, choices []T) {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	list := strings.Join(names, ", ")
	m.check(value != "", "%s is required: one of %s", setting, list)
	m.check(value == "" || slices.Contains(choices, value), "%s is %q, want one of %s", setting, value, list)
}

// warnOfID points out an ID that is unlikely to match any token. It may still be right.
func (c console) warnOfID(setting, id string) {
	if strings.ContainsFunc(id, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) }) {
		c.warnf("%s %q has a space or an invisible character; IDs must match exactly", setting, id)
	}
	_, domain, isEmail := strings.Cut(id, "@")
	if !isEmail {
		return
	}
	if address, err := mail.ParseAddress(id); err != nil || address.Address != id || !strings.Contains(domain, ".") {
		c.warnf("%s %q looks like a malformed email address", setting, id)
	}
	if id != strings.ToLower(id) {
		c.warnf("%s %q is an email address with upper-case letters; IDs must match exactly", setting, id)
	}
}

func (c console) warnOfSource(source string) {
	if !slices.Contains([]string{access.SourceDescope, access.SourceOIDC, access.SourceHeader}, source) {
		c.warnf("--source %q is not descope, oidc or header; it matches only an issuer that mlgate knows by that name", source)
	}
}
