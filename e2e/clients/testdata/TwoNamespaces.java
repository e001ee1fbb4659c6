import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import org.mlflow.api.proto.Service.Metric;
import org.mlflow.tracking.MlflowClient;
import org.mlflow.tracking.MlflowHttpException;
import org.mlflow.tracking.creds.BasicMlflowHostCreds;

/** Logs a run with files in each of two namespaces, and prints what each client then sees. */
public class TwoNamespaces {
  public static void main(String[] args) throws Exception {
    String gate = args[0], token = args[1], experiment = args[2];
    try (var a = new MlflowClient(new BasicMlflowHostCreds(gate + "/ns/team-a", token));
        // A trailing slash makes the client send a doubled one.
        var b = new MlflowClient(new BasicMlflowHostCreds(gate + "/ns/team-b/", token))) {
      String runA = log(a, "team-a", experiment);
      String runB = log(b, "team-b", experiment);
      report(a, "team-a", experiment, runA, runB);
      report(b, "team-b", experiment, runB, runA);
    }
  }

  static String log(MlflowClient client, String team, String experiment) throws Exception {
    String run = client.createRun(client.createExperiment(experiment)).getRunId();
    client.logParam(run, "team", team);
    client.setTag(run, "note", "gr\u00f6\u00dfe");
    client.logMetric(run, "loss", 0.5, 1, 0);
    var second = Metric.newBuilder().setKey("loss").setValue(0.25).setTimestamp(2).setStep(1);
    client.logBatch(run, List.of(second.build()), null, null);

    Path folder = Files.createDirectories(Path.of(team, "plots")).getParent();
    Files.writeString(folder.resolve("report.txt"), "report of " + team);
    Files.writeString(folder.resolve("plots/loss curve.txt"), "plot of " + team);
    client.logArtifacts(run, folder.toFile(), "out");
    client.setTerminated(run);
    return run;
  }

  static void report(MlflowClient client, String team, String experiment, String run, String other)
      throws Exception {
    String id = client.getExperimentByName(experiment).get().getExperimentId();
    var teams =
        client.searchRuns(List.of(id), "metrics.loss < 1").stream()
            .map(found -> client.getRun(found.getRunId()).getData().getParams(0).getValue())
            .collect(Collectors.toList());
    System.out.println(team + " finds runs of " + teams);

    Path folder = client.downloadArtifacts(run, "out").toPath();
    System.out.println(team + " downloads: " + Files.readString(folder.resolve("report.txt")));

    try {
      client.logParam(other, "team", team);
    } catch (MlflowHttpException e) {
      System.out.println(team + " gets " + e.getStatusCode() + " for the other run");
    }
  }
}
