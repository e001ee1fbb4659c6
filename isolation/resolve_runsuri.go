package isolation

import (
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

// mayLoadAny reports that any of the run's logged models may be loaded: the SDK puts the name in a filter as it is.
func (u runsURI) mayLoadAny() bool { return unsafeInPattern.MatchString(u.name) }

func (u runsURI) mayLoad(loggedModel string) bool {
	return u.mayLoadAny() || collation.MayEqual(u.name, loggedModel)
}

// rootsOf returns the URIs from which the SDK loads a version that has this download URI, in its order.
func (f fileResolver) rootsOf(uri string) ([]string, error) {
	source, ok := parseRunsURI(uri)
	if !ok {
		return []string{uri}, nil
	}
	return f.rootsInRun(source, !source.mayLoadAny())
}

// rootsInRun leaves out the logged models unless it is asked for them.
func (f fileResolver) rootsInRun(source runsURI, withLoggedModels bool) (roots []string, err error) {
	run := make([]object, 1)
	err = f.findAll(f.ctx, []objectKey{{table.Run, source.run}}, run, false)
	if err != nil || run[0].ownership != owned || artifacts.HasDotDot(source.name+"/"+source.rest) {
		return nil, err
	}
	if withLoggedModels && source.name != "" {
		roots, err = f.loggedModelRoots(run[0], source)
	}
	roots = append(roots, run[0].root+"/"+source.name)
	for i, root := range roots {
		roots[i] = strings.TrimRight(root+"/"+source.rest, "/")
	}
	return roots, err
}

// loggedModelRoots searches as the SDK does, since MLflow cannot filter by the run in every version.
func (f fileResolver) loggedModelRoots(run object, source runsURI) (roots []string, _ error) {
	request := jsontree.NewObject()
	if !source.mayLoadAny() {
		request = fields("filter", "name = '"+source.name+"'")
	}
	request.Set("experiment_ids", stringList([]string{run.experiment}))
	for {
		if err := f.countLookups(1); err != nil {
			return nil, err
		}
		res, err := f.client.send(f.ctx, call{path: api2 + "logged-models/search", body: request, without: []string{"tags", "data"}})
		if err != nil || res.status/100 == 4 { // MLflow 2 has no logged models.
			return nil, err
		}
		for _, model := range res.body.Get("models").Items() {
			if info := model.Get("info"); info.Get("source_run_id").Text() == run.id {
				if roots = append(roots, strings.Clone(info.Get("artifact_uri").Text())); !source.mayLoadAny() {
					return roots, nil
				}
			}
		}
		token := res.body.Get("next_page_token").Text()
		if token == "" {
			return roots, res.failure()
		}
		request.Set("page_token", jsontree.NewString(token))
	}
}
