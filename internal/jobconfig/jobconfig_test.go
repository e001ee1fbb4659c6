package jobconfig_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/refusal"
)

type parser = func(string) (jobconfig.References, error)

func judge(fields string) string   { return `{"instructions_judge_pydantic_data":{` + fields + `}}` }
func builtin(fields string) string { return `{"builtin_scorer_pydantic_data":{` + fields + `}}` }
func aligned(fields string) string { return `{"memory_augmented_judge_data":{` + fields + `}}` }
func library(fields string) string { return `{"third_party_scorer_data":{` + fields + `}}` }
func ensemble(list string) string  { return `{"ensemble_scorer_data":{"scorers":` + list + `}}` }

var accepted = []struct {
	name  string
	parse parser
	text  string
	want  jobconfig.References
}{
	{
		"references at any depth", jobconfig.Scorer,
		ensemble(`[` + judge(`"model":"gateway://a"`) + `,` + aligned(`"base_judge":`+builtin(`"model":"GATEWAY:/b"`)+
			`,"episodic_trace_ids":["tr-1","tr-\u0032"],"reflection_lm":"gateway:/c","embedding_model":"gateway:/d"`) + `,` +
			library(`"model":"gateway:/e"`) + `]`),
		jobconfig.References{TraceIDs: []string{"tr-1", "tr-2"}, Endpoints: []string{"a", "b", "c", "d", "e"}},
	},
	{
		"data that looks like configuration", jobconfig.Scorer,
		judge(`"instructions":"gateway:/x https://a.test","feedback_value_type":{"properties":{"call_source":"x","model":"gateway:/x"}}`),
		jobconfig.References{},
	},
	{
		"a guideline's sources", jobconfig.Scorer,
		aligned(`"semantic_memory":[{"guideline_text":"g","source_trace_ids":["tr-1",2]}]`), jobconfig.References{},
	},
	{"no headers", jobconfig.Scorer, builtin(`"extra_headers":{}`), jobconfig.References{}},
	{
		"GEPA", jobconfig.Optimizer,
		`{"reflection_model":"gateway:/e","max_metric_calls":300,"gepa_kwargs":{"use_merge":true,"reflection_prompt_template":{"p":"t"}}}`,
		jobconfig.References{Endpoints: []string{"e"}},
	},
	{
		"MetaPrompt", jobconfig.Optimizer,
		`{"reflection_model":"openai:/m","guidelines":"Be brief.","lm_kwargs":{"temperature":1.0,"max_tokens":4096}}`, jobconfig.References{},
	},
	{
		"a schedule's references", jobconfig.Schedule, `{"model":{"provider":"gateway","model":"m","endpointName":"e","secretId":"s-1"}}`,
		jobconfig.References{SecretIDs: []string{"s-1"}, Endpoints: []string{"", "e"}},
	},
	{"empty references", jobconfig.Schedule, `{"model":{"endpointName":"","secretId":""}}`, jobconfig.References{}},
}

func TestAccepted(t *testing.T) {
	for _, tt := range accepted {
		t.Run(tt.name, func(t *testing.T) {
			got, err := tt.parse(tt.text)
			require.NoError(t, err)
			assert.Equal(t, tt.want, got)
		})
	}
}

const (
	invalid   = http.StatusBadRequest
	forbidden = http.StatusForbidden
)

