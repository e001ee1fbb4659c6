package isolation

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// A kind says how to learn whose an object is.
type kind struct {
	resource access.Resource
	// address fetches one: the ID takes the place of {}, or is the query parameter param.
	address, param string
	query          url.Values
	// at is where the response holds the object. The other paths start there.
	at []string
	// id holds its ID. It is empty for what is found by name.
	id string
	// experiment holds the ID of its experiment. An object that has none is tagged itself,
	// or exists only in workspaces.
	experiment []string
	// The field root, or else the tag rootTag, holds the URI of its files.
	root, rootTag string
	idPrefix      string
	// randomID marks IDs that MLflow makes at random, whose owner cannot change.
	randomID bool
}

func (k kind) lookup(id string) call {
	if k.param != "" {
		return call{path: k.address, query: url.Values{k.param: {id}}}
	}
	return call{path: strings.Replace(k.address, "{}", id, 1), query: k.query}
}

func (k kind) objectIn(body *jsontree.Value) *jsontree.Value { return body.Get(k.at...) }

func (k kind) isObject(stored *jsontree.Value) bool {
	return stored.Kind() == jsontree.Object && (k.id == "" || k.idOf(stored) != "")
}

// idOf and experimentOf also read a trace as the routes of version 3 return it.
func (k kind) idOf(stored *jsontree.Value) string {
	if k.id == "request_id" && stored.Get(k.id) == nil {
		return stored.Get("trace_id").Text()
	}
	return stored.Get(k.id).Text()
}

func (k kind) experimentOf(stored *jsontree.Value) string {
	return cmp.Or(stored.Get(k.experiment...), stored.Get("trace_location", "mlflow_experiment", "experiment_id")).Text()
}

func (k kind) rootOf(stored *jsontree.Value) string {
	if k.rootTag != "" {
		return storedTags(stored).text(k.rootTag)
	}
	return stored.Get(k.root).Text()
}

const (
	api2 = "/api/2.0/mlflow/"
	api3 = "/api/3.0/mlflow/"
)

var inExperiment = []string{"experiment_id"}

var kinds = map[table.Kind]kind{
	table.Experiment: {
		resource: access.Experiments, address: api2 + "experiments/get", param: "experiment_id",
		at: []string{"experiment"}, id: "experiment_id", root: "artifact_location",
	},
	table.ExperimentName: {
		resource: access.Experiments, address: api2 + "experiments/get-by-name", param: "experiment_name",
		at: []string{"experiment"}, root: "artifact_location",
	},
	table.Model: {
		resource: access.Models, address: api2 + "registered-models/get", param: "name", at: []string{"registered_model"},
	},
	table.Dataset: {
		resource: access.Datasets, address: api3 + "datasets/{}", at: []string{"dataset"}, id: "dataset_id", idPrefix: "d-",
	},

	table.Run: {
		resource: access.Experiments, address: api2 + "runs/get", param: "run_id",
		at: []string{"run", "info"}, id: "run_id", experiment: inExperiment, root: "artifact_uri", randomID: true,
	},
	table.LoggedModel: {
		resource: access.Experiments, address: api2 + "logged-models/{}", query: url.Values{"allow_deleted": {"true"}}, idPrefix: "m-",
		at: []string{"model", "info"}, id: "model_id", experiment: inExperiment, root: "artifact_uri", randomID: true,
	},
	// Clients choose the IDs of traces and issues, so one that was deleted can come back elsewhere.
	table.Trace: {
		resource: access.Experiments, address: api2 + "traces/{}/info", idPrefix: "tr-",
		at: []string{"trace_info"}, id: "request_id", experiment: inExperiment, rootTag: "mlflow.artifactLocation",
	},
	table.Issue: {
		resource: access.Experiments, address: api3 + "issues/{}", idPrefix: "iss-",
		at: []string{"issue"}, id: "issue_id", experiment: inExperiment,
	},
	table.LabelSchema: {
		resource: access.Experiments, address: api3 + "label-schemas/get", param: "schema_id",
		at: []string{"label_schema"}, id: "schema_id", experiment: inExperiment,
	},
	table.ReviewQueue: {
		resource: access.Experiments, address: api3 + "review-queues/get", param: "queue_id",
		at: []string{"review_queue"}, id: "queue_id", experiment: inExperiment,
	},
	table.Job: {
		resource: access.Experiments, address: "/ajax-api/3.0/jobs/{}",
		id: "job_id", experiment: []string{"params", "experiment_id"},
	},

	table.Secret:          gatewayKind(access.GatewaySecrets, "secrets", "secret"),
	table.ModelDefinition: gatewayKind(access.GatewayModelDefinitions, "model-definitions", "model_definition"),
	table.Endpoint:        gatewayKind(access.GatewayEndpoints, "endpoints", "endpoint"),
	table.Guardrail:       gatewayKind(access.GatewayGuardrails, "guardrails", "guardrail"),
	table.Budget:          gatewayKind(access.GatewayBudgets, "budgets", "budget_policy"),
	table.Webhook: {
		resource: access.Webhooks, address: api2 + "webhooks/{}", at: []string{"webhook"}, id: "webhook_id",
	},
}

func gatewayKind(resource access.Resource, family, field string) kind {
	return kind{
		resource: resource, address: api3 + "gateway/" + family + "/get", param: field + "_id",
		at: []string{field}, id: field + "_id",
	}
}
