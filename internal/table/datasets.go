package table

import "github.com/mlgate/mlgate/access"

// An evaluation dataset has any number of experiments, so it carries a tag of its own.
var datasetRows = []Row{
	post("3.0/mlflow/datasets/create").needs(create, datasets).
		names(newName("name", Dataset), linkedExperiments(), newTags(Dataset)).returns(dataset("dataset")),
	searchDatasets(get("3.0/mlflow/datasets/search")),
	searchDatasets(post("3.0/mlflow/datasets/search")),
	onDataset(get("3.0/mlflow/datasets/{dataset_id}"), read).returns(dataset("dataset")).proving(),
	del("3.0/mlflow/datasets/{dataset_id}").needs(remove, datasets).names(dataset("{dataset_id}").idempotent()),
	onDataset(patch("3.0/mlflow/datasets/{dataset_id}/tags"), update, tags("tags", Dataset)).returns(dataset("dataset")),
	del("3.0/mlflow/datasets/{dataset_id}/tags/{key}").needs(update, datasets).
		names(dataset("{dataset_id}").idempotent(), deleteTag("{key}", Dataset)),
	onDataset(get("3.0/mlflow/datasets/{dataset_id}/records"), read),
	onDataset(post("3.0/mlflow/datasets/{dataset_id}/records"), update),
	onDataset(del("3.0/mlflow/datasets/{dataset_id}/records"), update),
	onDataset(get("3.0/mlflow/datasets/{dataset_id}/experiment-ids"), read).showingDefault(),
	onDataset(post("3.0/mlflow/datasets/{dataset_id}/add-experiments"), update, linkedExperiments()).
		showingDefault().returns(dataset("dataset")),
	onDataset(post("3.0/mlflow/datasets/{dataset_id}/remove-experiments"), update, experiment("experiment_ids[]").optional()).
		showingDefault().returns(dataset("dataset")),
}

// A linked dataset shows on the experiment's page.
func linkedExperiments() Ref { return experiment("experiment_ids[]").optional().altered() }

func onDataset(r Row, verb access.Verb, more ...Ref) Row {
	return r.needs(verb, datasets).names(append([]Ref{dataset("{dataset_id}")}, more...)...)
}

func searchDatasets(r Row) Row {
	return r.needs(list, datasets).
		names(filter("filter_string", Dataset), experiment("experiment_ids[]").optional()).returns(dataset("datasets[]"))
}
