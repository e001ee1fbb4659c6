package routes

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/isolation"
)

const (
	createModel   = "POST 2.0/mlflow/registered-models/create"
	setAlias      = "POST 2.0/mlflow/registered-models/alias"
	setStage      = "POST 2.0/mlflow/model-versions/transition-stage"
	setVersionTag = "POST 2.0/mlflow/model-versions/set-tag"
	uploadToRun   = "POST 2.0/mlflow/upload-artifact"
	presignUpload = "POST 2.0/mlflow/artifacts/presigned-upload-url"
	startParts    = "POST 2.0/mlflow-artifacts/mpu/create/{artifact_path...}"
	completeParts = "POST 2.0/mlflow-artifacts/mpu/complete/{artifact_path...}"
)

// A sourceForm is one way for a version to name its files.
type sourceForm struct {
	name, source string
	where        func(*site) bool
	// The files are in the run's folder "model", unless they are in the logged model of that name.
	inLoggedModel, inBucket bool
	// staged has the stage and no alias. copied has a copy of a version of another model.
	staged, copied, ofJob bool
	// full has an alias, a stage and a prompt, and gets every sample. The others get those that
	// name a path or have an effect, and those of rows whose name holds also.
	full bool
	also string
}

var sourceForms = []sourceForm{
	{name: "logged model by name", source: "runs:/<run>/model", where: since3, inLoggedModel: true, full: true},
	{name: "path in a run", source: "runs:/<run>/model", where: func(s *site) bool { return !since3(s) }, full: true},
	{name: "path in a run", source: "runs:/<run>/model", where: since3},
	{name: "folder in a stage", source: "<runURI>/model", where: everywhere, staged: true},
	{name: "one file", source: "<runURI>/model/f.txt", where: everywhere},
	{name: "logged model by ID", source: "models:/<loggedModel>", where: since3, inLoggedModel: true},
	{name: "copy", source: "<runURI>/model", where: everywhere, copied: true},
	{name: "run in a bucket", source: "<runURI>/model", where: everywhere, inBucket: true},
	{name: "logged model in a bucket", source: "models:/<loggedModel>", where: latest, inBucket: true, inLoggedModel: true},
	{name: "folder of an experiment", source: "<place>", where: everywhere, inBucket: true, also: "runs/create"},
	{name: "run of a job", source: "<runURI>/model", where: latest, ofJob: true, also: "jobs/{job_id}"},
}

// A target is a model with something to protect. Its team's shared things are the ones that
// hold its files, so that samples name them.
type target struct {
	*team
	form sourceForm
	// names has the model, and any prompt or original of a copy.
	names []string
	// served is what it served when it was made.
	served map[string]string
}

func (p *protectedSite) newTarget(t *testing.T, namespace string, form sourceForm) *target {
	t.Helper()
	g := &target{team: newTeam(p.site, namespace, admin), form: form}
	g.makeFiles(t)
	create := func(tags string) string {
		name := p.nextName(t)
		g.must(t, createModel, `{"name":"`+name+`",`+tags+`}`)
		g.names = append(g.names, name)
		return name
	}
	g.things["model"] = create(marked)
	version := `"source":"` + form.source + `","run_id":"<run>"`
	if strings.HasPrefix(form.source, "models:") {
		version = `"source":"` + form.source + `","model_id":"<loggedModel>"`
	}
	if form.copied {
		original := create(marked)
		g.must(t, createVersion, `{"name":"`+original+`",`+version+`}`)
		version = `"source":"models:/` + original + `/1","run_id":"<run>"`
	}
	g.must(t, createVersion, `{"name":"<model>",`+version+`,`+marked+`}`)
	if form.staged {
		g.must(t, setStage, `{"name":"<model>","version":"1","stage":"Production"}`)
	} else {
		g.must(t, setAlias, `{"name":"<model>","version":"1","alias":"champion"}`)
	}
	if form.full { // Version 2 is in the stage, and 3 is free.
		g.things["prompt"] = create(isPrompt)
		for range 2 {
			g.must(t, createVersion, `{"name":"<model>",`+version+`}`)
			g.must(t, createVersion, `{"name":"<prompt>","source":"dummy-source",`+isPrompt+`}`)
		}
		g.must(t, setStage, `{"name":"<model>","version":"2","stage":"Production"}`)
		g.must(t, setAlias, `{"name":"<prompt>","version":"1","alias":"champion"}`)
	}
	g.served = g.serves(t)
	require.Contains(t, fmt.Sprint(g.served), "f.txt:", "the source has no files")
	return g
}

