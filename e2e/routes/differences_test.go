package routes

// A knownDifference is a way in which mlgate answers otherwise than MLflow, on purpose. Its title
// is that of a row in docs/isolation.md, which has the reason.
type knownDifference struct {
	title  string
	covers func(comparison) bool
}

var knownDifferences = []knownDifference{}
