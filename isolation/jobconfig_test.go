package isolation_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

const plainJudge = `{"name":"old","instructions_judge_pydantic_data":{"instructions":"gateway:/x {{ outputs }}","model":"openai:/m"}}`

func judgeOf(model string) string {
	return fmt.Sprintf(`{"name":"j","instructions_judge_pydantic_data":{"instructions":"i","model":"%s"}}`, model)
}

func judgeRemembering(traceIDs string) string {
	return `{"name":"j","memory_augmented_judge_data":{"base_judge":` + plainJudge + `,"episodic_trace_ids":` + traceIDs + `}}`
}

func postInExperiment(path, format string, args ...any) string {
	return "POST /api/3.0/mlflow/" + path + ` {"experiment_id":"1",` + fmt.Sprintf(format, args...) + "}"
}

func optimizeWith(format string, args ...any) string {
	return postInExperiment("prompt-optimization/jobs", `"source_prompt_uri":"prompts:/greet/1","config":{`+format+`}`, args...)
}

// passes checks that a request reaches MLflow.
func passes(w *world, request string) {
	w.t.Helper()
	response := w.do(request)
	assert.Equal(w.t, http.StatusOK, response.Code, "%s: %s", request, response.Body)
	assert.NotNil(w.t, w.passed, request)
}

func TestScorersAreCheckedOnEveryRoute(t *testing.T) {
	for path, fields := range map[string]string{
		"scorers/register":      `"name":"j","serialized_scorer":%q`,
		"scorer/invoke":         `"trace_ids":["tr-own"],"serialized_scorer":%q`,
		"genai/evaluate/invoke": `"trace_ids":["tr-own"],"serialized_scorers":["{}",%q]`,
	} {
		t.Run(path, func(t *testing.T) {
			w := newWorld(t, isolation.Config{})
			send := func(scorer string) string { return postInExperiment(path, fields, scorer) }
			passes(w, send(plainJudge))
			passes(w, send(judgeRemembering(`["tr-own","tr-deleted"]`)))
			w.refuses(send(judgeRemembering(`{"`+theirTrace+`":0}`)), http.StatusBadRequest, "episodic_trace_ids")
			w.refuses(send(judgeRemembering(`["tr-own","`+theirTrace+`"]`)), http.StatusBadRequest, "cannot be used")
			w.refuses(send(judgeRemembering(`["`+theirTrace+`?"]`)), http.StatusBadRequest, "cannot be used")
			w.refuses(send(judgeOf(`G\u0061teway:/x`)), http.StatusForbidden, "workspaces mode")
			w.refuses(send(`{"call_source":"import os"}`), http.StatusForbidden, "holds code")
		})
	}
}

func TestOptimizerConfigIsChecked(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	send := func(config string) string { return optimizeWith(`"optimizer_config_json":%q`, config) }
	passes(w, send(`{"reflection_model":"openai:/m","gepa_kwargs":{"seed":1}}`))
	w.refuses(send(`{"gepa_kwargs":{"run_dir":"artifacts/1"}}`), http.StatusForbidden, "gepa_kwargs.run_dir")
	w.refuses(send(`{"reflection_model":"gateway:/e"}`), http.StatusForbidden, "workspaces mode")
}

func TestIssueDetectionIsChecked(t *testing.T) {
	schedule := func(model string) string {
		return fmt.Sprintf(`POST experiments/set-experiment-tag {"experiment_id":"1","key":"mlflow.issueDetection.schedule","value":%q}`,
			`{"version":1,"cadence":"daily","model":{`+model+`}}`)
	}
	invoke := func(model string) string {
		return postInExperiment("issues/invoke", `"trace_ids":["tr-own"],%s`, model)
	}
	for name, send := range map[string]func(string) string{"on a schedule": schedule, "at once": invoke} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, isolation.Config{})
			passes(w, send(`"provider":"openai","model":"m"`))
			w.refuses(send(`"provider":"huggingface","model":"https://elsewhere.test"`), http.StatusForbidden, "URL")
			for _, model := range []string{`"secretId":"s"`, `"endpointName":"e"`, `"provider":"Gateway","model":"e"`} {
				w.refuses(send(model), http.StatusForbidden, "workspaces mode")
			}

			w = newWorld(t, isolation.Config{Mode: isolation.Workspaces})
			passes(w, send(`"endpointName":"e"`))
			w.refuses(send(`"secretId":"s-theirs"`), http.StatusNotFound, "s-theirs")
			w.permissions = []string{"get experiments", "update experiments"}
			w.refuses(send(`"endpointName":"e"`), http.StatusForbidden, "may not create gatewayendpoints/use")
		})
	}
}