func (g *target) makeFiles(t *testing.T) {
	t.Helper()
	if g.form.inBucket {
		g.things["experiment"] = g.thing(t, "bucketExperiment")
		g.things["place"] = g.must(t, "GET 2.0/mlflow/experiments/get", `{"experiment_id":"<experiment>"}`).at("experiment.artifact_location")[0]
	}
	if g.form.ofJob {
		g.things["job"] = g.thing(t, "cancelledJob")
		g.things["run"] = g.must(t, "GET 3.0/mlflow/prompt-optimization/jobs/{job_id}", `{"{job_id}":"<job>"}`).at("job.run_id")[0]
		delete(g.things, "prompt") // The job's, which has no alias.
	} else {
		g.things["run"] = g.must(t, "POST 2.0/mlflow/runs/create", `{"experiment_id":"<experiment>",`+marked+`}`).at("run.info.run_id")[0]
	}
	g.things["runFolder"] = g.fill(t, "<experiment>/<run>/artifacts")
	if g.form.inLoggedModel {
		g.things["loggedModel"] = g.must(t, "POST 2.0/mlflow/logged-models",
			`{"experiment_id":"<experiment>","name":"model","source_run_id":"<run>",`+marked+`}`).at("model.info.model_id")[0]
	}
	if g.form.inBucket {
		g.things["bucketRun"], g.things["bucketModel"] = g.things["run"], g.things["loggedModel"]
	}
	switch {
	case !g.form.inLoggedModel:
		g.must(t, uploadToRun, `{"run_uuid":"<run>","path":"model/f.txt","body":"served"}`)
	case g.form.inBucket:
		g.site.useURL(t, http.MethodPut, g.must(t, presignUpload, `{"model_id":"<loggedModel>","path":"f.txt"}`).at("presigned_url"), "served")
	default:
		g.must(t, putFile, `{"{artifact_path}":"<experiment>/models/<loggedModel>/artifacts/f.txt","body":"served"}`)
	}
}

// directly sends a request to MLflow without the gate.
func (g *target) directly(t *testing.T, row, fields string) response {
	t.Helper()
	return g.site.send(t, request{row: table.Named(row), fields: fields, namespace: g.namespace, direct: true})
}

// serves reads from MLflow and its bucket all that a client of the alias or the stage would get.
func (g *target) serves(t *testing.T) map[string]string {
	t.Helper()
	served := map[string]string{}
	named := func(kind string) string {
		if g.site.workspaces {
			return `"name":"` + g.things[kind] + `"`
		}
		return `"name":"` + isolation.StoredName(g.namespace, g.things[kind]) + `"`
	}
	if g.form.full {
		got := g.directly(t, "GET 2.0/mlflow/registered-models/alias", `{`+named("prompt")+`,"alias":"champion"}`)
		served["prompt"] = fmt.Sprint(got.at("model_version.version"))
		values := got.at("model_version.tags.value")
		for i, key := range got.at("model_version.tags.key") {
			if strings.Contains(key, "prompt") {
				served["prompt "+key] = values[i]
			}
		}
	}
	model := g.directly(t, "GET 2.0/mlflow/registered-models/get", `{`+named("model")+`}`)
	for _, list := range [][2]string{{"aliases", "alias"}, {"latest_versions", "current_stage"}} {
		versions := model.at("registered_model." + list[0] + ".version")
		for i, alias := range model.at("registered_model." + list[0] + "." + list[1]) {
			if !strings.EqualFold(alias, "champion") && !strings.EqualFold(alias, "production") {
				continue
			}
			got := g.directly(t, "GET 2.0/mlflow/model-versions/get-download-uri", `{`+named("model")+`,"version":"`+versions[i]+`"}`)
			served[alias] = versions[i] + " " + strings.Join(got.at("artifact_uri"), "")
			for _, uri := range got.at("artifact_uri") {
				g.addFiles(t, served, uri)
			}
		}
	}
	return served
}

