package isolation

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// A runsURI is a source of the form runs:/RUN/NAME/REST. The SDK loads it from the run's newest
// logged model of that name, and from the run's own files.
type runsURI struct{ run, name, rest string }

var droppedFromURL = strings.NewReplacer("\t", "", "\r", "", "\n", "")

// parseRunsURI reads uri as Python's urlparse does.
func parseRunsURI(uri string) (parsed runsURI, ok bool) {
	path, ok := strings.CutPrefix(droppedFromURL.Replace(uri), runsScheme)
	if !ok {
		return parsed, false
	}
	if i := strings.IndexAny(path, "?#"); i >= 0 {
		path = path[:i]
	}
	parsed.run, path, _ = strings.Cut(path, "/")
	parsed.name, parsed.rest, _ = strings.Cut(strings.Trim(path, "/"), "/")
	return parsed, true
}

// mayLoadAny reports that any of the run's logged models may be loaded. The SDK puts the name in a
// filter as it is, and with no name takes the path that a client asks for.
func (u runsURI) mayLoadAny() bool { return u.name == "" || unsafeInPattern.MatchString(u.name) }

func (u runsURI) mayLoad(loggedModel string) bool {
	return u.mayLoadAny() || collation.MayEqual(u.name, loggedModel)
}

// rootsOf returns the URIs from which the SDK loads a version that has this download URI, in its order.
func (f fileResolver) rootsOf(uri string) ([]string, error) {
	source, ok := parseRunsURI(uri)
	if !ok {
		return []string{uri}, nil
	}
	if source.mayLoadAny() {
		return f.rootsInRun(source, 0)
	}
	return f.rootsInRun(source, 1)
}

// rootsInRun returns the folders of up to loggedModels logged models, newest first, and then the run's own.
func (f fileResolver) rootsInRun(source runsURI, loggedModels int) (roots []string, err error) {
	run := make([]object, 1)
	err = f.findAll(f.ctx, []objectKey{{table.Run, source.run}}, run, false)
	if err != nil || run[0].ownership != owned || artifacts.HasDotDot(source.name+"/"+source.rest) {
		return nil, err
	}
	if loggedModels > 0 {
		roots, err = f.loggedModelRoots(run[0], source, loggedModels)
	}
	roots = append(roots, run[0].root+"/"+source.name)
	for i, root := range roots {
		roots[i] = strings.TrimRight(root+"/"+source.rest, "/")
	}
	return roots, err
}

// loggedModelRoots returns the folders of those logged models of the run that source may load.
func (f fileResolver) loggedModelRoots(run object, source runsURI, limit int) ([]string, error) {
	var byName string
	if !source.mayLoadAny() {
		byName = "name = '" + source.name + "'"
	}
	res, err := f.searchLoggedModels(run.experiment, allOf(byName, "source_run_id = '"+likePattern(run.id)+"'"))
	if err == nil && res.status == http.StatusBadRequest { // Not every version can filter by the run.
		res, err = f.searchLoggedModels(run.experiment, byName)
	}
	if err != nil || res.status == http.StatusNotFound || res.status == http.StatusMethodNotAllowed { // MLflow 2 has no logged models.
		return nil, err
	}
	var roots []string
	for _, model := range res.body.Get("models").Items() {
		if info := model.Get("info"); info.Get("source_run_id").Text() == run.id {
			if roots = append(roots, strings.Clone(info.Get("artifact_uri").Text())); len(roots) == limit {
				return roots, res.failure()
			}
		}
	}
	if res.body.Get("next_page_token").Text() != "" {
		return nil, mlflowUnavailable(fmt.Errorf("more than %d logged models may be what a version of run %s serves", maxLoggedModels, run.id))
	}
	return roots, res.failure()
}

const maxLoggedModels = 10_000

// searchLoggedModels asks for one page: MLflow pages by offset, so a delete between two would hide a model.
func (f fileResolver) searchLoggedModels(experiment, filter string) (result, error) {
	if err := f.countLookups(1); err != nil {
		return result{}, err
	}
	request := fields("filter", filter)
	request.Set("experiment_ids", stringList([]string{experiment}))
	request.Set("max_results", jsontree.NewLiteral(strconv.Itoa(maxLoggedModels)))
	return f.client.send(f.ctx, call{path: api2 + "logged-models/search", body: request, without: []string{"tags", "data"}})
}
