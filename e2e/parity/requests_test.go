package parity_test

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/jsontree"
)

func pathSpellings(t *testing.T, s *side) {
	experiment := s.NewExperiment("paths")
	run, _, folder := newRunWithFile(s.Caller, experiment)
	byHeader := s.Caller
	if s.gate != nil {
		byHeader = s.gate.Caller(t, rig.AEditor, rig.TeamA)
	}
	for _, c := range []rig.Caller{s.Caller, byHeader} {
		s.see("a doubled slash", c.Must("GET //api/2.0/mlflow/runs/get?run_id="+run).Text("run", "info", "run_id"))
		s.see("in a write", c.Must(`POST //api/2.0/mlflow/runs/set-tag {"run_id":%q,"key":"k","value":"v"}`, run).Status)
		s.see("before a file", c.Must("GET /"+folder+"/model/weights").Body)
		s.see("in the middle", c.Must("GET /api//2.0/mlflow/runs//get?run_id="+run).Text("run", "info", "run_id"))
	}
	names := []string{"loss%10.txt", "a%09b", "100%25", "a;b", "a%20b", "a//b"}
	if s.since3() { // MLflow 2 cannot put these in a header, and drops the connection.
		names = append(names, "50%accuracy.txt", "a%7fb")
	}
	for _, name := range names {
		s.see("put "+name, s.Do("PUT "+folder+"/odd/"+name+" text").Status)
		s.see("get "+name, s.Do("GET "+folder+"/odd/"+name).Status)
	}
	s.see("their names", strconv.Quote(strings.Join(sorted(s.Must("GET artifacts/list?path=odd&run_id="+run).Each("files", "path")), " ")))
	for _, path := range []string{"odd/a;b", "odd/100%"} {
		s.see("in a query", s.Must("GET /get-artifact?run_id="+run+"&path="+path).Body)
	}
}

var mainScript = regexp.MustCompile(`static-files/static/[^"]+\.js`)

func publicHeads(t *testing.T, s *side) {
	asset := mainScript.FindString(s.Must("GET /").Body)
	require.NotEmpty(t, asset)
	anonymous := rig.NewCaller(t, s.URL)
	for _, path := range []string{"/version", "/health", "/" + asset} {
		s.see(path, anonymous.Must("HEAD "+path))
	}
}

func malformedRequests(t *testing.T, s *side) {
	run := s.NewRun(s.NewExperiment("malformed"))
	before := s.revision(t)
	for _, line := range []string{
		`POST experiments/create {"name":123}`,
		`POST experiments/create {"name":"n","tags":"k"}`,
		`POST experiments/create {}`,
		`POST runs/delete {"run_id":31}`,
		`POST runs/delete {"run_id":{"a": [1.5]}}`,
		`POST runs/delete {"run_id":"` + strings.Repeat("0", 32) + `"}`,
		`POST runs/set-tag {"run_id":"` + run + `","value":"v"}`,
		`POST registered-models/rename {"name":true,"new_name":"n"}`,
		`GET runs/get`,
		`GET experiments/search?max_results=1&filter=a+OR+b`,
	} {
		s.seeOutcome(line)
	}
	if s.since3() { // MLflow 2 takes each digit for an ID.
		s.seeOutcome(`POST runs/search {"experiment_ids":"1"}`)
	}
	require.Equal(t, before, s.revision(t))

	for _, query := range []string{
		`{nothing}`, `{mlflowGetRun(nothing:1){run{info{runUuid}}}}`, `{mlflowGetRun(input:{runId:"` + run + `"}){nothing}}`,
		`{mlflowGetRun(input:{run_id:"x"}){run{info{runUuid}}}}`, `{...Nothing}`,
	} {
		body, err := jsontree.ParseResponse(s.Must(`POST /graphql {"query":` + strconv.Quote(query) + `}`).Body)
		require.NoError(t, err)
		require.NotEmpty(t, body.Get("errors").Items(), query)
		s.see(query, []any{body.Get("data").Kind(), body.Get("errors").Items()[0].Text()})
	}
}

func sdkScript(t *testing.T, s *side) {
	env := []string{"MLFLOW_TRACKING_URI=" + s.URL, "MLFLOW_HTTP_REQUEST_MAX_RETRIES=0"}
	if s.gate != nil {
		s.neighbour(t).NewRun("0") // Then no ID of team-a's is one that a bare server would have.
		env = append(env, "MLFLOW_TRACKING_TOKEN="+s.gate.Token(rig.AEditor))
	}
	for line := range strings.Lines(string(rig.RunPython(t, s.mlflow.Python, env, "testdata/no_experiment.py"))) {
		if !strings.Contains(line, "http://") { // The SDK prints links to its runs.
			s.see("the script", line)
		}
	}
}
