package routes

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// cases are what one request with one swap cannot show.
var cases = []struct {
	name  string
	where func(*site) bool
	run   func(*testing.T, *site)
}{
	{"without the gate the checks fail", byTags, checksCanFail},
	{"permissions on named objects", firstOrSlow, namedPermissionsHold},
	{"the artifact root is closed", everywhere, artifactRootIsClosed},
	{"sources outside the namespace are refused", everywhere, foreignSourcesAreRefused},
	{"another team's upload cannot be ended", everywhere, uploadsStayApart},
	{"presigned URLs work as given", latest, presignedURLsWork},
	{"experiment 0 is each team's own", everywhere, defaultExperimentsStayApart},
	{"a run shows only the team's versions", byTags, runShowsOwnVersions},
	{"a run's dataset is the team's own", latest, runDatasetsStayApart},
	{"known limit: older versions share a run's dataset", older, runDatasetsAreShared},
	{"tags cannot move a trace's files", everywhere, traceFilesStayPut},
	{"a prompt-lab run takes no tags", everywhere, promptLabTakesNoTags},
	{"spans land in their namespace", since3, spansLandInTheirNamespace},
	{"a started trace cannot take an assessment", since3, assessmentsCannotBeTaken},
	{"a started trace cannot revive an assessment", since3, assessmentsCannotBeRevived},
	{"a started trace cannot assess another", since3, assessmentsStayOnTheirTrace},
	{"issues are searched by experiment", latestByTags, issuesNeedAnExperiment},
	{"jobs cannot use the gateway", latestByTags, jobsCannotUseGateway},
	{"a stream's first event arrives early", inWorkspaces, firstEventArrivesEarly},
	{"the default workspace is closed", inWorkspaces, defaultWorkspaceIsClosed},
	{"paths cannot name another workspace", inWorkspaces, pathsStayInWorkspace},
	{"a version makes a parent of its own", inWorkspaces, versionsMakeOwnParents},
	{"webhooks hear only their own workspace", inWorkspaces, webhooksStayApart},
	{"webhooks are closed until allowed", inWorkspaces, webhooksNeedAllowing},
	{"global budgets stay unseen", inWorkspaces, globalBudgetsStayUnseen},
	{"a writer cannot change what is protected", firstOrSlow, protectedAliasesHold},
}

// firstOrSlow is for the cases that send every row again.
func firstOrSlow(s *site) bool { return s.setup == setups[0] || rig.Slow }

// refused checks that our team's request is refused, and neither changes nor reveals anything.
func (s *site) refused(t *testing.T, rowName, fields string) response {
	t.Helper()
	r := s.ours.request(t, rowName, fields)
	got := s.unchangedBy(t, r)
	assert.Equalf(t, 4, got.status/100, "%v\ngot %v", r, got)
	assert.Emptyf(t, s.theirs.revealedBy(r, got), "%v\ngot %v", r, got)
	return got
}

func checksCanFail(t *testing.T, s *site) {
	direct := func(row, fields string) (request, response) {
		r := request{row: table.Named(row), fields: s.theirs.fill(t, fields), direct: true}
		return r, s.send(t, r)
	}
	assert.Contains(t, s.theirs.revealedBy(direct("GET 2.0/mlflow/runs/get", `{"run_id":"<run>"}`)), s.theirs.mark())
	assert.Contains(t, s.theirs.revealedBy(direct("GET 2.0/mlflow-artifacts/artifacts", `{"path":"<experiment>"}`)), s.theirs.thing(t, "run"))
	for _, change := range []step{
		{"POST 2.0/mlflow/runs/set-tag", `{"run_id":"<run>","key":"new","value":"a row is inserted"}`},
		{"POST 2.0/mlflow/runs/set-tag", `{"run_id":"<run>","key":"new","value":"it is then updated"}`},
		{"POST 2.0/mlflow/runs/delete-tag", `{"run_id":"<run>","key":"new"}`},
		{putFile, `{"{artifact_path}":"<runFolder>/<name>","body":"b"}`},
	} {
		before := s.state(t)
		direct(change.row, change.fields)
		assert.NotEqual(t, before, s.state(t), change)
	}
}

