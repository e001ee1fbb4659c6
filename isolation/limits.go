package isolation

import (
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// Limits on what mlgate reads and rewrites. Each is above what MLflow itself takes.
const (
	// maxIDs is how many different objects one request can make mlgate look up.
	maxIDs = 10_000
	// maxIDLength is the longest ID that can name anything.
	maxIDLength = 256
	// maxNameBytes is for an ID, a name, a path, a URI or a tag's key.
	maxNameBytes = 4 << 10
	// maxFilterBytes is also for the value of a tag that is rewritten.
	maxFilterBytes = 64 << 10
	// maxJobConfigBytes is for a serialized scorer or an optimizer's settings.
	maxJobConfigBytes = 4 << 20
)

func checkIDCount(n int) error {
	if n > maxIDs {
		return refusal.Invalid("The request is over mlgate's limit of %d different IDs. Send it in parts.", maxIDs)
	}
	return nil
}

func checkLength(kind table.Kind, field, text string) error {
	limit := maxNameBytes
	switch kind {
	case table.Filter, table.Tags:
		limit = maxFilterBytes
	case table.Scorer, table.OptimizerConfig:
		limit = maxJobConfigBytes
	}
	if len(text) > limit {
		return refusal.TooLarge("The value of %q is over mlgate's limit of %d bytes.", field, limit)
	}
	return nil
}
