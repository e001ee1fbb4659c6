// Package jobs tests the configuration that MLflow executes: scorers, optimizers and schedules.
//
// By default it checks that what the installed SDK serializes passes the allow-lists of
// internal/jobconfig. With the build tag slow it also runs MLflow's job workers, with a fake
// LLM provider on loopback.
package jobs
