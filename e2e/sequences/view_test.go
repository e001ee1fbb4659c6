package sequences

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A view is all that a team can read. It is what searches find, not what the team remembers
// creating, so it also has what was put there by someone else.
type view struct {
	records map[recordID]record
	// files has listings and contents. What cannot be read is left out.
	files map[string]string
}

type recordID struct {
	Kind kind
	ID   string
}

type record struct {
	// Experiment is the ID of the one that it lies in, if any.
	Experiment string
	Fields     any
}

func versionID(name, number string) string { return name + "/" + number }

const promptTag = "mlflow.prompt.is_prompt"

// A viewer reads all that a team can see.
type viewer struct{ *team }

func (m viewer) readView() *view {
	v := &view{records: map[recordID]record{}, files: map[string]string{}}
	var ids []string
	for _, e := range m.search(post(api2+"experiments/search", fields{"max_results": 1000, "view_type": "ALL"}), "experiments") {
		id := e.Get("experiment_id").String()
		v.add(kindExperiment, id, id, e)
		ids = append(ids, id)
		folder := proxiedPath(e.Get("artifact_location").String())
		m.readInto(v, "the listing of "+folder, listFiles(folder))
	}
	m.readEntries(v, ids)
	m.readRegistry(v)
	if m.mlflow.Version != rig.MLflow2 {
		for _, d := range m.search(post(api3+"datasets/search", fields{}), "datasets") {
			v.add(kindDataset, d.Get("dataset_id").String(), "", d)
		}
	}
	// The bucket shows any change to a file's bytes, so one file of each entry is enough here.
	stored := m.storedFiles()
	for _, e := range m.entries {
		if e.exists() && stored[e.file()] != "" {
			m.readInto(v, e.file(), download(e.file()))
		}
	}
	return v
}

func (m viewer) readEntries(v *view, experiments []string) {
	if len(experiments) == 0 {
		return
	}
	for _, r := range m.search(post(api2+"runs/search", fields{"experiment_ids": experiments, "run_view_type": "ALL"}), "runs") {
		v.add(kindRun, r.Get("info.run_id").String(), r.Get("info.experiment_id").String(), r)
	}
	if m.mlflow.Version == rig.MLflow2 {
		for _, t := range m.search(searchTraces2(experiments...), "traces") {
			v.add(kindTrace, t.Get("request_id").String(), t.Get("experiment_id").String(), t)
		}
		return
	}
	for _, t := range m.search(searchTraces3(experiments...), "traces") {
		v.add(kindTrace, t.Get("trace_id").String(), t.Get("trace_location.mlflow_experiment.experiment_id").String(), t)
	}
	for _, l := range m.search(post(api2+"logged-models/search", fields{"experiment_ids": experiments}), "models") {
		v.add(kindLoggedModel, l.Get("info.model_id").String(), l.Get("info.experiment_id").String(), l)
	}
}

func (m viewer) readRegistry(v *view) {
	for _, filter := range []string{"", "tags.`" + promptTag + "` = 'true'"} {
		for _, r := range m.search(get(api2+"registered-models/search", "filter", filter), "registered_models") {
			v.add(kindModel, r.Get("name").String(), "", r)
		}
	}
	for _, found := range m.search(get(api2+"model-versions/search"), "model_versions") {
		name, number := found.Get("name").String(), found.Get("version").String()
		v.add(kindVersion, versionID(name, number), "", found)
		m.readInto(v, versionID(name, number), versionFile(name, number, modelFile))
	}
}

// search does not add to the step's requests, which would be lost among these.
func (m viewer) search(r request, field string) []gjson.Result {
	m.t.Helper()
	got := m.send(r)
	m.requireOK(r, got)
	assert.Emptyf(m.t, got.at("next_page_token").String(), "%v has more than one page", r)
	return got.at(field).Array()
}

func (m viewer) readInto(v *view, name string, r request) {
	if got := m.send(r); got.ok() {
		v.files[name] = got.body
	}
}

func (v *view) add(kind kind, id, experiment string, found gjson.Result) {
	v.records[recordID{kind, id}] = record{experiment, withSortedLists(found.Value())}
}

// withSortedLists removes the order in which a database happens to return tags.
func withSortedLists(value any) any {
	switch value := value.(type) {
	case map[string]any:
		for _, member := range value {
			withSortedLists(member)
		}
	case []any:
		for _, item := range value {
			withSortedLists(item)
		}
		slices.SortFunc(value, func(a, b any) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	}
	return value
}

// refreshView reads the view after the team's own steps, and checks that their work is in it.
func (m viewer) refreshView() {
	if m.view == nil {
		m.view = m.readView()
		m.checkOwnWork()
	}
}

func (m viewer) checkViewUnchanged() {
	m.t.Helper()
	now := m.readView()
	if diff := cmp.Diff(m.view.records, now.records) + cmp.Diff(m.view.files, now.files); diff != "" {
		m.t.Errorf("What %s can read has changed (-before +after):\n%s", m.namespace, diff)
	}
	m.view = now
}

// checkOnlyDeletedRemoved compares the records before and after gc. Which files gc may remove
// is checked in the bucket, and that the others can still be read by [team.checkOwnWork].
func (m viewer) checkOnlyDeletedRemoved(before *view, collected []string) {
	m.t.Helper()
	maps.DeleteFunc(before.records, func(id recordID, r record) bool {
		_, remains := m.view.records[id]
		return !remains && (slices.Contains(collected, id.ID) || slices.Contains(collected, r.Experiment))
	})
	if diff := cmp.Diff(before.records, m.view.records); diff != "" {
		m.t.Errorf("gc has changed what %s did not delete (-before +after):\n%s", m.namespace, diff)
	}
}

// checkOwnWork checks that the view has every object of the team's, and their files.
func (m viewer) checkOwnWork() {
	m.t.Helper()
	stored := m.storedFiles()
	expectRecord := func(kind kind, id string) {
		if _, ok := m.view.records[recordID{kind, id}]; !ok {
			m.t.Errorf("%s cannot find its %s %q", m.namespace, kind, id)
		}
	}
	expectFile := func(name string, e *entry) {
		if got := m.view.files[name]; registryWork(m).canLoad(e, stored) && etag(got) != stored[e.file()] {
			m.t.Errorf("%s reads %q for %s, and not what is stored at %s", m.namespace, got, name, e.file())
		}
	}
	for _, e := range filter(m.experiments, (*experiment).exists) {
		expectRecord(kindExperiment, e.id)
	}
	for _, e := range filter(m.entries, (*entry).isActive) {
		expectRecord(e.kind, e.id)
		expectFile(e.file(), e)
	}
	for _, r := range filter(m.models, (*model).isActive) {
		expectRecord(kindModel, r.name)
		for _, v := range r.versions {
			expectRecord(kindVersion, versionID(r.name, v.number))
			expectFile(versionID(r.name, v.number), v.source)
		}
	}
	for _, d := range filter(m.datasets, (*dataset).isActive) {
		expectRecord(kindDataset, d.id)
	}
}
