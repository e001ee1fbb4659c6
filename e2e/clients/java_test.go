//go:build slow

package clients_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// javaEnv returns the variables with which a script can run "$JAVA" on a source file.
func javaEnv(t *testing.T) []string {
	java, err := rig.JavaBinary(t.Context())
	require.NoError(t, err)
	classPath, err := rig.JavaClientClassPath(t.Context())
	require.NoError(t, err)
	return []string{"JAVA=" + java, "CLASSPATH=" + classPath}
}

func TestTheJavaExample(t *testing.T) {
	require.Contains(t, clientPages(t), "`org.mlflow:mlflow-client:"+rig.JavaClientVersion+"`")
	env := javaEnv(t)
	inBothModes(t, func(t *testing.T, s *site) {
		require.NoError(t, os.WriteFile(filepath.Join(s.dir, "Train.java"), []byte(s.example("Java", "java")), 0o600))
		require.NoError(t, os.WriteFile(filepath.Join(s.dir, "model.txt"), []byte("weights"), 0o600))

		s.shell(s.mlflow.Python, `"$JAVA" Train.java`, env...)

		stored := s.stored(rig.TeamA)
		logged := stored.runs(1)[0]
		assert.Equal(t, "FINISHED", logged.Info.Status)
		assert.Equal(t, []string{"0.93"}, stored.history(logged, "auc"))
		assert.Equal(t, "weights", stored.file(logged, "model.txt"))
		s.stored(rig.TeamB).requireNoExperiment()
	})
}

func TestOneJavaProgramLogsInTwoNamespaces(t *testing.T) {
	env := javaEnv(t)
	inBothModes(t, func(t *testing.T, s *site) {
		// Without the laptop's variables, so that files too depend on what the Java client was given.
		out := s.shell(s.mlflow.Python, `unset MLFLOW_TRACKING_URI MLFLOW_TRACKING_USERNAME MLFLOW_TRACKING_PASSWORD
			"$JAVA" "$TESTDATA/TwoNamespaces.java" "$GATE" "$TOKEN" "$NAME"`,
			append([]string{"GATE=" + s.gate.URL, "TOKEN=" + s.gate.Token(person)}, env...)...)

		assert.Equal(t, []string{
			"team-a finds runs of [team-a]",
			"team-a downloads: report of team-a",
			"team-a gets 404 for the other run",
			"team-b finds runs of [team-b]",
			"team-b downloads: report of team-b",
			"team-b gets 404 for the other run",
		}, strings.Split(strings.TrimSpace(out), "\n"))
		for team := range otherTeam {
			stored := s.stored(team)
			logged := stored.runs(1)[0]
			assert.Equal(t, "FINISHED", logged.Info.Status)
			assert.Equal(t, person, logged.Info.User)
			assert.Equal(t, team, logged.Data.Params.get("team"))
			assert.Equal(t, "größe", logged.Data.Tags.get("note"))
			assert.Equal(t, []string{"0.5", "0.25"}, stored.history(logged, "loss"))
			assert.Equal(t, "report of "+team, stored.file(logged, "out/report.txt"))
			assert.Equal(t, "plot of "+team, stored.file(logged, "out/plots/loss+curve.txt"))
		}
	})
}