// storeScorer makes lookups find the scorer "old" in experiment 1, with the ID "s-old".
func storeScorer(t *testing.T, versions ...string) {
	var list string
	for i, scorer := range versions {
		list += fmt.Sprintf(`,{"scorer_id":"s-old","experiment_id":1,"scorer_name":"old","scorer_version":%d,"serialized_scorer":%q}`, i+1, scorer)
	}
	for _, address := range []string{"/api/3.0/mlflow/scorers/versions?experiment_id=1&name=old", "/api/3.0/mlflow/scorers/list"} {
		stored[address] = `{"scorers":[` + list[1:] + `]}`
		t.Cleanup(func() { delete(stored, address) })
	}
}

func TestRegisteredScorersAreCheckedBeforeTheyRun(t *testing.T) {
	const onlineConfig = `PUT /api/3.0/mlflow/scorers/online-config {"experiment_id":"1","name":"old","sample_rate":%s}`
	evaluate := func(versions string) string {
		return postInExperiment("genai/evaluate/invoke", `"trace_ids":["tr-own"],"serialized_scorers":[%q],"scorer_versions":%s`, plainJudge, versions)
	}
	const guardrail = `POST /api/3.0/mlflow/gateway/guardrails/create {"name":"g","scorer_id":%q,"scorer_version":1}`
	prying := judgeRemembering(`{"` + theirTrace + `":0}`)

	for name, request := range map[string]string{
		"invoke":         postInExperiment("scorer/invoke", `"trace_ids":["tr-own"],"serialized_scorer":"{}","scorer_name":"old","scorer_version":1`),
		"evaluate":       evaluate("[1]"),
		"optimize":       optimizeWith(`"scorers":["Safety","old"]`),
		"score online":   fmt.Sprintf(onlineConfig, "0.5"),
		"a rate as text": fmt.Sprintf(onlineConfig, `"0.5"`),
		"guardrail":      fmt.Sprintf(guardrail, "s-old"),
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, isolation.Config{})
			if name == "guardrail" {
				w = newWorld(t, isolation.Config{Mode: isolation.Workspaces})
			}
			storeScorer(t, plainJudge, plainJudge)
			passes(w, request)
			storeScorer(t, prying, plainJudge)
			w.refuses(request, http.StatusForbidden, `Version 1 of the scorer "old"`)
		})
	}
	t.Run("with their references", func(t *testing.T) {
		storeScorer(t, judgeRemembering(`["`+theirTrace+`"]`))
		newWorld(t, isolation.Config{}).refuses(evaluate("[1]"), http.StatusBadRequest, "cannot be used")
	})
	t.Run("a guardrail's scorer must exist", func(t *testing.T) {
		storeScorer(t, prying)
		newWorld(t, isolation.Config{Mode: isolation.Workspaces}).refuses(fmt.Sprintf(guardrail, "S-OLD"), http.StatusNotFound, "S-OLD")
	})
	t.Run("but not before they are read, stopped or deleted", func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		storeScorer(t, prying)
		passes(w, "GET /api/3.0/mlflow/scorers/get?experiment_id=1&name=old")
		passes(w, "GET /api/3.0/mlflow/scorers/versions?experiment_id=1&name=old")
		passes(w, fmt.Sprintf(onlineConfig, "0.0"))
		passes(w, evaluate("[null]"))
		passes(w, `DELETE /api/3.0/mlflow/scorers/delete {"experiment_id":"1","name":"old"}`)
	})
}

func TestAPromptsModelCannotBeAnAddress(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for _, request := range []string{
		`POST model-versions/set-tag {"name":"greet","version":"1","key":"_mlflow_prompt_model_config","value":%q}`,
		`POST model-versions/create {"name":"greet","source":"dummy-source","tags":[{"key":"_mlflow_prompt_model_config","value":%q}]}`,
	} {
		for _, config := range []string{
			`{"provider":"huggingface","model_name":"https://host/m"}`, `{"provider":"huggingface/https:","model_name":"/host"}`,
		} {
			w.refuses(fmt.Sprintf(request, config), http.StatusForbidden, "a URL or path")
		}
		const usual = `{"provider":"openai","model_name":"gpt-4o (EU)","temperature":0.2,"extra_params":{"api_base":"https://host"}}`
		assert.Equal(t, http.StatusOK, w.do(fmt.Sprintf(request, usual)).Code)
	}
}
