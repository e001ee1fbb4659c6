// Package table is the list of MLflow's routes, as data: one [Row] per route, one file
// per family. A row says which permission the route needs and where its request and response
// name other objects. Package isolation does the rest by reading it.
//
// To add a route, add its row:
//
//	post("2.0/mlflow/runs/log-metric").needs(update, experiments).
//		names(run("run_id"), loggedModel("model_id").optional().as(update))
//
// A path that starts with a version stands for both its /api/ and /ajax-api/ twins. In a
// path, {x} matches one segment and {x...} any number. Paths without either win; the
// others are tried in order, as MLflow does.
package table
