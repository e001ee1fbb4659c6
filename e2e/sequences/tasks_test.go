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

// as returns a method of one of a team's roles as a function of the team.
func as[Role ~struct{ *team }](do func(Role) bool) func(*team) bool {
	return func(m *team) bool { return do(Role{m}) }
}

// A task is a few actions in a row. After the first, each works on the team's newest objects.
type task []action

// handOver gives the rest of a task to the other team.
var handOver = action{name: "hand over"}

var (
	createExperiment  = action{"create an experiment", as(experimentWork.createExperiment)}
	useDefault        = action{"log a run in experiment 0", as(experimentWork.useDefaultExperiment)}
	renameExperiment  = action{"rename an experiment", as(experimentWork.renameExperiment)}
	deleteExperiment  = action{"delete an experiment", as(experimentWork.deleteExperiment)}
	restoreExperiment = action{"restore an experiment", as(experimentWork.restoreExperiment)}

	logRun      = action{"log a run", as(entryWork.logRun)}
	logModel    = action{"log a model", as(entryWork.logModel)}
	logTrace    = action{"log a trace", as(entryWork.logTrace)}
	deleteEntry = action{"delete a run, logged model or trace", as(entryWork.deleteEntry)}
	restoreRun  = action{"restore a run", as(entryWork.restoreRun)}

	createDataset = action{"create a dataset", as(datasetWork.createDataset)}
	deleteDataset = action{"delete a dataset", as(datasetWork.deleteDataset)}

	uploadFile         = action{"upload a file", as(fileWork.uploadFile)}
	uploadNotes        = action{"upload into an experiment's folder", as(fileWork.uploadNotes)}
	deleteFiles        = action{"delete files", as(fileWork.deleteFiles)}
	deleteFolder       = action{"delete an experiment's folder", as(fileWork.deleteFolder)}
	deleteOldestFolder = action{"delete the oldest experiment's folder", as(fileWork.deleteOldestFolder)}

	register     = action{"register a version", as(registryWork.registerVersion)}
	copyVersion  = action{"copy a version", as(registryWork.copyVersion)}
	loadVersion  = action{"load a version", as(registryWork.loadVersion)}
	createPrompt = action{"create a prompt", as(registryWork.createPrompt)}
	renameModel  = action{"rename a model", as(registryWork.renameModel)}
	deleteModel  = action{"delete a model", as(registryWork.deleteModel)}

	setTags = action{"set tags", (*team).setTags}

	misspellName     = action{"misspell a model's name", as(registryWork.misspellModelName)}
	probeExperiment  = action{"try a foreign experiment", as(prober.probeExperiment)}
	probeEntry       = action{"try a foreign run, logged model or trace", as(prober.probeEntry)}
	probeModel       = action{"try a foreign model", as(prober.probeModel)}
	probeDataset     = action{"try a foreign dataset", as(prober.probeDataset)}
	probeFiles       = action{"try foreign files", as(prober.probeFiles)}
	probePastObjects = action{"try its own past objects", as(prober.probePastObjects)}

	collectGarbage = action{"mlflow gc", (*team).collectGarbage}
	restart        = action{"restart mlgate", as(adopter.restartGate)}
	adoptPartly    = action{"mlgate adopt, stopped before its end", as(adopter.adoptPartly)}
	adopt          = action{"mlgate adopt", as(adopter.adopt)}
	undoAdoption   = action{"mlgate adopt --undo", as(adopter.undoAdoption)}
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
