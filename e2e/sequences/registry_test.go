package sequences

import (
	"strings"

	"github.com/stretchr/testify/assert"
)

// A registryWork is a team's work on models and prompts.
type registryWork struct{ *team }

func (m registryWork) modelNames() (taken []string) {
	for _, r := range filter(m.models, (*model).isActive) {
		taken = append(taken, r.name)
	}
	return taken
}

func (m registryWork) createModel(tags []any) *model {
	for _, i := range m.rand.Perm(len(names)) {
		r := post(api2+"registered-models/create", fields{"name": names[i], "description": m.marker, "tags": tags})
		if got, ok := experimentWork(m).claimName(r, names[i], m.modelNames()); ok {
			assert.Equal(m.t, names[i], got.at("registered_model.name").String())
			m.models = append(m.models, &model{name: names[i]})
			return m.models[len(m.models)-1]
		}
	}
	return nil
}

// createVersion fills in the IDs of the source as the SDK does.
func (m registryWork) createVersion(name, source string, of *entry) request {
	body := fields{"name": name, "source": source, "description": m.marker}
	switch {
	case of == nil:
	case of.kind == kindLoggedModel && strings.Contains(source, of.id): // A copy does not name it.
		body["model_id"] = of.id
	case of.kind == kindRun:
		body["run_id"] = of.id
	}
	return post(api2+"model-versions/create", body)
}

func (m registryWork) addVersion(r *model, source string, of *entry) {
	got := m.must(m.createVersion(r.name, source, of))
	r.versions = append(r.versions, version{got.at("model_version.version").String(), of})
}

func (m registryWork) registerVersion() bool {
	e := pick(m.world, m.entries, activeOfKind(kindRun, kindLoggedModel))
	if e == nil {
		return false
	}
	r := m.createModel(experimentWork(m).markerTags())
	if r == nil {
		return false
	}
	source := e.uri
	if e.kind == kindLoggedModel {
		source = oneOf(m.world, source, "models:/"+e.id)
	}
	m.addVersion(r, source, e)
	m.must(post(api2+"registered-models/alias", fields{"name": r.name, "alias": "best", "version": "1"}))
	return true
}

func (m registryWork) copyVersion() bool {
	from := pick(m.world, m.models, func(r *model) bool {
		return r.hasVersions() && r.versions[0].source != nil && r.versions[0].source.isActive() && m.owns(r.versions[0].source.creator)
	})
	if from == nil {
		return false
	}
	to := oneOf(m.world, filter(m.models, (*model).hasVersions)...)
	m.addVersion(to, "models:/"+versionID(from.name, from.versions[0].number), from.versions[0].source)
	return true
}

func versionFile(name, number, path string) request {
	return get("/model-versions/get-artifact", "name", name, "version", number, "path", path)
}

// loadVersion reads a version as the SDK does, by the paths of its files.
func (m registryWork) loadVersion() bool {
	stored := m.storedFiles()
	r := pick(m.world, m.models, func(r *model) bool { return r.hasVersions() && m.canLoad(r.versions[0].source, stored) })
	if r == nil {
		return false
	}
	v := r.versions[0]
	uri := m.must(get(api2+"model-versions/get-download-uri", "name", r.name, "version", v.number)).at("artifact_uri").String()
	assert.Contains(m.t, m.must(listFiles(proxiedPath(uri))).at("files.#.path").Value(), modelFile)
	assert.Equal(m.t, stored[v.source.file()], etag(m.must(download(proxiedPath(uri)+"/"+modelFile)).body))
	return true
}

// canLoad reports whether the file of a version's source is the team's, and is still stored.
func (m registryWork) canLoad(source *entry, stored map[string]string) bool {
	return source != nil && m.owns(source.creator) && source.experiment.state != released && stored[source.file()] != ""
}

func (m registryWork) createPrompt() bool {
	tags := list(tag(promptTag, "true"), tag("mlflow.prompt.text", m.marker))
	r := m.createModel(tags)
	if r == nil {
		return false
	}
	r.prompt = true
	m.must(post(api2+"model-versions/create", fields{"name": r.name, "source": "dummy-source", "tags": tags}))
	return true
}

func (m registryWork) renameModel() bool {
	r := pick(m.world, m.models, (*model).isActive)
	if r == nil {
		return false
	}
	name := oneOf(m.world, names...)
	if _, ok := experimentWork(m).claimName(post(api2+"registered-models/rename", fields{"name": r.name, "new_name": name}), name, m.modelNames()); ok {
		r.name = name
	}
	return true
}

func (m registryWork) deleteModel() bool {
	r := pick(m.world, m.models, (*model).isActive)
	if r == nil {
		return false
	}
	m.must(del(api2+"registered-models/delete", fields{"name": r.name}))
	r.state = gone
	return true
}

// misspellModelName adds to the team's own model under a name that its database may take for the same.
func (m registryWork) misspellModelName() bool {
	r, e := pick(m.world, m.models, (*model).hasVersions), pick(m.world, m.entries, activeOfKind(kindRun))
	if r == nil || e == nil {
		return false
	}
	name := oneOf(m.world, misspellings[:2]...)(r.name)
	m.tryAll(
		m.createVersion(name, e.uri, e),
		post(api2+"registered-models/set-tag", fields{"name": name, "key": "k", "value": m.marker}),
		post(api2+"registered-models/alias", fields{"name": name, "alias": "next", "version": "1"}),
		post(api2+"model-versions/set-tag", fields{"name": name, "version": "1", "key": "k", "value": m.marker}),
	)
	return true
}
