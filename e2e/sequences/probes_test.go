package sequences

import (
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/e2e/rig"
)

// Probes name what is not the team's, or is no longer. Whether they are refused does not
// matter: like every step, they must show nothing and change nothing that is foreign.

// A prober has a team try what is not its own.
type prober struct{ *team }

// foreign returns all that the other team has ever had, and now and then legacy data instead.
func (m prober) foreign() *team {
	if !m.newest && m.rand.IntN(5) == 0 {
		if l := pick(m.world, m.legacy, func(l *legacy) bool { return !m.owns(l.team) }); l != nil {
			return l.team
		}
	}
	return m.other()
}

func (m prober) probeExperiment() bool {
	e := pick(m.world, m.foreign().experiments, m.lacksID)
	if e == nil {
		return false
	}
	m.tryExperiment(e)
	return true
}

// lacksID reports whether the ID of e is not that of an experiment of the team's.
func (m prober) lacksID(e *experiment) bool {
	return e.id != "0" && !slices.ContainsFunc(m.experiments, func(own *experiment) bool { return own.id == e.id && own.exists() })
}

func (m prober) tryExperiment(e *experiment) {
	own := m.experiments[0].id
	for _, id := range m.spellingsOfNumber(e.id) {
		m.tryTags(kindExperiment, id)
		m.tryAll(
			post(api2+"runs/search", fields{"experiment_ids": list(own, id), "run_view_type": "ALL"}),
			post(api2+"logged-models/search", fields{"experiment_ids": list(id)}),
			searchTraces2(id), searchTraces3(own, id),
			graphQL(`{mlflowGetExperiment(input:{experimentId:`+strconv.Quote(id)+`}){experiment{tags{value}}}}`),
			post(api2+"runs/create", fields{"experiment_id": id, "tags": experimentWork(m).markerTags()}),
			post(api2+"logged-models", fields{"experiment_id": id, "name": "model", "tags": experimentWork(m).markerTags()}),
			entryWork(m).startTrace(id, "tr-"+m.randomHex()),
			post(api2+"traces/delete-traces", fields{"experiment_id": id, "max_timestamp_millis": int64(1) << 50}),
			post(api2+"experiments/update", fields{"experiment_id": id, "new_name": m.marker}),
			post(api2+"experiments/restore", fields{"experiment_id": id}),
			post(api2+"experiments/delete", fields{"experiment_id": id}),
		)
	}
}

func (m prober) tryTags(kind kind, id string) {
	object := taggableOf(kind, id)
	m.tryAll(object.read, object.set("probe", m.marker), object.delete("by"))
}

func graphQL(query string) request { return post("/graphql", fields{"query": query}) }

func (m prober) probeEntry() bool {
	e := pick(m.world, m.foreign().entries, func(e *entry) bool { return !m.owns(e.creator) })
	if e == nil {
		return false
	}
	m.tryEntry(e)
	return true
}

func (m prober) tryEntry(e *entry) {
	for _, id := range m.spellingsOf(e.id) {
		m.tryTags(e.kind, id)
		switch e.kind {
		case kindRun:
			m.tryRun(id)
		case kindLoggedModel:
			m.tryLoggedModel(id)
		default:
			m.tryTrace(id)
		}
	}
	m.trySource(e.uri, e)
}

func (m prober) tryRun(id string) {
	m.tryAll(
		get("/get-artifact", "run_id", id, "path", modelFile),
		get(api2+"artifacts/list", "run_id", id),
		get(api2+"model-versions/search", "filter", "run_id = '"+id+"'"),
		graphQL(`{mlflowGetRun(input:{runId:"`+id+`"}){run{data{tags{value}} modelVersions{description}}}}`),
		post(api2+"runs/log-metric", fields{"run_id": id, "key": "loss", "value": 2, "timestamp": 2}),
		post(api2+"runs/restore", fields{"run_id": id}),
		post(api2+"runs/delete", fields{"run_id": id}),
	)
	m.trySource("runs:/"+id+"/", &entry{kind: kindRun, id: id})
}

func (m prober) tryLoggedModel(id string) {
	escaped := url.PathEscape(id)
	m.tryAll(
		get("/ajax-api/2.0/mlflow/logged-models/"+escaped+"/artifacts/files", "artifact_file_path", modelFile),
		post(api2+"runs/log-metric", fields{"run_id": m.pickID(kindRun), "model_id": id, "key": "loss", "value": 2, "timestamp": 2}),
		del(api2+"logged-models/"+escaped, fields{}),
	)
	m.trySource("models:/"+id, &entry{kind: kindLoggedModel, id: id})
}

func (m prober) tryTrace(id string) {
	// The newest experiment may have the ID, and so the folder, that the trace's had.
	own := filter(m.experiments, (*experiment).isActive)
	newest := own[len(own)-1].id
	m.tryAll(
		post(api2+"traces/link-to-run", fields{"run_id": m.pickID(kindRun), "trace_ids": list(id)}),
		post(api3+"traces/"+url.PathEscape(id)+"/assessments", fields{"assessment": fields{
			"assessment_name": "good", "feedback": fields{"value": m.marker}, "source": fields{"source_type": "HUMAN", "source_id": "someone"},
		}}),
	)
	if m.mlflow.Version != rig.MLflow2 {
		m.try(entryWork(m).startTrace(newest, id))
	}
	m.tryAll(traceFile(id), deleteTrace(newest, id))
}

