// Package sequences has two teams do generated sequences of work and upkeep on one MLflow,
// and checks after each step that neither has noticed the other.
//
// It knows MLflow's API and nothing of mlgate's route table, so it can find what the table's
// declarations miss. After each step of one team:
//
//   - All that the other team can read is unchanged. Only "mlflow gc" may remove anything,
//     and only what that team deleted itself.
//   - No file in the bucket has changed, unless it is the first team's own.
//   - No response has shown a team the marker or an ID of anyone else.
//   - The team's ordinary work has succeeded, and can be read back.
//
// A failure prints its seed and steps. To repeat one, or to explore:
//
//	go test ./sequences -run 'TestSequences/2.22.5' -seed 7 -rounds 5
package sequences
