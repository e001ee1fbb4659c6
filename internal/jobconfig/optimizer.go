package jobconfig

import "github.com/mlgate/mlgate/internal/jsontree"

// optimizer lists the settings of both of MLflow's optimizers. Each ignores the other's, so the
// check need not rely on how MLflow reads the request's optimizer_type.
var optimizer = object{
	"reflection_model": modelURI,
	// GEPA
	"max_metric_calls": number, "display_progress_bar": boolean, "gepa_kwargs": gepaKwargs,
	// MetaPrompt
	"guidelines": text, "lm_kwargs": llmParams,
}

// gepaKwargs are the arguments of gepa.optimize that only steer its search. Of the others,
// run_dir is a folder that it unpickles a file from, and several choose where it logs to.
var gepaKwargs = object{
	"candidate_selection_strategy": text, "frontier_type": text, "module_selector": text, "batch_sampler": text,
	"val_evaluation_policy": text, "acceptance_criterion": text,
	"skip_perfect_score": boolean, "perfect_score": number, "seed": number,
	"use_merge": boolean, "max_merge_invocations": number, "merge_val_overlap_floor": number,
	"reflection_minibatch_size": number, "max_reflection_cost": number, "reflection_lm_kwargs": llmParams,
	"reflection_prompt_template": ifKind(jsontree.Object, mapOf(text), text),
	"track_best_outputs":         boolean, "cache_evaluation": boolean, "raise_on_exception": boolean,
}
