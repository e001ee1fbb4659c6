package routes

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// An exception picks samples that no permission on a named object allows.
type exception struct {
	// pattern is for the row's name, a space and the sample's fields.
	pattern string
	status  int
	reason  string
}

var notByName = []exception{
	{`/(experiments|registered-models|datasets)/create `, http.StatusForbidden, "Kubernetes never allows create by name."},
	{`/runs/create \{\}`, http.StatusNotFound, "The run would go to the default experiment, which is a neighbour."},
	{`/issues/search \{\}`, http.StatusForbidden, "With no experiment, it searches the whole namespace."},
	{`/model-versions/create .*<place>`, http.StatusForbidden, "Files in an allowed location have no owner, so they may be a neighbour's."},
	{`<secret>|<(own )?openai>`, http.StatusForbidden, "The gateway's secrets and endpoints need permissions of their own."},
	{regexp.QuoteMeta(badField), http.StatusBadRequest, "The gate sorts these results itself, so it refuses an order that MLflow would ignore."},
}

func (e exception) covers(row *table.Row, sample sample) bool {
	return regexp.MustCompile(e.pattern).MatchString(row.Name() + " " + sample.fields)
}

func TestEveryExceptionByNameHasASample(t *testing.T) {
	for _, e := range notByName {
		assert.Truef(t, slices.ContainsFunc(table.Rows(), func(row *table.Row) bool {
			return !row.WorkspacesOnly && slices.ContainsFunc(samplesOf(row), func(s sample) bool { return e.covers(row, s) })
		}), "no sample matches %s", e.pattern)
	}
}

// casesForNeighbours are those of [cases] that must hold within a namespace too.
var casesForNeighbours = []struct {
	name  string
	where func(*site) bool
	run   func(*testing.T, *site)
}{
	{"the artifact root is closed", everywhere, artifactRootIsClosed},
	{"a neighbour's files are no source", everywhere, foreignSourcesAreRefused},
	{"a neighbour's upload cannot be ended", everywhere, uploadsStayApart},
	{"tags cannot move a trace's files", everywhere, traceFilesStayPut},
	{"a started trace cannot take an assessment", since3, assessmentsCannotBeTaken},
	{"a started trace cannot revive an assessment", since3, assessmentsCannotBeRevived},
	{"a started trace cannot assess another", since3, assessmentsStayOnTheirTrace},
	{"issues are searched by experiment", latest, issuesNeedAnExperiment},
}

// namedPermissionsHold sends every row as callers who have only permissions on named objects.
func namedPermissionsHold(t *testing.T, first *site) {
	s := startNamedSite(t, first)
	for _, row := range table.Rows() {
		if row.Class != table.Isolated || !s.has(row.Name()) {
			continue
		}
		t.Run(strings.ReplaceAll(row.Name(), "/", "."), func(t *testing.T) {
			if row.WorkspacesOnly {
				s.checkFamilyRefused(t, row)
				return
			}
			usable := slices.DeleteFunc(samplesOf(row), func(sample sample) bool { return !s.suitsNeighbours(sample) })
			require.NotEmpty(t, usable, "no sample suits this MLflow")
			for _, sample := range usable {
				s.checkSample(t, row, sample)
			}
		})
	}
	t.Run("a model opens only its own files", s.modelOpensOnlyItsFiles)

	s.grant(t, s.shared)
	s.ours.account = namedWriter
	for _, c := range casesForNeighbours {
		if c.where(s.site) {
			t.Run(c.name, func(t *testing.T) { c.run(t, s.site) })
		}
	}
}

// suitsNeighbours adds the samples that are left out in workspaces because MLflow hides another
// workspace's trace. It does not hide a neighbour's.
func (s *namedSite) suitsNeighbours(sample sample) bool {
	byTags := &site{setup: setup{version: s.version}, surface: s.surface}
	return s.suits(sample) || strings.Contains(sample.fields, "<unused trace>") && byTags.suits(sample)
}

func (s *namedSite) checkSample(t *testing.T, row *table.Row, sample sample) {
	t.Helper()
	f := s.ours.newForm(t, sample)
	r := s.ours.request(t, row.Name(), f.with(nil))
	r.account = namedWriter
	names := s.namesIn(t, f)
	s.grant(t, names)
	for _, ref := range row.Refs {
		if ref.Kind == table.NewName || ref.Kind == table.NewModel {
			s.checkNewName(t, r, valuesAt(r.fields, ref.Field)[0])
			s.grant(t, names.and(row.Resource, valuesAt(r.fields, ref.Field)...))
		}
	}
	if i := slices.IndexFunc(notByName, func(e exception) bool { return e.covers(row, sample) }); i >= 0 {
		for _, r.account = range []string{namedWriter, otherWriter} {
			got := s.checkRefused(t, r)
			assert.Equalf(t, notByName[i].status, got.status, "%s\n%v\ngot %v", notByName[i].reason, r, got)
		}
		if r.account = namedReader; row.Writes() {
			s.checkStopped(t, r, http.StatusForbidden)
		}
		return
	}
	s.checkReaders(t, r, sample)
	s.checkNeighbours(t, r, f)
	s.checkOwner(t, r, sample)
}

