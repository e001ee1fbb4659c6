package sequences

import (
	"cmp"
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	seedFlag   = flag.Uint64("seed", 0, "use this seed instead of each setup's own")
	roundsFlag = flag.Int("rounds", 0, "do every task this many times, instead of each setup's own number")
)

// A setup is one sequence on a new MLflow. Seeds are fixed, so that a failure is no matter of luck.
type setup struct {
	mlflow rig.MLflowConfig
	seed   uint64
	rounds int
}

var setups = []setup{
	// This version deletes from S3 by key prefix, and SQLite reuses experiment IDs.
	{rig.MLflowConfig{Version: rig.MLflow2, S3: true}, 1, 1},
}

func TestSequences(t *testing.T) {
	binary := buildCommand(t)
	for _, s := range setups {
		t.Run(s.mlflow.String(), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, rig.StartMLflow(t, s.mlflow), binary, cmp.Or(*seedFlag, s.seed))
			w.run(cmp.Or(*roundsFlag, s.rounds))
			if *seedFlag == 0 {
				assert.Empty(t, w.neverDone(), "this seed leaves out some actions: choose another")
			}
		})
	}
}