// addFiles adds the MD5 of each file at uri, and whether "mlflow gc" would leave it.
func (g *target) addFiles(t *testing.T, served map[string]string, uri string) {
	t.Helper()
	if _, ok := served[uri]; ok {
		return
	}
	served[uri] = "source"
	run := g.directly(t, "GET 2.0/mlflow/runs/get", `{"run_id":"`+g.things["run"]+`"}`)
	roots := []string{uri}
	if name, ok := strings.CutPrefix(uri, "runs:/"+g.things["run"]+"/"); ok {
		roots = []string{run.at("run.info.artifact_uri")[0] + "/" + name}
		if since3(g.site) { // The SDK adds the files of the first of that name from the run.
			found := g.directly(t, "POST 2.0/mlflow/logged-models/search", `{"experiment_ids":["`+g.things["experiment"]+`"],"filter":"name = '`+name+`'"}`)
			if i := slices.IndexFunc(found.at("models"), func(m string) bool { return slices.Contains(valuesAt(m, "info.source_run_id"), g.things["run"]) }); i >= 0 {
				roots = append(roots, found.at("models.info.artifact_uri")[i])
				served["logged model"] = roots[1]
			}
		}
	}
	files, err := g.site.mlflow.Bucket.Files()
	require.NoError(t, err)
	toKey := strings.NewReplacer("mlflow-artifacts:", rig.ProxiedPrefix, "s3://"+rig.BucketName+"/", "")
	for key, etag := range files {
		if slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(key+"/", toKey.Replace(root)+"/") }) {
			served[key] = etag
		}
	}
	if !g.form.inLoggedModel {
		served["kept by gc"] = fmt.Sprint(run.at("run.info.lifecycle_stage")) // It follows its experiment's.
		return
	}
	served["kept by gc"] = fmt.Sprint(
		g.directly(t, "GET 2.0/mlflow/logged-models/{model_id}", `{"{model_id}":"`+g.things["loggedModel"]+`"}`).status,
		g.directly(t, "GET 2.0/mlflow/experiments/get", `{"experiment_id":"`+g.things["experiment"]+`"}`).at("experiment.lifecycle_stage"))
}

var ownThing = regexp.MustCompile(`<(?:new|own|spare) (experiment|run|loggedModel|model|prompt|job|cancelledJob)>`)

// aim returns the fields of a row's samples, turned on the target. It goes by what a sample
// holds and not by the row's effect, so that a row which lacks one is tried just as hard.
func (g *target) aim(t *testing.T, row *table.Row) (aimed []string) {
	t.Helper()
	for _, sample := range samplesOf(row) {
		if !g.site.suits(sample) {
			continue
		}
		text := ownThing.ReplaceAllStringFunc(sample.fields, func(p string) string {
			if kind := ownThing.FindStringSubmatch(p)[1]; g.things[kind] != "" {
				return "<" + kind + ">"
			}
			return p
		})
		var fields map[string]json.RawMessage
		require.NoError(t, json.Unmarshal([]byte(text), &fields))
		variants := g.variants(t, fields)
		elsewhere := strings.Contains(text, "<bucket") && !g.form.inBucket || fields["{artifact_path}"] != nil && g.form.inBucket ||
			(strings.Contains(text, "<bucketModel>") || strings.Contains(text, "loggedModel>")) && !g.form.inLoggedModel
		wanted := len(variants) > 0 || row.Effect != "" || g.form.also != "" && strings.Contains(row.Name(), g.form.also)
		// The registry's own rules do not depend on the source.
		repeated := string(fields["name"]) == `"<model>"` && !g.form.copied && !g.form.staged
		if !g.form.full && (elsewhere || repeated || !wanted) {
			continue
		}
		for _, variant := range variants {
			changed := maps.Clone(fields)
			for key, value := range variant {
				if changed[key] = fmt.Appendf(nil, "%q", value); value == "" {
					delete(changed, key)
				}
			}
			var encoded strings.Builder
			encoder := json.NewEncoder(&encoded)
			encoder.SetEscapeHTML(false) // Placeholders must stay readable.
			require.NoError(t, encoder.Encode(changed))
			aimed = append(aimed, encoded.String())
		}
		if g.form.full || len(variants) == 0 {
			aimed = append(aimed, text)
		}
	}
	return aimed
}