func defaultExperimentsStayApart(t *testing.T, s *site) {
	ours := s.ours.must(t, "POST 2.0/mlflow/runs/create", `{"experiment_id":"0"}`)
	theirs := s.theirs.must(t, "POST 2.0/mlflow/runs/create", `{"experiment_id":"0"}`)
	found := s.ours.must(t, "POST 2.0/mlflow/runs/search", `{"experiment_ids":["0"]}`).at("runs.info.run_id")
	assert.Contains(t, found, ours.at("run.info.run_id")[0])
	assert.NotContains(t, found, theirs.at("run.info.run_id")[0])
}

// Data from before the gate may have a version of one team that names a run of another.
func runShowsOwnVersions(t *testing.T, s *site) {
	made := s.send(t, request{row: table.Named(createVersion), direct: true, fields: s.theirs.fill(t,
		`{"name":"team-b.<model>","source":"<place>","run_id":"`+s.ours.thing(t, "run")+`","description":"<mark>"}`)})
	require.True(t, made.succeeded(), made)
	got := s.ours.must(t, "POST /graphql", `{"query":"{mlflowGetRun(input:{runId:\"<run>\"}){run{modelVersions{name description}}}}"}`)
	assert.Contains(t, got.body, s.ours.thing(t, "model"))
	assert.Empty(t, s.theirs.revealedBy(request{}, got))
}

func runDatasetsStayApart(t *testing.T, s *site) {
	assert.Equal(t, []string{s.theirs.mark(), s.ours.mark()}, s.sourcesOfSameDataset(t))
}

// These versions look for a dataset of the same name and digest in every experiment, and the
// gate does not prevent it. If this fails, the limit can go from the docs.
func runDatasetsAreShared(t *testing.T, s *site) {
	assert.Equal(t, []string{s.theirs.mark(), s.theirs.mark()}, s.sourcesOfSameDataset(t))
}

// sourcesOfSameDataset has their team and then ours log one name and digest, and returns the
// source that each reads back.
func (s *site) sourcesOfSameDataset(t *testing.T) (sources []string) {
	t.Helper()
	input := `"datasets":[{"dataset":{"name":"` + randomHex(8) + `","digest":"d","source_type":"local","source":"<mark>"}}]`
	for _, m := range []*team{s.theirs, s.ours} {
		run := m.must(t, "POST 2.0/mlflow/runs/create", `{}`).at("run.info.run_id")[0]
		m.must(t, "POST 2.0/mlflow/runs/log-inputs", `{"run_id":"`+run+`",`+input+`}`)
		got := m.must(t, "GET 2.0/mlflow/runs/get", `{"run_id":"`+run+`"}`)
		sources = append(sources, got.at("run.inputs.dataset_inputs.dataset.source")...)
	}
	return sources
}

// By tags, the gateway's secrets and endpoints belong to no namespace.
func jobsCannotUseGateway(t *testing.T, s *site) {
	const schedule = `"key":"mlflow.issueDetection.schedule","value":"{\"version\":1,\"cadence\":\"daily\",\"model\":`
	for _, step := range []step{
		{"POST 2.0/mlflow/experiments/set-experiment-tag", schedule + `{\"endpointName\":\"e\"}}"`},
		{"POST 2.0/mlflow/experiments/set-experiment-tag", schedule + `{\"provider\":\"openai\",\"model\":\"m\",\"secretId\":\"s\"}}"`},
		{"POST 3.0/mlflow/scorers/register", `"name":"n","serialized_scorer":"` + judge + `gateway:/e\"}}"`},
		{"POST 3.0/mlflow/issues/invoke", `"trace_ids":["<trace>"],"categories":["safety"],"provider":"openai","endpoint_name":"e"`},
		{"POST 3.0/mlflow/issues/invoke", `"trace_ids":["<trace>"],"categories":["safety"],"provider":"Gateway","model":"e"`},
	} {
		got := s.refused(t, step.row, s.ours.fill(t, `{"experiment_id":"<experiment>",`+step.fields+`}`))
		assert.Contains(t, got.body, "--enable-workspaces")
	}
}

// The gate does not check these tags, because MLflow stores none.
func promptLabTakesNoTags(t *testing.T, s *site) {
	r := s.ours.request(t, "POST 2.0/mlflow/runs/create-promptlab-run",
		s.ours.fill(t, `{`+promptLab+`,"tags":[{"key":"mlflow.user","value":"another"}]}`))
	assert.False(t, s.unchangedBy(t, r).succeeded())
}
