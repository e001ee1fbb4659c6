package routes

import (
	"crypto/rand"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
)

// A placeholder in a sample stands for a value of the team that sends it:
//
//	<run>        one of the things in things_test.go; tests swap it for the other team's
//	<new run>    the same, but made for this request, which may use it up
//	<own run>    never swapped
//	<spare run>  made for this request, and never swapped
//	<unused run> an ID of that shape that names nothing yet; swapped for one in use
//	<name>       a name never used before
//	<hex>        32 random digits
//	<mark>       text that only its team may ever read
var placeholder = regexp.MustCompile(`<(?:(new|own|spare|unused) )?(\w+)>`)

// A team makes things through the gate, and remembers their IDs.
type team struct {
	site               *site
	namespace, account string
	// label tells apart the marks of two teams in one namespace.
	label string
	// direct marks one that uses MLflow without the gate.
	direct bool
	things map[string]string
	// secrets has all that names or marks something of the team's.
	secrets map[string]bool
}

func newTeam(s *site, namespace, account string) *team {
	m := &team{site: s, namespace: namespace, account: account, things: map[string]string{}}
	m.secrets = map[string]bool{m.mark(): true}
	return m
}

func (m *team) mark() string { return "only-for-" + m.label + m.namespace }

// request returns the team's request for a row, with fields as they are.
func (m *team) request(t *testing.T, rowName, fields string) request {
	t.Helper()
	row := table.Named(rowName)
	require.NotNilf(t, row, "there is no row %q", rowName)
	return request{row: row, fields: fields, account: m.account, namespace: m.namespace, direct: m.direct}
}

// must fills in the placeholders of a request that has to succeed, and sends it.
func (m *team) must(t *testing.T, rowName, fields string) response {
	t.Helper()
	r := m.request(t, rowName, m.fill(t, fields))
	got := m.site.send(t, r)
	require.Truef(t, got.succeeded(), "%v\ngot %v", r, got)
	return got
}

func (m *team) fill(t *testing.T, text string) string {
	t.Helper()
	return placeholder.ReplaceAllStringFunc(text, func(p string) string { return m.value(t, p) })
}

func (m *team) value(t *testing.T, p string) string {
	t.Helper()
	match := placeholder.FindStringSubmatch(p)
	switch how, kind := match[1], match[2]; {
	case kind == "name":
		return "n" + randomHex(16)
	case kind == "hex":
		return randomHex(32)
	case kind == "mark":
		return m.mark()
	case kind == "location":
		return locationOf(m.namespace)
	case kind == "provider":
		return m.site.provider.url
	case how == "unused":
		return likeButMissing(m.thing(t, kind))
	case how == "new" || how == "spare":
		return m.make(t, kind)
	default:
		return m.thing(t, kind)
	}
}

// thing returns the one thing of a kind that all samples share.
func (m *team) thing(t *testing.T, kind string) string {
	t.Helper()
	if m.things[kind] == "" {
		m.things[kind] = m.make(t, kind)
	}
	return m.things[kind]
}

func (m *team) make(t *testing.T, kind string) string {
	t.Helper()
	recipe, ok := m.site.recipeFor(kind)
	require.Truef(t, ok, "this MLflow cannot have a %s", kind)
	id := m.fill(t, recipe.value)
	if recipe.by != nil {
		id = recipe.by(t, m)
	}
	for _, step := range recipe.steps {
		got := m.must(t, step.row, strings.ReplaceAll(step.fields, "$", id))
		if id == "" {
			ids := got.at(recipe.id)
			require.NotEmptyf(t, ids, "a new %s has no %s: %v", kind, recipe.id, got)
			id = ids[0]
		}
	}
	for _, digits := range randomPart.FindAllString(id, -1) {
		m.secrets[digits] = true
	}
	return id
}

// revealedBy returns those of the team's secrets that a response holds and its request did not.
func (m *team) revealedBy(r request, got response) []string {
	found := append(randomPart.FindAllString(got.body, -1), m.mark())
	return slices.DeleteFunc(found, func(s string) bool {
		return !m.secrets[s] || !strings.Contains(got.body, s) || strings.Contains(r.fields, s)
	})
}

var (
	randomPart   = regexp.MustCompile(`[0-9a-f]{12,}`)
	experimentID = regexp.MustCompile(`^(mlflow-artifacts:/)?(workspaces/[\w-]+/)?(\d{1,6})(/|$)`)
)

// likeButMissing returns an ID, name or path of the same shape that names nothing.
func likeButMissing(id string) string {
	id = randomPart.ReplaceAllStringFunc(id, func(digits string) string { return randomHex(len(digits)) })
	return experimentID.ReplaceAllString(id, "${1}${2}987654${4}")
}

func randomHex(digits int) string {
	random := make([]byte, digits)
	_, _ = rand.Read(random) // It never fails.
	return hex.EncodeToString(random)[:digits]
}