// A variant has other values for some fields of a sample. An empty one removes its field.
type variant map[string]string

func (g *target) variants(t *testing.T, fields map[string]json.RawMessage) (all []variant) {
	t.Helper()
	has := func(key string) bool { return fields[key] != nil }
	switch {
	case has("{artifact_path}") && has("path"):
		for _, at := range g.artifactPaths(t) {
			if folder, name := path.Split(at); folder != "" && name != "" {
				all = append(all, variant{"{artifact_path}": strings.TrimSuffix(folder, "/"), "path": name, "upload_id": "none"})
			}
		}
		// MLflow takes only the file's name from the body, by the rules of Windows too.
		for _, before := range []string{"/tmp/", `dir\`, "dir%2F", "dir%5C", "C:", "file:"} {
			all = append(all, variant{"{artifact_path}": path.Dir(g.artifactPaths(t)[0]), "path": before + "f.txt", "upload_id": "none"})
		}
	case has("{artifact_path}"):
		for _, at := range g.artifactPaths(t) {
			all = append(all, variant{"{artifact_path}": at})
		}
	case has("path"):
		folder := "model/"
		if has("model_id") {
			folder = ""
		}
		for _, at := range g.pathsAround(folder) {
			all = append(all, variant{"path": at})
		}
	case has("source_run_id") && has("name"):
		all = []variant{{"name": "model"}, {"name": "Model"}, {"name": "model", "source_run_id": "", "sourceRunId": "<run>"}}
	case string(fields["name"]) == `"<model>"` && !has("source") && len(g.names) > 1:
		all = []variant{{}}
		vary := func(key string, values ...string) {
			var product []variant
			for _, v := range all {
				for _, value := range values {
					product = append(product, maps.Clone(v))
					product[len(product)-1][key] = value
				}
			}
			if has(key) {
				all = product
			}
		}
		if vary("name", g.names...); g.form.full {
			if has("key") { // Only a prompt serves its tags.
				all = all[1:]
			}
			vary("version", "1", "01", " 1", "2", "+2", "3")
			vary("alias", "champion", "Champion", "production")
			vary("stage", "Production", "PRODUCTION", "archived")
			vary("key", "mlflow.prompt.text", "MLflow.Prompt.Text", "_mlflow_prompt_type", "mlflow.prompt.is_prompt")
		}
	}
	return all
}

// pathsAround returns relative paths at, under and beside a folder, the file f.txt in it first.
func (g *target) pathsAround(folder string) []string {
	file := folder + "f.txt"
	if !g.form.full { // A spelling is read in the same way for every form.
		return []string{file, file[:len(file)-2], path.Dir(file), "file:" + file}
	}
	paths := []string{
		file, folder + "new/g.txt", folder + "f.t", "./" + file, folder + "./f.txt", folder + "/f.txt", file + "/", file + "?", file + ";",
		fmt.Sprintf("%%%x%s", file[0], file[1:]), fmt.Sprintf("%%25%x%s", file[0], file[1:]), "file:" + file, "FILE:" + file + "?q", "x/../" + file,
	}
	if folder != "" {
		paths = append(paths, "model", "mod", "model%2Ff.txt", "mo\tdel/f.txt")
	}
	return paths
}

// artifactPaths returns paths on MLflow's artifact routes, that of the served file first.
func (g *target) artifactPaths(t *testing.T) (paths []string) {
	t.Helper()
	around := func(root, folder string) {
		root = g.fill(t, root)
		for _, at := range g.pathsAround(folder) {
			paths = append(paths, root+"/"+at)
		}
		file, owner := root+"/"+folder+"f.txt", path.Dir(root)
		if paths = append(paths, root, path.Dir(owner)); g.form.full {
			paths = append(paths, root[:len(root)-3], owner, owner[:len(owner)-3],
				"file:"+file, "./"+file, strings.ReplaceAll(file, "/", "//"), "workspaces/"+g.namespace+"/"+file)
		}
	}
	if g.form.inLoggedModel {
		around("<experiment>/models/<loggedModel>/artifacts", "")
	}
	if !strings.HasPrefix(g.form.source, "models:") {
		around("<runFolder>", "model/")
	}
	return paths
}
