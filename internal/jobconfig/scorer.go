package jobconfig

import "github.com/mlgate/mlgate/internal/jsontree"

// scorer lists the fields of MLflow's SerializedScorer.
var scorer = object{
	"name": text, "description": text, "aggregations": texts, "timeout": number,
	"is_session_level_scorer": boolean, "session_level": text,
	"mlflow_version": text, "serialization_version": number,

	"builtin_scorer_class":             builtinClass,
	"builtin_scorer_pydantic_data":     builtinScorer,
	"instructions_judge_pydantic_data": instructionsJudge,
	"third_party_scorer_data":          thirdPartyScorer,

	"call_source": code, "call_signature": code, "original_func_name": code,
}

// These kinds hold other scorers, and a variable's initializer cannot refer to the variable.
func init() {
	scorer["ensemble_scorer_data"] = object{"ensemble_fn": text, "scorers": listOf(scorer)}
	scorer["memory_augmented_judge_data"] = object{
		"base_judge": scorer, "episodic_trace_ids": listOf(textFunc(addTrace)),
		// A guideline's sources are written by an LLM, and are never fetched.
		"semantic_memory": listOf(object{"guideline_text": text, "source_trace_ids": listOf(scalar)}),
		"reflection_lm":   modelURI, "retrieval_k": number, "embedding_model": modelURI, "embedding_dim": number,
	}
}

var code = forbidden("a scorer that holds code could read every namespace on the shared server")

// MLflow 3.9 calls whatever has this name in its module of scorers, functions included.
var builtinClass = oneOf(
	"Completeness", "ConversationCompleteness", "ConversationalGuidelines", "ConversationalRoleAdherence",
	"ConversationalSafety", "ConversationalToolCallEfficiency", "Correctness", "Equivalence",
	"ExpectationsGuidelines", "Fluency", "Guidelines", "KnowledgeRetention", "PIIDetection", "RegexMatch",
	"RelevanceToQuery", "ResponseLength", "RetrievalGroundedness", "RetrievalRelevance", "RetrievalSufficiency",
	"Safety", "Summarization", "ToolCallCorrectness", "ToolCallEfficiency", "UserFrustration",
)

// builtinScorer lists the fields of all those classes. Each ignores the others'.
var builtinScorer = object{
	"name": text, "description": text, "aggregations": texts, "timeout": number, "session_level": text,
	"required_columns": texts, "instructions": text, "guidelines": textOrTexts,
	"model": modelURI, "model_api": text, "inference_params": llmParams,
	"extra_headers": mapOf(forbidden("a header could choose another workspace, or send the server's credentials elsewhere")),

	"should_exact_match": boolean, "should_consider_ordering": boolean,
	"pattern": text, "match_type": text, "case_insensitive": boolean,
	"pii_types": texts, "min_length": number, "max_length": number, "unit": text,
	"last_turn_scorer": object{"name": text, "description": text, "aggregations": texts, "timeout": number, "session_level": text},
}

var instructionsJudge = object{
	"instructions": text, "generate_rationale_first": boolean,
	"model": modelURI, "model_api": text, "inference_params": llmParams,
	"feedback_value_type": data, // A JSON schema, from which MLflow only picks a primitive type.
}

// MLflow imports the module, and calls its class with kwargs.
var thirdPartyScorer = object{
	"module": oneOf(
		"mlflow.genai.scorers.deepeval",
		"mlflow.genai.scorers.deepeval.scorers",
		"mlflow.genai.scorers.deepeval.scorers.agentic_metrics",
		"mlflow.genai.scorers.deepeval.scorers.conversational_metrics",
		"mlflow.genai.scorers.deepeval.scorers.rag_metrics",
		"mlflow.genai.scorers.deepeval.scorers.safety_metrics",
		"mlflow.genai.scorers.phoenix",
		"mlflow.genai.scorers.ragas",
		"mlflow.genai.scorers.ragas.scorers",
		"mlflow.genai.scorers.ragas.scorers.agentic_metrics",
		"mlflow.genai.scorers.ragas.scorers.comparison_metrics",
		"mlflow.genai.scorers.ragas.scorers.rag_metrics",
		"mlflow.genai.scorers.trulens",
		"mlflow.genai.scorers.trulens.scorers.agent_trace",
	),
	"class":       matching(`^[A-Z]\w*$`, "the name of a class"),
	"metric_name": matching(`^[A-Za-z]\w*$`, "the name of a metric"),
	"model":       modelURI,
	"kwargs": object{
		"threshold": number,
		// DeepEval
		"include_reason": boolean, "strict_mode": boolean, "model_kwargs": llmParams,
		"pattern": text, "ignore_case": boolean, "task": text, "role": text, "domain": text,
		"advice_types": texts, "relevant_topics": texts, "prompt_instructions": texts, "assessment_questions": texts,
		"n": number, "window_size": number, "truths_extraction_limit": number, "penalize_ambiguous_claims": boolean,
		"should_exact_match": boolean, "should_consider_ordering": boolean,
		// Ragas
		"name": text, "prompt": text, "definition": text, "rubrics": mapOf(text), "allowed_values": listOf(scalar),
		"mode": text, "strictness": number, "beta": number, "atomicity": text, "coverage": text, "rouge_type": text,
		"strict_order": boolean, "length_penalty": boolean, "coeff": number,
		"embeddings": forbidden("only the default embeddings can be serialized"),
		// TruLens
		"completion_kwargs": llmParams,
	},
}

func addTrace(id string, refs *References) *violation {
	refs.TraceIDs = append(refs.TraceIDs, id)
	return nil
}

// ScorerName returns the name in a serialized scorer, or "" if it has none.
func ScorerName(text string) string {
	value, err := jsontree.Parse(text)
	if err != nil {
		return ""
	}
	return value.Get("name").Text()
}
