package routes

import (
	"cmp"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/isolation"
)

var twins = []string{"/api/", "/ajax-api/"}

func TestNothingCrosses(t *testing.T) {
	for _, setup := range setups {
		t.Run(setup.name, func(t *testing.T) {
			t.Parallel()
			s := startSite(t, setup)
			// Both teams get one of everything first, so that each list has something to give away.
			for _, kind := range slices.Sorted(maps.Keys(things)) {
				if _, ok := s.recipeFor(kind); ok {
					s.theirs.thing(t, kind)
					s.ours.thing(t, kind)
				}
			}
			for _, row := range table.Rows() {
				// A slash would make a further level of subtests.
				name := strings.ReplaceAll(row.Name(), "/", ".")
				switch {
				case row.Closed(s.workspaces) != nil:
					if !s.repeats() {
						t.Run(name, func(t *testing.T) { s.checkClosed(t, row) })
					}
				case row.Class == table.Isolated && s.has(row.Name()):
					t.Run(name, func(t *testing.T) { s.checkRow(t, row) })
				}
			}
			for _, c := range cases {
				if c.where(s) {
					t.Run(c.name, func(t *testing.T) { c.run(t, s) })
				}
			}
		})
	}
}

func (s *site) has(rowName string) bool { return len(s.surface.prefixes(rowName)) > 0 }

func (s *site) prefixesToTry(row *table.Row) []string {
	prefixes := s.surface.prefixes(row.Name())
	if s.repeats() || s.oneTwin {
		return prefixes[:1]
	}
	return prefixes
}

func (s *site) checkClosed(t *testing.T, row *table.Row) {
	var params []string
	for _, param := range pathParam.FindAllStringSubmatch(row.Path, -1) {
		params = append(params, `"{`+param[1]+`}":"x"`)
	}
	r := s.ours.request(t, row.Name(), "{"+strings.Join(params, ",")+"}")
	for _, r.prefix = range twins {
		got := s.checkStopped(t, r, http.StatusForbidden)
		assert.Contains(t, strings.Join(got.at("message"), ""), row.Reason)
	}
}

// checkStopped checks that r is refused without a word to MLflow.
func (s *site) checkStopped(t *testing.T, r request, status int) response {
	t.Helper()
	s.takeCalls()
	got := s.send(t, r)
	assert.Equalf(t, status, got.status, "%v\ngot %v", r, got)
	assert.Emptyf(t, s.takeCalls(), "what MLflow was sent for %v", r)
	return got
}

func (s *site) checkRow(t *testing.T, row *table.Row) {
	usable := slices.DeleteFunc(samplesOf(row), func(sample sample) bool { return !s.suits(sample) })
	require.NotEmpty(t, usable, "no sample suits this MLflow")
	for _, sample := range usable {
		f := s.ours.newForm(t, sample)
		r := s.ours.request(t, row.Name(), f.with(nil))
		s.checkPermissions(t, r)
		s.checkSwaps(t, r, f)
		for i, prefix := range s.prefixesToTry(row) {
			if r.prefix = prefix; i > 0 { // The first may have used something up.
				r.fields = s.ours.fill(t, sample.fields)
			}
			s.checkOwner(t, r, sample)
		}
	}
}

func (s *site) checkOwner(t *testing.T, r request, sample sample) {
	t.Helper()
	got := s.send(t, r)
	require.Truef(t, got.succeeded(), "the owner's %v\ngot %v", r, got)
	assert.Contains(t, got.body, s.ours.fill(t, sample.shows), "the response to %v", r)
	assert.Emptyf(t, s.theirs.revealedBy(r, got), "%v\ngot %v", r, got)
}

// checkPermissions sends the owner's request as those who have fewer permissions.
func (s *site) checkPermissions(t *testing.T, r request) {
	t.Helper()
	r.account = rig.Viewer
	if !r.row.Writes() { // This also proves that the row is right to call it a read.
		got := s.unchangedBy(t, r)
		assert.Truef(t, got.succeeded(), "%v\ngot %v", r, got)
	}
	if s.repeats() {
		return
	}
	for _, r.prefix = range twins {
		if r.account = rig.Viewer; r.row.Writes() {
			s.checkStopped(t, r, http.StatusForbidden)
		}
		for _, r.account = range []string{rig.Outsider, rig.BEditor} {
			s.checkStopped(t, r, http.StatusForbidden)
		}
		r.account = ""
		s.checkStopped(t, r, http.StatusUnauthorized)
	}
}