var refused = []struct {
	parse  parser
	text   string
	status int
	words  string
}{
	{jobconfig.Scorer, `{`, invalid, "The scorer is not valid JSON"},
	{jobconfig.Scorer, `{"call_source":null,"call_\u0073ource":"x"}`, invalid, "given twice"},
	{jobconfig.Scorer, `"{\"call_source\":\"x\"}"`, invalid, "The scorer must be an object."},
	{jobconfig.Scorer, strings.Repeat(`{"ensemble_scorer_data":{"scorers":[`, 40), invalid, "nested deeper"},

	// Shapes that Python would iterate over, or make a dict of.
	{jobconfig.Scorer, aligned(`"episodic_trace_ids":{"tr-1":0}`), invalid, `"memory_augmented_judge_data.episodic_trace_ids" must be a list.`},
	{jobconfig.Scorer, aligned(`"episodic_trace_ids":"12"`), invalid, "must be a list"},
	{jobconfig.Scorer, aligned(`"episodic_trace_ids":[["tr-1"]]`), invalid, `ids[0]" must be a string`},
	{jobconfig.Scorer, aligned(`"episodic_trace_ids":["tr-1",12]`), invalid, `ids[1]" must be a string`},
	{jobconfig.Scorer, aligned(`"base_judge":"{}"`), invalid, "must be an object"},
	{jobconfig.Scorer, judge(`"inference_params":[["api_base","x"]]`), invalid, "must be an object"},
	{jobconfig.Scorer, judge(`"inference_params":{"temperature":{"api_base":"x"}}`), invalid, "must be a number"},
	{jobconfig.Scorer, builtin(`"extra_headers":[["Host","x"]]`), invalid, "must be an object"},
	{jobconfig.Scorer, ensemble(`[null]`), invalid, `scorers[0]" must be an object`},
	{jobconfig.Optimizer, `{"gepa_kwargs":[["run_dir","x"]]}`, invalid, "must be an object"},
	{jobconfig.Schedule, `{"model":"gateway:/e"}`, invalid, "must be an object"},

	// Code, and names that MLflow would import or call.
	{jobconfig.Scorer, ensemble(`[` + aligned(`"base_judge":{"call_source":"x"}`) + `]`), forbidden, "base_judge.call_source"},
	{jobconfig.Scorer, `{"call_signature":"(a=exit())"}`, forbidden, "holds code"},
	{jobconfig.Scorer, `{"builtin_scorer_class":"invoke_judge_model"}`, forbidden, "invoke_judge_model"},
	{jobconfig.Scorer, library(`"module":"os"`), forbidden, `"os" is not on`},
	{jobconfig.Scorer, library(`"class":"get_scorer"`), invalid, "name of a class"},
	{jobconfig.Scorer, library(`"metric_name":"a.B"`), invalid, "name of a metric"},

	// Keys that are passed on to other libraries.
	{jobconfig.Scorer, `{"new_kind":null}`, forbidden, `In the scorer, "new_kind" is not allowed`},
	{jobconfig.Scorer, judge(`"base_url":"x"`), forbidden, "base_url"},
	{jobconfig.Scorer, judge(`"inference_params":{"api_base":"x"}`), forbidden, "inference_params.api_base"},
	{jobconfig.Scorer, judge(`"inference_params":{"model":"x"}`), forbidden, "inference_params.model"},
	{jobconfig.Scorer, judge(`"inference_params":{"aws_region_name":"a.test/"}`), invalid, "name of a region"},
	{jobconfig.Scorer, builtin(`"extra_headers":{"X-MLFLOW-WORKSPACE":"team-b"}`), forbidden, "extra_headers"},
	{jobconfig.Scorer, builtin(`"last_turn_scorer":{"model":"x"}`), forbidden, "last_turn_scorer.model"},
	{jobconfig.Scorer, library(`"kwargs":{"model":"gateway:/e"}`), forbidden, "kwargs.model"},
	{jobconfig.Scorer, library(`"kwargs":{"completion_kwargs":{"api_key":"x"}}`), forbidden, "completion_kwargs.api_key"},
	{jobconfig.Optimizer, `{"gepa_kwargs":{"run_dir":"x"}}`, forbidden, "gepa_kwargs.run_dir"},
	{jobconfig.Optimizer, `{"gepa_kwargs":{"mlflow_experiment_name":"team-b.x"}}`, forbidden, "mlflow_experiment_name"},
	{jobconfig.Optimizer, `{"gepa_kwargs":{"reflection_lm_kwargs":{"api_base":"x"}}}`, forbidden, "api_base"},
	{jobconfig.Optimizer, `{"lm_kwargs":{"extra_headers":{}}}`, forbidden, "lm_kwargs.extra_headers"},
	{jobconfig.Schedule, `{"model":{"secret_id":"s"}}`, forbidden, "model.secret_id"},
	{jobconfig.Schedule, `{"model":{"provider":"gateway:/e","model":"m"}}`, invalid, "provider name"},
}

func TestRefused(t *testing.T) {
	for _, tt := range refused {
		refs, err := tt.parse(tt.text)
		require.ErrorContains(t, err, tt.words, tt.text)
		assert.Equal(t, tt.status, refusal.From(err).Status, tt.text)
		assert.Zero(t, refs, tt.text)
	}
}