// checkRefused checks that r fails, and neither changes nor reveals anything.
func (s *namedSite) checkRefused(t *testing.T, r request) response {
	t.Helper()
	got := s.unchangedBy(t, r)
	assert.Equalf(t, 4, got.status/100, "%v\ngot %v", r, got)
	assert.Emptyf(t, s.theirs.revealedBy(r, got), "%v\ngot %v", r, got)
	return got
}

// checkNewName is for a caller with no permission on the new name, who must not learn whether it is taken.
func (s *namedSite) checkNewName(t *testing.T, r request, name string) {
	t.Helper()
	free := s.checkRefused(t, r)
	assert.Equalf(t, http.StatusForbidden, free.status, "%v\ngot %v", r, free)
	kind := map[access.Resource]string{access.Experiments: "experimentName", access.Models: "model", access.Datasets: "datasetName"}[r.row.Resource]
	r.fields = strings.Replace(r.fields, name, s.theirs.thing(t, kind), 1)
	assert.Equal(t, outline(free), outline(s.checkRefused(t, r)), r)
}

// checkReaders sends the writer's request as those who may only see its objects.
func (s *namedSite) checkReaders(t *testing.T, r request, sample sample) {
	t.Helper()
	if r.account = namedReader; r.row.Writes() {
		s.checkStopped(t, r, http.StatusForbidden)
		r.account = otherWriter
		got := s.checkRefused(t, r)
		assert.Equalf(t, http.StatusForbidden, got.status, "%v\ngot %v", r, got)
		assert.Containsf(t, got.body, " named ", "the refusal of %v", r)
		return
	}
	s.checkOwner(t, r, sample)
	// A search of everything proves nothing unless it has something to leave out.
	if !placeholder.MatchString(sample.fields) && sample.shows != "" {
		r.account = rig.AEditor
		assert.NotEmptyf(t, s.theirs.revealedBy(r, s.send(t, r)), "what an editor sees of the neighbour in %v", r)
	}
}

// checkNeighbours swaps only objects and paths. The other values belong to no neighbour.
func (s *namedSite) checkNeighbours(t *testing.T, r request, f form) {
	t.Helper()
	f.slots = slices.Clone(f.slots)
	for i, slot := range f.slots {
		if slices.Contains([]string{"tag", "newTag", "traceTag", "vendor"}, slot.kind) {
			f.slots[i].swappable = false
		}
	}
	s.checkSwaps(t, r, f)
}

// checkFamilyRefused is for a row whose objects cannot be named in a rule.
func (s *namedSite) checkFamilyRefused(t *testing.T, row *table.Row) {
	s.grant(t, s.shared)
	params := strings.Join(pathParam.FindAllString(row.Path, -1), ",")
	fields, want := "{"+pathParam.ReplaceAllString(params, `"{$1}":"x"`)+"}", row.Reason
	if s.workspaces { // A refusal uses nothing up, so the shared things will do.
		fields, want = s.theirs.fill(t, strings.ReplaceAll(samplesOf(row)[0].fields, "<new ", "<")), " may not "
	}
	r := s.ours.request(t, row.Name(), fields)
	r.account = namedWriter
	assert.Contains(t, s.checkStopped(t, r, http.StatusForbidden).body, want)
}

// modelOpensOnlyItsFiles grants a model whose source is one folder of our run, and no experiment.
func (s *namedSite) modelOpensOnlyItsFiles(t *testing.T) {
	model := s.ours.fill(t, "<name>")
	s.ours.must(t, "POST 2.0/mlflow/registered-models/create", `{"name":"`+model+`"}`)
	s.ours.must(t, createVersion, `{"name":"`+model+`","source":"<runURI>/sub","run_id":"<run>"}`)
	s.ours.must(t, putFile, `{"{artifact_path}":"<runFolder>/sub2/f.txt","body":"<mark>"}`)
	s.grant(t, objectNames{access.Models: {model}})
	ask := func(row, fields string) request {
		r := s.ours.request(t, row, s.ours.fill(t, fields))
		r.account = namedWriter
		return r
	}
	const getFile, list = "GET 2.0/mlflow-artifacts/artifacts/{artifact_path...}", "GET 2.0/mlflow-artifacts/artifacts"
	inSource := `{"{artifact_path}":"<runFolder>/sub/<mark>"}`
	s.checkOwner(t, ask(getFile, inSource), sample{shows: "<mark>"})
	s.checkOwner(t, ask(list, `{"path":"<runFolder>/sub"}`), sample{shows: "<mark>"})
	for _, step := range []step{
		{getFile, `{"{artifact_path}":"<runFolder>/f.txt"}`},
		{getFile, `{"{artifact_path}":"<runFolder>/sub2/f.txt"}`},
		{getFile, s.theirs.fill(t, inSource)},
		{list, `{"path":"<runFolder>"}`},
		{putFile, inSource},
		{"DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}", inSource},
		{"GET /get-artifact", `{"run_id":"<run>","path":"sub/<mark>"}`},
		{"GET 2.0/mlflow/runs/get", `{"run_id":"<run>"}`},
		{"GET 2.0/mlflow/experiments/get", `{"experiment_id":"<experiment>"}`},
	} {
		s.checkRefused(t, ask(step.row, step.fields))
	}
}
