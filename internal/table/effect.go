package table

// An Effect is how a route can change what an alias or a stage serves.
type Effect string

// The effects on the registry.
const (
	SetsAlias      Effect = "sets an alias"
	RemovesAlias   Effect = "removes an alias"
	SetsStage      Effect = "moves a version to a stage"
	RemovesVersion Effect = "removes a version"
	// RemovesModel is also for a rename, after which the name serves nothing.
	RemovesModel Effect = "removes a model's name"
	// EditsVersionTag matters for prompts, whose text is in tags.
	EditsVersionTag Effect = "changes a version's tag"
)

// The effects on files.
const (
	WritesPath  Effect = "writes at an artifact path"
	DeletesPath Effect = "deletes at an artifact path"
	// WritesParts puts the last part of the field "path" in the folder at the artifact path.
	WritesParts Effect = "writes a file in parts"
	// WritesBelow writes at the field "path", below the files of the route's own object.
	WritesBelow Effect = "writes among its object's files"
	// DiscardsFiles leaves the files of the route's own object to "mlflow gc".
	DiscardsFiles Effect = "lets gc remove its files"
	// DiscardsJobRun is DiscardsFiles for the run of the route's job, which MLflow deletes with it.
	DiscardsJobRun Effect = "lets gc remove its run's files"
	// PlacesFiles chooses where MLflow itself will write.
	PlacesFiles Effect = "chooses where files go"
	// WritesNewRun has MLflow itself write, in a new folder of the route's experiment.
	WritesNewRun Effect = "writes the files of a new run"
	// AddsLoggedModel matters since the SDK takes runs:/RUN/NAME for the run's newest logged model of that name.
	AddsLoggedModel Effect = "adds a logged model to a run"
)

func (r Row) having(effect Effect) Row { r.Effect = effect; return r }
