package isolation

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rewriteRound rewrites what p has planned. The namespace owns every target but those in
// missing, and its default experiment is 7.
func rewriteRound(w *rewriter, p *planner, missing string) {
	round := p.take()
	found, verdicts := resolution{defaultID: "7"}, make([]verdict, len(round.targets))
	for i, t := range round.targets {
		o := object{id: t.id}
		if t.id == defaultExperimentID {
			o.id = found.defaultID
		}
		if found.objects = append(found.objects, o); t.id != missing {
			verdicts[i] = allow
		}
	}
	w.rewrite(&round, found, verdicts)
}

func TestHowARequestIsRewritten(t *testing.T) {
	const clause = "tags.`mlflow.namespace` = 'a'"
	for _, c := range []struct {
		scheme                 scheme
		request, missing, want string
	}{
		{byTags, `POST runs/search {"experiment_ids":["0","02","3","0","3"]}`, "3", `{"experiment_ids":["7","2","2147483647","7","2147483647"]}`},
		{byTags, `POST runs/create {"user_id":"x","tags":[{"key":"mlflow.user","value":"x"}]}`, "",
			`{"experiment_id":"7","user_id":"ada","tags":[{"key":"mlflow.user","value":"ada"}]}`},
		{byTags, `POST registered-models/create {"name":"m"}`, "", `{"name":"a.m",` + tagged + `}`},
		{byWorkspace, `POST registered-models/create {"name":"m"}`, "", `{"name":"m"}`},
		{byTags, `POST /api/3.0/mlflow/datasets/create {"name":"d"}`, "", `{"name":"d","tags":"{\"mlflow.namespace\":\"a\"}"}`},
		{byTags, `POST model-versions/create {"name":"m","source":"models:/n/1"}`, "", `{"name":"a.m","source":"models:/a.n/1",` + tagged + `}`},
		{byTags, `POST experiments/search {}`, "", `{"filter":"` + clause + `"}`},
		{byTags, `POST experiments/search {"filter":"name LIKE 'x%'"}`, "", `{"filter":"` + clause + ` AND name LIKE 'a.x%'"}`},
		{byWorkspace, `POST experiments/search {"filter":"name LIKE 'x%'"}`, "", `{"filter":"name LIKE 'x%'"}`},
		{byTags, `GET model-versions/search {"filter":"name='m'"}`, "", `{"filter":"name = 'a.m' AND name='a.m'"}`},
		{byTags, `GET model-versions/search {"filter":"name='m'"}`, "a.m", `{"filter":"` + clause + ` AND name='a.m'"}`},
		{byTags, `POST registered-models/set-tag {"name":"m","key":"_mlflow_experiment_ids","value":",1,0,"}`, "",
			`{"name":"a.m","key":"_mlflow_experiment_ids","value":",1,7,"}`},
		{byTags, `PATCH logged-models/m-1/tags {"tags":[{"key":"mlflow.modelVersions","value":"[{\"name\":\"m\"}]"}]}`, "",
			`{"tags":[{"key":"mlflow.modelVersions","value":"[{\"name\":\"a.m\"}]"}]}`},
	} {
		p := newTestPlanner(t, c.scheme, c.request)
		w := &rewriter{setting: p.setting}
		for _, planRound := range []func() error{p.planObjects, p.planValues} {
			require.NoError(t, planRound(), c.request)
			rewriteRound(w, p, c.missing)
		}
		assert.JSONEq(t, c.want, string(p.msg.Fields.Bytes()), c.request)
	}
}

func TestHowAResponseIsRewritten(t *testing.T) {
	for _, c := range []struct{ request, body, missing, want string }{
		{"GET experiments/get", `{"experiment":{"name":"a.a.x","tags":[{"key":"mlflow.namespace","value":"a"},{"key":"mlgate.folder"}]}}`, "",
			`{"experiment":{"name":"a.x",` + tagged + `}}`},
		{"GET model-versions/search", `{"model_versions":[{"name":"a.m","source":"models:/a.n/1",` + tagged + `},{"name":"a.half",` + tagged + `}]}`, "a.half",
			`{"model_versions":[{"name":"m","source":"models:/n/1",` + tagged + `}]}`},
		{"GET /api/3.0/mlflow/scorers/list", `{"scorers":[{"experiment_id":1},{"experiment_id":2}]}`, "1", `{"scorers":[{"experiment_id":2}]}`},
	} {
		p, body := newTestPlanner(t, byTags, c.request), parseJSON(t, c.body)
		require.NoError(t, p.planResponse(body))
		rewriteRound(&rewriter{setting: p.setting}, p, c.missing)
		assert.JSONEq(t, c.want, string(body.Bytes()), c.request)
	}
}

func TestAnErrorSpeaksOfWhatTheClientSent(t *testing.T) {
	p := newTestPlanner(t, byTags, "GET registered-models/get?name=a.theirs")
	w := &rewriter{setting: p.setting}
	require.NoError(t, p.planObjects())
	rewriteRound(w, p, "a.a.theirs")
	sent := p.msg.Fields.Get("name").Text()
	require.Regexp(t, `^a\.[0-9a-f]{32}$`, sent)

	body := parseJSON(t, `{"message":"Model `+sent+` not found, nor a.other in data.csv"}`)
	require.NoError(t, w.rewriteError(p.row, p.msg, body))
	assert.Equal(t, "Model a.theirs not found, nor other in data.csv", body.Get("message").Text())
}
