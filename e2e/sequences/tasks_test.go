package sequences

import (
	"slices"

	"github.com/mlgate/mlgate/e2e/rig"
)

// An action is what a team, or the operator for it, does in one step.
type action struct {
	name string
	// do reports false, having changed nothing, if the team has nothing to do it to.
	do func(*team) bool
}

// A task is a few actions in a row. After the first, each works on the team's newest objects.
type task []action

// handOver gives the rest of a task to the other team.
var handOver = action{name: "hand over"}

var (
	createExperiment  = action{"create an experiment", (*team).createExperiment}
	useDefault        = action{"log a run in experiment 0", (*team).useDefaultExperiment}
	renameExperiment  = action{"rename an experiment", (*team).renameExperiment}
	deleteExperiment  = action{"delete an experiment", (*team).deleteExperiment}
	restoreExperiment = action{"restore an experiment", (*team).restoreExperiment}

	logRun      = action{"log a run", (*team).logRun}
	logModel    = action{"log a model", (*team).logModel}
	logTrace    = action{"log a trace", (*team).logTrace}
	deleteEntry = action{"delete a run, logged model or trace", (*team).deleteEntry}
	restoreRun  = action{"restore a run", (*team).restoreRun}

	createDataset = action{"create a dataset", (*team).createDataset}
	deleteDataset = action{"delete a dataset", (*team).deleteDataset}

	uploadFile         = action{"upload a file", (*team).uploadFile}
	uploadNotes        = action{"upload into an experiment's folder", (*team).uploadNotes}
	deleteFiles        = action{"delete files", (*team).deleteFiles}
	deleteFolder       = action{"delete an experiment's folder", (*team).deleteFolder}
	deleteOldestFolder = action{"delete the oldest experiment's folder", (*team).deleteOldestFolder}

	register     = action{"register a version", (*team).registerVersion}
	copyVersion  = action{"copy a version", (*team).copyVersion}
	loadVersion  = action{"load a version", (*team).loadVersion}
	createPrompt = action{"create a prompt", (*team).createPrompt}
	renameModel  = action{"rename a model", (*team).renameModel}
	deleteModel  = action{"delete a model", (*team).deleteModel}

	setTags = action{"set tags", (*team).setTags}

	misspellName     = action{"misspell a model's name", (*team).misspellModelName}
	probeExperiment  = action{"try a foreign experiment", (*team).probeExperiment}
	probeEntry       = action{"try a foreign run, logged model or trace", (*team).probeEntry}
	probeModel       = action{"try a foreign model", (*team).probeModel}
	probeDataset     = action{"try a foreign dataset", (*team).probeDataset}
	probeFiles       = action{"try foreign files", (*team).probeFiles}
	probePastObjects = action{"try its own past objects", (*team).probePastObjects}

	collectGarbage = action{"mlflow gc", (*team).collectGarbage}
	restart        = action{"restart mlgate", (*team).restartGate}
	adoptPartly    = action{"mlgate adopt, stopped before its end", (*team).adoptPartly}
	adopt          = action{"mlgate adopt", (*team).adopt}
	undoAdoption   = action{"mlgate adopt --undo", (*team).undoAdoption}
)

// tasksFor returns the tasks of one round. They delete about as much as they create, so a
// step costs the same however long the sequence is.
func tasksFor(mlflow *rig.MLflow) []task {
	tasks := []task{
		{createExperiment, logRun, register, handOver, createExperiment, logTrace, deleteOldestFolder, handOver, deleteOldestFolder},
		{useDefault},
		{renameExperiment},
		{deleteExperiment},
		{deleteExperiment, restoreExperiment},
		{logModel, register, copyVersion},
		{deleteEntry},
		{deleteEntry},
		{logRun, deleteEntry, restoreRun},
		{uploadFile},
		{uploadNotes},
		{deleteFiles},
		{loadVersion},
		{createPrompt},
		{renameModel},
		{deleteModel},
		{deleteModel},
		{deleteModel},
		{setTags},
		{misspellName},
		{collectGarbage},
		{restart},
		// A project from its start to its end, and then the other team's next one.
		{
			createExperiment, logModel, register, logTrace, uploadNotes, deleteExperiment, collectGarbage,
			handOver, createExperiment, probeFiles, probeEntry, logRun, uploadNotes,
			handOver, probePastObjects, loadVersion,
			handOver, deleteFolder, deleteExperiment,
		},
	}
	probes := []task{{probeExperiment}, {probeEntry}, {probeEntry}, {probeModel}, {probeFiles}, {probeFiles}, {probePastObjects}}
	tasks = slices.Concat(tasks, probes, probes)
	for _, kind := range []kind{kindExperiment, kindRun, kindTrace, kindModel, kindVersion} {
		tasks = append(tasks, task{misspellTags(kind)})
	}
	if mlflow.Version != rig.MLflow2 {
		tasks = append(tasks, task{createDataset, misspellTags(kindDataset), handOver, probeDataset}, task{deleteDataset}, task{probeDataset})
	}
	if !mlflow.Workspaces {
		tasks = append(tasks, task{adoptPartly}, task{adoptPartly, adopt}, task{adopt}, task{adopt}, task{adopt}, task{undoAdoption})
	}
	return tasks
}
