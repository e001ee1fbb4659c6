// Package artifacts says whose a file is. It does no I/O of its own.
//
// MLflow lays files out below the artifact_location of their experiment:
//
//	<location>/<run>/artifacts/…
//	<location>/models/<logged model>/artifacts/…
//	<location>/traces/<trace>/artifacts/…
//	<location>/…                                   loose files, which users put there by path
//
// An ID in a path proves nothing: the root may have folders of its own, a database may hand
// out an experiment's ID again, and "mlflow gc" leaves files behind. So an ID only says what
// to look up, and an object holds a path only if MLflow reports that its files are there.
package artifacts