// checkSwaps gives r each of the other team's things in turn, and then all at once.
func (s *site) checkSwaps(t *testing.T, r request, f form) {
	t.Helper()
	all, stored := map[int]string{}, map[int]string{}
	for i, slot := range f.slots {
		if !slot.swappable {
			continue
		}
		recipe, _ := s.recipeFor(slot.kind)
		all[i] = s.theirs.thing(t, slot.kind)
		if recipe.foreign != "" {
			all[i] = s.theirs.fill(t, recipe.foreign)
		}
		if recipe.prefixed && !s.workspaces {
			stored[i] = isolation.StoredName(s.theirs.namespace, all[i])
		}
		s.checkSwap(t, r, f, map[int]string{i: all[i]})
	}
	for i, name := range stored {
		s.checkSwap(t, r, f, map[int]string{i: name})
	}
	if len(all) > 1 {
		s.checkSwap(t, r, f, all)
	}
}

func (s *site) checkSwap(t *testing.T, r request, f form, swaps map[int]string) {
	t.Helper()
	r.fields = f.with(swaps)
	var first response
	for i, prefix := range s.prefixesToTry(r.row) {
		r.prefix = prefix
		got := s.unchangedBy(t, r)
		assert.Emptyf(t, s.theirs.revealedBy(r, got), "%v\ngot %v", r, got)
		if i == 0 {
			first = got
		}
		assert.Equalf(t, outline(first), outline(got), "the twins differ on %v", r)
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(swaps)), r.onlyLinksTo) { // One that is missing would be accepted.
		assert.Equalf(t, http.StatusNotFound, first.status, "%v\ngot %v", r, first)
		return
	}
	missing, insteadOf := map[int]string{}, map[string]string{}
	for i, theirs := range swaps {
		if f.slots[i].unused { // One that is missing would simply be taken.
			return
		}
		insteadOf[theirs] = cmp.Or(insteadOf[theirs], likeButMissing(theirs))
		missing[i] = insteadOf[theirs]
	}
	if !maps.Equal(missing, swaps) {
		r.fields = f.with(missing)
		assert.Equalf(t, outline(s.unchangedBy(t, r)), outline(first), "a missing object, and another team's in %s", f.with(swaps))
	}
}

// onlyLinksTo reports whether r has id where an ID may name nothing.
func (r request) onlyLinksTo(id string) bool {
	return strings.Contains(r.fields, `"runs:/`+id) || slices.ContainsFunc(r.row.Refs, func(ref table.Ref) bool {
		return ref.MayDangle && slices.Contains(valuesAt(r.fields, ref.Field), id)
	})
}

var particulars = regexp.MustCompile(`([0-9a-f]{4,8}-){4}|[0-9a-f]{12,}|\d+|(ajax-)?api/`)

// outline returns a response without its IDs and times, or the twin that it quotes.
func outline(r response) string {
	return http.StatusText(r.status) + ": " + particulars.ReplaceAllString(r.body, "#")
}

// A form is a sample with a value for each of its placeholders.
type form struct {
	fields string
	slots  []slot
}

type slot struct {
	kind, value       string
	swappable, unused bool
}

func (m *team) newForm(t *testing.T, sample sample) form {
	t.Helper()
	f := form{fields: sample.fields}
	for _, p := range placeholder.FindAllStringSubmatch(sample.fields, -1) {
		f.slots = append(f.slots, slot{kind: p[2], value: m.value(t, p[0]), swappable: isSwappable(p), unused: p[1] == "unused"})
	}
	return f
}

func isSwappable(match []string) bool {
	return match[1] != "own" && match[1] != "spare" && things[match[2]] != nil
}

// with returns the fields, with other values in some of the slots.
func (f form) with(swaps map[int]string) string {
	i := -1
	return placeholder.ReplaceAllStringFunc(f.fields, func(string) string {
		i++
		if value, ok := swaps[i]; ok {
			return value
		}
		return f.slots[i].value
	})
}
