// Package jobconfig checks configuration that MLflow executes on the server: serialized
// scorers, optimizer settings and issue-detection schedules.
//
// A job runs with the server's credentials and reads MLflow directly, so its configuration is
// all that mlgate can check. MLflow passes much of it on to other libraries as keyword
// arguments, and Python takes an object or a string where a list was meant. So each key must be
// on an allow-list, and its value must have the one shape that MLflow's own clients send.
//
// A wrong shape is a 400, and a key or value that is not allowed is a 403. The package does no
// I/O: it returns what a configuration refers to, for the caller to authorize.
package jobconfig

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
)

// References are the objects that a job will use because its configuration names them.
type References struct {
	TraceIDs []string
	// SecretIDs and Endpoints belong to the AI gateway. An endpoint's name is empty if the
	// configuration only chooses the gateway as its provider.
	SecretIDs, Endpoints []string
}

// Merge adds to r the IDs of other that it lacks, and one endpoint if it has none. It keeps short
// copies, so that the configuration, which may be large, can be freed.
func (r *References) Merge(other References) {
	r.TraceIDs, r.SecretIDs = union(r.TraceIDs, other.TraceIDs), union(r.SecretIDs, other.SecretIDs)
	if len(r.Endpoints) == 0 && len(other.Endpoints) > 0 {
		r.Endpoints = union(nil, other.Endpoints[:1])
	}
}

func union(ids, more []string) []string {
	const longerThanAnyID = 300
	for _, id := range more {
		ids = append(ids, strings.Clone(id[:min(len(id), longerThanAnyID)]))
	}
	slices.Sort(ids)
	return slices.Clone(slices.Compact(ids))
}

// Scorer checks a serialized scorer.
func Scorer(text string) (References, error) { return parse("scorer", scorer, text) }

// Optimizer checks the optimizer_config_json of a prompt optimization.
func Optimizer(text string) (References, error) {
	return parse("optimizer configuration", optimizer, text)
}

// Schedule checks the value of the experiment tag that schedules issue detection.
func Schedule(text string) (References, error) { return parse("schedule", schedule, text) }

// PromptModel checks the model configuration that is stored with a prompt, which an optimization
// job calls. Clients read it too, so all but the model's address is theirs to choose.
func PromptModel(text string) error {
	config, err := jsontree.Parse(text)
	if err != nil {
		return refusal.Invalid("The prompt's model configuration is not valid JSON: %v.", err)
	}
	if namesAddress(config.Get("provider").Text() + "/" + config.Get("model_name").Text()) {
		return refusal.Denied("The prompt's model configuration is not allowed: %s.", addressInName)
	}
	return nil
}

// LLMSetting checks one of the fields with which a request for issue detection chooses its LLM.
func LLMSetting(field, value string) (References, error) {
	return check("request", llmSettings, jsontree.NewObject(jsontree.Member{Key: field, Value: jsontree.NewString(value)}))
}

func parse(what string, allowed shape, text string) (References, error) {
	value, err := jsontree.Parse(text)
	if err != nil {
		return References{}, refusal.Invalid("The %s is not valid JSON: %v.", what, err)
	}
	return check(what, allowed, value)
}

func check(what string, allowed shape, value *jsontree.Value) (References, error) {
	var refs References
	v := allowed.check(value, &refs)
	if v == nil {
		return refs, nil
	}
	place := "The " + what
	if v.path != "" {
		place = fmt.Sprintf("In the %s, %.300q", what, strings.TrimPrefix(v.path, "."))
	}
	if v.forbidden {
		return References{}, refusal.Denied("%s is not allowed: %s.", place, v.reason)
	}
	return References{}, refusal.Invalid("%s must be %s.", place, v.reason)
}