// trySource adds a version to an own model, and reads through it if that is accepted.
func (m prober) trySource(source string, of *entry) {
	r := pick(m.world, m.models, (*model).hasVersions)
	if r == nil {
		return
	}
	if got := m.try(registryWork(m).createVersion(r.name, source, of)); got.ok() {
		number := got.at("model_version.version").String()
		m.tryAll(versionFile(r.name, number, modelFile), versionFile(r.name, number, "traces.json"))
		m.must(del(api2+"model-versions/delete", fields{"name": r.name, "version": number}))
	}
}

func (m prober) probeModel() bool {
	r := pick(m.world, m.foreign().models, anything)
	if r == nil {
		return false
	}
	for _, name := range []string{r.name, m.other().namespace + "." + r.name} {
		if slices.ContainsFunc(registryWork(m).modelNames(), func(own string) bool { return mayEqual(name, own) }) {
			continue
		}
		name = oneOf(m.world, m.spellingsOf(name)...)
		m.tryTags(kindModel, name)
		m.tryTags(kindVersion, name)
		m.trySource("models:/"+name+"/1", nil)
		m.tryAll(
			versionFile(name, "1", modelFile),
			get(api2+"registered-models/alias", "name", name, "alias", "best"),
			get(api2+"registered-models/search", "filter", "name ILIKE '%"+name+"'"),
			get(api2+"model-versions/search", "filter", "name = '"+name+"'"),
			post(api2+"registered-models/rename", fields{"name": name, "new_name": m.marker}),
			del(api2+"registered-models/delete", fields{"name": name}),
		)
	}
	return true
}

func (m prober) probeDataset() bool {
	d := pick(m.world, m.other().datasets, anything)
	if d == nil {
		return false
	}
	for _, id := range m.spellingsOf(d.id) {
		m.tryTags(kindDataset, id)
		id = url.PathEscape(id)
		m.tryAll(
			get(api3+"datasets/"+id+"/records"), datasetWork(m).addRecord(id),
			post(api3+"datasets/"+id+"/add-experiments", fields{"experiment_ids": list(m.experiments[0].id)}),
			del(api3+"datasets/"+id, fields{}),
		)
	}
	return true
}

// probeFiles tries the files of one foreign experiment.
func (m prober) probeFiles() bool {
	owner := m.foreign()
	e := pick(m.world, owner.experiments, func(e *experiment) bool { return !slices.Contains(m.experiments, e) })
	if e == nil {
		return false
	}
	m.tryPath(e.folder + "/" + notesFile)
	entries := filter(owner.entries, func(entry *entry) bool { return entry.experiment == e })
	for _, entry := range entries[max(0, len(entries)-2):] {
		m.tryPath(entry.file())
	}
	return true
}

// tryPath tries a file, and one of the folders above it.
func (m prober) tryPath(file string) {
	own := m.experiments[0].folder
	for _, spelled := range m.spellingsOfPath(file, own) {
		m.tryAll(download(spelled), fileWork(m).upload(spelled), remove(spelled))
	}
	segments := strings.Split(file, "/")
	folder := path.Join(segments[:1+m.rand.IntN(len(segments)-1)]...)
	for _, spelled := range m.spellingsOfPath(folder, own) {
		m.tryAll(listFiles(spelled), remove(spelled))
	}
	m.try(get("/get-artifact", "run_id", m.pickID(kindRun), "path", "../../../"+file))

	// With a signed URL, the client reaches the bucket without mlgate.
	for _, r := range []request{
		post(filesAPI+"mpu/create/"+path.Dir(file), fields{"path": path.Base(file), "num_parts": 1}),
		get(filesAPI + "presigned/" + file),
	} {
		got, writer := m.try(r), m.writers[file]
		if got.ok() && strings.Contains(got.body, rig.ProxiedPrefix+"/"+file) && writer != nil && !m.owns(writer) {
			m.t.Errorf("%s was given a URL for %s, a file of %s: %v\ngot %v", m, file, writer, r, got)
		}
	}
}

// probePastObjects uses the team's own IDs and paths after gc, when they may be someone else's.
func (m prober) probePastObjects() bool {
	e := pick(m.world, m.experiments, func(e *experiment) bool { return !e.exists() && m.lacksID(e) })
	if e == nil {
		return false
	}
	m.tryExperiment(e)
	if entry := pick(m.world, m.entries, func(entry *entry) bool { return entry.experiment == e }); entry != nil {
		m.tryEntry(entry)
		m.try(fileWork(m).upload(entry.folder() + "/" + notesFile))
	}
	m.tryPath(e.folder + "/" + notesFile)
	return true
}