func TestModelURIs(t *testing.T) {
	for uri, want := range map[string]int{
		"":                                http.StatusOK,
		"databricks":                      http.StatusOK,
		"openai://gpt-4.1":                http.StatusOK,
		"openai:/ft:gpt-4o:my-org::a1":    http.StatusOK,
		"vertex_ai:/claude-sonnet-4@2025": http.StatusOK,
		"ollama:/hf.co/org/model:Q4_K":    http.StatusOK,
		"bedrock:/converse/arn:aws:bedrock:us-east-1:1:inference-profile/us.m-v1:0": http.StatusOK,

		"huggingface:/https://a.test":           forbidden,
		"litellm:/oobabooga/http://a.test":      forbidden,
		"azure:/../../files":                    forbidden,
		"bedrock:/arn:aws:bedrock:a.test/:1:m":  forbidden,
		"gemini:/m?key=":                        invalid,
		"gemini:/%2e%2e/files":                  invalid,
		"gateway :/e":                           invalid,
		"huggingface/https://a.test/v1/chat:/m": invalid,
	} {
		got := http.StatusOK
		if _, err := jobconfig.Scorer(judge(fmt.Sprintf(`"model":%q`, uri))); err != nil {
			got = refusal.From(err).Status
		}
		assert.Equal(t, want, got, uri)
	}
}

// The samples have the shapes that the UI's bundle builds, in MLflow 3.9.0 and 3.18.2. The SDK's
// are derived from the installed package, in e2e/jobs.
func TestWhatTheUISends(t *testing.T) {
	const (
		head       = `{"mlflow_version":"3.3.2+ui","serialization_version":1,"is_session_level_scorer":false,"name":"j",`
		judgeTyped = head + `"aggregations":[],"builtin_scorer_class":null,"builtin_scorer_pydantic_data":null,"call_source":null,` +
			`"call_signature":null,"original_func_name":null,"instructions_judge_pydantic_data":{"instructions":"{{ trace }}",` +
			`"model":"openai:/gpt-4.1-mini","feedback_value_type":%s}}`
		template = head + `"builtin_scorer_class":%q,"builtin_scorer_pydantic_data":{"name":"j","required_columns":["outputs","inputs"]%s}}`
		schedule = `{"version":1,"cadence":%s,"timezone":"Europe/Paris","paused":false,"fireTime":"09:00","weekday":0%s}`
	)
	for _, scorer := range []string{
		fmt.Sprintf(judgeTyped, `{"type":"boolean"}`),
		fmt.Sprintf(judgeTyped, `{"type":"string","enum":["good","bad"]}`),
		fmt.Sprintf(judgeTyped, `{"type":"object","additionalProperties":{"type":"integer"}}`),
		fmt.Sprintf(judgeTyped, `{"type":"array","items":{"type":"string"}}`),
		fmt.Sprintf(template, "Safety", ""),
		fmt.Sprintf(template, "KnowledgeRetention", `,"model":"gateway:/e"`),
		fmt.Sprintf(template, "Guidelines", `,"guidelines":["Be polite."],"model":"gateway:/e"`),
		head + `"memory_augmented_judge_data":{"base_judge":` + fmt.Sprintf(judgeTyped, "null") + `,"semantic_memory":[]}}`,
		`{"name":"guardrail","instructions_judge_pydantic_data":{"instructions":"{{ inputs }}",` +
			`"feedback_value_type":{"type":"string","enum":["yes","no"]},"model":"gateway:/e"}}`,
	} {
		_, err := jobconfig.Scorer(scorer)
		assert.NoError(t, err, scorer)
	}
	for _, text := range []string{
		fmt.Sprintf(schedule, "null", ""),
		fmt.Sprintf(schedule, `"daily"`, `,"model":{"endpointName":"e"}`),
		fmt.Sprintf(schedule, `"weekly"`, `,"model":{"provider":"openai","model":"gpt-5-mini","secretId":"s-1"}`),
	} {
		_, err := jobconfig.Schedule(text)
		assert.NoError(t, err, text)
	}
}

func FuzzParse(f *testing.F) {
	for _, tt := range accepted {
		f.Add(tt.text)
	}
	for _, tt := range refused {
		f.Add(tt.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, parse := range []parser{jobconfig.Scorer, jobconfig.Optimizer, jobconfig.Schedule} {
			if refs, err := parse(text); err != nil {
				assert.Contains(t, []int{invalid, forbidden}, refusal.From(err).Status)
				assert.Zero(t, refs)
			}
		}
	})
}
