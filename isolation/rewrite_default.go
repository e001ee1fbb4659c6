package isolation

import (
	"io"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// Each namespace has a default experiment with an ID of its own. Clients that choose no experiment
// send 0 and compare it with what they get back, so they are shown 0 too.

var (
	experimentKeys = []string{"experiment_id", "experiment_ids", "experimentId", "experimentIds"}
	// Below these, users choose the keys.
	userKeys = []string{"tags", "metadata", "trace_metadata", "value", "spans", "result", "server_json"}
)

// showingDefault returns a writer for a JSON response, which shows the experiment id as 0.
func showingDefault(w io.Writer, id string) io.Writer {
	if id == "" || id == defaultExperimentID {
		return w
	}
	return &jsontree.Replacer{To: w, Old: id, New: defaultExperimentID, Keys: experimentKeys, Skip: userKeys}
}

var experimentInMessage = regexp.MustCompile(`(?i)\b(experiment(?: with)?(?:[ _]id)?[ =:'(]{1,3})(\d+)\b`)

func showDefaultInMessage(message, id string) string {
	if id == "" {
		return message
	}
	return experimentInMessage.ReplaceAllStringFunc(message, func(found string) string {
		if parts := experimentInMessage.FindStringSubmatch(found); parts[2] == id {
			return parts[1] + defaultExperimentID
		}
		return found
	})
}

// promptExperimentsTag lists, as ",1,2,", the experiments that show a prompt.
const promptExperimentsTag = "_mlflow_experiment_ids"

const listedDefault = "," + defaultExperimentID + ","

func listsDefaultExperiment(ids string) bool { return strings.Contains(ids, listedDefault) }

// storeListedDefault puts id in place of 0 in a value of promptExperimentsTag, or in a pattern for one.
func storeListedDefault(ids, id string) string {
	if id != defaultExperimentID && strings.Contains(ids, ","+id+",") { // A client may know it by both.
		return strings.ReplaceAll(ids, listedDefault, ",")
	}
	return strings.ReplaceAll(ids, listedDefault, ","+id+",")
}

func showListedDefault(ids, id string) string {
	return strings.ReplaceAll(ids, ","+id+",", listedDefault)
}

// promptExperiments returns the value of promptExperimentsTag in an object of a response, or nil.
func promptExperiments(kind table.Kind, stored *jsontree.Value) *jsontree.Value {
	if kind != table.Model {
		return nil
	}
	return storedTags(stored).get(promptExperimentsTag)
}
