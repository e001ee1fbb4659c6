// Package rig installs and starts the real parts that the end-to-end tests and benchmarks
// run against. It works on Linux and macOS.
//
// # Installing
//
// Each part is installed on first use, into the folder mlgate of [os.UserCacheDir]. The
// package system has the programs that come from Debian packages.
// Nothing is ever skipped. To install ahead of time:
//
//	go run ./rig/install -h
//
// # Starting
//
// A function named Start… takes a [testing.TB], fails the test on an error, and stops
// what it started when the test ends. Its twin named Launch… takes a context and returns
// an error and something to Close, for TestMain and for programs. Either way, no process
// outlives the one that started it, even if that one is killed.
//
//	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Workspaces: true})
//	gate := rig.StartGate(t, mlflow, rig.GateConfig{})
//	out := rig.RunPython(t, mlflow.Python, gate.SDKEnv(rig.AEditor, rig.TeamA), "testdata/train.py")
//
// An MLflow takes seconds of CPU to start. So tests borrow theirs from a [Pool], or share one
// within their package: see [Shared].
package rig
