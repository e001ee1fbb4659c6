package main

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/version"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/adopt"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/isolation"
)

// The releases of MLflow whose routes the gate knows.
var oldestMLflow, newestMLflow = version.MajorMinor(2, 22), version.MajorMinor(3, 18)

func modeOf(workspaces bool) isolation.Mode {
	if workspaces {
		return isolation.Workspaces
	}
	return isolation.Tags
}

func (d *doctor) checkMLflow(ctx context.Context) {
	client := mlflow.New(d.proxy)
	workspaces, err := client.HasWorkspaces(ctx)
	if err != nil {
		d.failf(remedyForMLflow(err), "%v", err)
		return
	}
	d.okf("MLflow answers, and accepts mlgate's Host header")
	d.checkRelease(ctx, client)
	switch mode := modeOf(workspaces); {
	case mode == d.gate.Isolation.Mode:
		d.okf("MLflow suits --isolation %s", mode)
	case workspaces:
		d.failf("Give --isolation workspaces.", "MLflow runs with --enable-workspaces, but mlgate isolates by tags")
	default:
		d.failf("Give --isolation tags, or start MLflow 3.10 or later with --enable-workspaces.", "MLflow runs without workspaces, but mlgate isolates by them")
	}
	serves, err := client.ServesArtifacts(ctx)
	switch {
	case err != nil:
		d.failf("Check MLflow's --artifacts-destination, and its credentials for that store.", "MLflow cannot list its files: %v", err)
	case serves:
		d.okf("MLflow serves artifacts")
	default:
		d.warnf("Start MLflow with --serve-artifacts and --artifacts-destination, or give each team its own permissions in the store.",
			"MLflow does not serve artifacts, so clients go to the store themselves, past mlgate")
	}
	if files, err := client.RegistryIsFiles(ctx); err != nil {
		d.failf("See MLflow's log.", "MLflow's model registry does not answer: %v", err)
	} else if files {
		d.warnf(`Move to a database with MLflow 3's "mlflow migrate-filestore".`,
			"MLflow keeps models in a file store, where a renamed one loses its tags, and so its namespace")
	}
	objects, err := client.Objects(ctx)
	if err != nil {
		d.failf("See MLflow's log.", "MLflow cannot list what it holds: %v", err)
		return
	}
	d.checkFiles(ctx, client, objects, workspaces, serves)
	d.checkOwners(withoutEmptyDefault(ctx, client, objects), workspaces)
}

func remedyForMLflow(err error) string {
	switch failure := mlflow.AsError(err); {
	case failure.Status == http.StatusForbidden && strings.Contains(failure.Message, "Host"):
		return "Add the Host that mlgate sends to MLflow's --allowed-hosts, or give one of those as --upstream-host. mlgate sends 127.0.0.1 over http, and the upstream's name over https."
	case failure.Status == http.StatusUnauthorized || failure.Status == http.StatusForbidden:
		return "Give MLflow's own address, and turn off its own sign-in: mlgate sends it no credential."
	case failure.Status == http.StatusNotFound:
		return "End --upstream with MLflow's --static-prefix, if it has one. If something on the way routes by Host, give --upstream-host."
	}
	return "Check --upstream, that MLflow and its database run, and that a NetworkPolicy lets this pod in."
}

func (d *doctor) checkRelease(ctx context.Context, client mlflow.Client) {
	text, err := client.Release(ctx)
	if err != nil {
		d.failf("Let /version through to MLflow: its SDK asks for it.", "MLflow's version is unknown: %v", err)
		return
	}
	switch release, err := version.ParseMajorMinor(text); {
	case err != nil:
		d.failf("Check that --upstream is MLflow's address.", "MLflow's version is %.40q, which is none", text)
	case release.LessThan(oldestMLflow):
		d.failf(fmt.Sprintf("Upgrade MLflow to %v or later.", oldestMLflow), "MLflow %s is older than any that mlgate was tested with", shown(text))
	case release.GreaterThan(newestMLflow):
		d.warnf("Upgrade mlgate. Until then, it refuses the routes that it does not know.", "MLflow %s is newer than %v", shown(text), newestMLflow)
	default:
		d.okf("MLflow %s is supported", shown(text))
	}
}

// withoutEmptyDefault leaves out the experiment that every MLflow starts with, unless it has been used.
func withoutEmptyDefault(ctx context.Context, client mlflow.Client, objects []mlflow.Object) []mlflow.Object {
	run, err := client.SampleRun(ctx, "0")
	return slices.DeleteFunc(objects, func(o mlflow.Object) bool {
		return o.Deleted || o.Kind == mlflow.Experiment && o.ID == "0" && run.RunID == "" && err == nil && adopt.Unfinished(o) == ""
	})
}

// checkOwners is given, with workspaces, only the objects of the workspace "default".
func (d *doctor) checkOwners(objects []mlflow.Object, workspaces bool) {
	var nobodys []string
	unfinished, stranded := map[string][]string{}, map[string][]string{}
	for _, o := range objects {
		switch owner, partly := adopt.Owner(o), adopt.Unfinished(o); {
		case workspaces && d.gate.Isolation.DefaultWorkspace != "":
		case workspaces || owner == "" && partly == "":
			nobodys = append(nobodys, label(o))
		case partly != "":
			unfinished[partly] = append(unfinished[partly], label(o))
		case d.namespaces != nil && !d.namespaces[owner]:
			stranded[owner] = append(stranded[owner], label(o))
		}
	}
	switch {
	case len(nobodys) > 0 && workspaces:
		d.warnf(`Give it to a namespace with --default-workspace, or share it out with "mlflow db move-resources".`,
			`the workspace "default" belongs to no namespace, and holds %s`, sample(nobodys))
	case len(nobodys) > 0:
		d.warnf(`Give them to one with "mlgate adopt".`, "some objects belong to no namespace: %s", sample(nobodys))
	case len(unfinished)+len(stranded) == 0:
		d.okf("every object belongs to a namespace")
	}
	for _, name := range slices.Sorted(maps.Keys(unfinished)) {
		d.warnf(fmt.Sprintf(`Run "mlgate adopt -n %s" on them.`, shown(name)), "some objects are only partly in the namespace %q: %s", name, sample(unfinished[name]))
	}
	for _, name := range slices.Sorted(maps.Keys(stranded)) {
		d.warnf(`Make it with "mlgate team create". Whoever gets a namespace of that name gets them.`,
			"some objects belong to the namespace %q, which does not exist: %s", name, sample(stranded[name]))
	}
}

func label(o mlflow.Object) string { return fmt.Sprintf("%s %q", o.Kind, o.Name) }
