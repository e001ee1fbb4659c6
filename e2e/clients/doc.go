// Package clients tests real clients that choose a namespace by its address alone, as in
// https://host/ns/team-a: MLflow's Java client, mlflow-export-import, OpenTelemetry's exporter,
// curl, and the Python SDK with no plugin. It runs the examples of docs/clients.md and
// docs/other-clients.md as they are written, in both isolation modes.
//
// All of its tests need the build tag slow.
package clients
