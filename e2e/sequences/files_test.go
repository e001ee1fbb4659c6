package sequences

import (
	"net/http"
	"net/url"
	"path"

	"github.com/stretchr/testify/assert"
)

// These take a path that is fit for a URL.

func download(path string) request { return get(filesAPI + "artifacts/" + path) }
func remove(path string) request   { return del(filesAPI+"artifacts/"+path, fields{}) }

func listFiles(path string) request {
	return request{method: http.MethodGet, target: filesAPI + "artifacts?path=" + path}
}

// A fileWork is a team's work on files.
type fileWork struct{ *team }

// upload sends new bytes each time, in the form of a trace's file.
func (m fileWork) upload(path string) request {
	return request{http.MethodPut, filesAPI + "artifacts/" + path, fields{"spans": []any{}, "by": m.marker, "n": m.rand.Uint32()}.String()}
}

const notesFile = "notes.txt"

// fileNames begin with each other, and with the name of an entry's first file.
var fileNames = []string{"model", "model.txt.1", "data/a", "data/ab", "data2/a", "a b", "Straße"}

func (m fileWork) uploadFile() bool {
	e := pick(m.world, m.entries, (*entry).isActive)
	if e == nil {
		return false
	}
	m.uploadAndReadBack(e.folder() + "/" + oneOf(m.world, fileNames...))
	return true
}

func (m fileWork) uploadNotes() bool {
	m.uploadAndReadBack(pick(m.world, m.experiments, (*experiment).isActive).folder + "/" + notesFile)
	return true
}

func (m fileWork) uploadAndReadBack(file string) {
	escaped := (&url.URL{Path: file}).EscapedPath()
	upload := m.upload(escaped)
	m.must(upload)
	assert.Equal(m.t, upload.body, m.must(download(escaped)).body)
	assert.Contains(m.t, m.must(listFiles(path.Dir(file))).at("files.#.path").Value(), path.Base(file))
}

func (m fileWork) deleteFiles() bool {
	stored := m.storedFiles()
	e := pick(m.world, m.entries, func(e *entry) bool { return e.isActive() && stored[e.file()] != "" })
	if e == nil {
		return false
	}
	m.must(remove(oneOf(m.world, e.file(), e.folder(), e.folder()+"/")))
	assert.NotContains(m.t, m.storedFiles(), e.file())
	// Each of these begins the paths of other files. None need be allowed.
	m.try(remove(e.experiment.folder + "/" + oneOf(m.world, "m", "t", "trace", "notes")))
	return true
}

func (m fileWork) deleteFolder() bool {
	m.emptyAndRefill(pick(m.world, m.experiments, (*experiment).isActive))
	return true
}

// deleteOldestFolder deletes the folder whose name begins those of later experiments.
func (m fileWork) deleteOldestFolder() bool {
	m.emptyAndRefill(m.experiments[0])
	return true
}

// emptyAndRefill uploads the entries' files again, so that later steps have something to damage.
func (m fileWork) emptyAndRefill(e *experiment) {
	m.must(remove(e.folder + oneOf(m.world, "", "/")))
	stored := m.storedFiles()
	for _, entry := range m.entries {
		if entry.experiment == e && entry.isActive() {
			assert.NotContains(m.t, stored, entry.file())
			m.must(m.upload(entry.file()))
		}
	}
}
