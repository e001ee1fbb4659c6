"""Evaluation datasets and scorers."""

import mlflow
from transcript import ODD_NAMES, SDK, names, pages


def datasets(t, client):
    first = t.label_experiment(mlflow.set_experiment("datasets").experiment_id, "datasets")
    second = t.label_experiment(client.create_experiment("datasets-too"), "datasets-too")
    ids = {}
    for name, experiments, tags in [
        ("set-1", [first], {"kind": "even"}),
        ("set-2", [first, second], None),
        ("in-default", ["0"], None),
        ("in-none", None, None),
        *((name, [second], {"kind": "odd"}) for name in ODD_NAMES[:4]),
    ]:
        ids[name] = t.label(client.create_dataset(name, experiments, tags).dataset_id, name)

    def shown(name):
        dataset = client.get_dataset(ids[name])
        fields = dataset.to_dict()
        fields["experiment_ids"] = sorted(dataset.experiment_ids, key=int)
        fields["records"].sort(key=lambda record: str(record["inputs"]))
        del fields["digest"]  # Made from a time.
        return fields

    for name in ids:
        t.see(f"get {name}", shown, name)
    records = [
        {"inputs": {"q": "it's 数据"}, "expectations": {"a": 1}, "tags": {"name": "team-a.x"}},
        {"inputs": {"q": "two"}, "expectations": {"a": 2}},
    ]
    dataset = mlflow.genai.datasets.get_dataset(dataset_id=ids["set-1"])
    t.see("add records", lambda: dataset.merge_records(records).name)
    records[1]["expectations"]["a"] = 3
    t.see("merge records", lambda: dataset.merge_records(records[1:]).name)
    t.see("tag", client.set_dataset_tags, ids["set-1"], {"owner": "us", "stage": "one"})
    t.see("untag", client.delete_dataset_tag, ids["set-1"], "stage")
    if t.has("changing its experiments", "3.9"):
        link, unlink = client.add_dataset_to_experiments, client.remove_dataset_from_experiments
        t.see("link", lambda: link(ids["set-1"], [second]).name)
        t.see("unlink", lambda: unlink(ids["set-1"], [first]).name)
        t.refused("link a missing experiment", link, ids["set-1"], ["987654"])
    t.see("changed", shown, "set-1")

    search = client.search_datasets
    t.see("search", names, search)
    t.see("search one experiment", names, search, [first])
    t.see("search experiment 0", names, search, ["0"])
    t.see("search a missing experiment", names, search, ["987654"])
    t.see("fluent search", names, mlflow.genai.datasets.search_datasets)
    for text in ["name = 'set-1'", "name LIKE 'set%'", "name != 'set-1'", "tags.kind = 'odd'"]:
        t.see(f"search {text}", names, search, filter_string=text)
    t.see("pages", pages, search, lambda d: d.name, max_results=3, order_by=["name DESC"])
    t.refused("bad filter", search, filter_string="colour = 'red'")
    t.refused("get a missing one", client.get_dataset, "d-" + "0" * 32)
    t.see("delete", client.delete_dataset, ids["set-2"])
    t.refused("get when deleted", client.get_dataset, ids["set-2"])


def scorers(t, client):
    from mlflow.genai import scorers as api

    experiment = t.label_experiment(mlflow.set_experiment("scorers").experiment_id, "scorers")

    # Registering a judge calls no model.
    def register(name, rule, **where):
        judge = api.Guidelines(name=name, guidelines=rule, model="openai:/gpt-4o-mini")
        return judge.register(**where).model_dump()

    t.see("register", register, "polite", "Be polite")
    t.see("register again", register, "polite", "Be polite, it's 100% 数据")
    t.see("register an odd name", register, "v1.2 it's", "Be brief")
    t.see("register in experiment 0", register, "loose", "Be kind", experiment_id="0")
    # A newer SDK reads each scorer's online configuration too.
    if SDK >= (3, 9) and not t.has("reading and deleting", server="3.9"):
        return
    t.see("list", names, api.list_scorers)
    t.see("list experiment 0", names, api.list_scorers, experiment_id="0")
    t.see("get", lambda: api.get_scorer(name="polite").model_dump())
    t.see("get a version", lambda: api.get_scorer(name="polite", version=1).model_dump())
    versions = api.registry.list_scorer_versions
    t.see("versions", lambda: [(s.name, n) for s, n in versions(name="polite")])
    t.refused("get a missing one", api.get_scorer, name="missing")
    t.refused("list a missing experiment", api.list_scorers, experiment_id="987654")
    t.see("delete", api.delete_scorer, name="polite", experiment_id=experiment, version="all")
    t.see("after deleting", names, api.list_scorers)
