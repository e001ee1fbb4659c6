"""Prompts, and their links to runs, models and traces."""

import mlflow
from traces import finished_trace, search_traces
from transcript import SDK, SDK_3, names, pages

api = mlflow.genai if SDK_3 else mlflow


def load(uri, **options):
    if SDK >= (3, 9):
        options["cache_ttl_seconds"] = 0
    return api.load_prompt(uri, **options)


def prompts(t, client):
    t.label_experiment(mlflow.set_experiment("prompts").experiment_id, "prompts")
    t.see("register", api.register_prompt, "greet", "Hello {{who}}", "first", tags={"k": "v"})
    t.see("register again", api.register_prompt, "greet", "Hi {{who}}, from team-a.greet")
    for name in ["v1.2_x", "team-a.greet", "team-b.greet"]:
        t.see(f"register {name}", api.register_prompt, name, f"I am {name}")
        t.see(f"load {name}", load, f"prompts:/{name}/1")
    t.see("alias", api.set_prompt_alias, "greet", "live", 2)
    t.see("load by alias", load, "prompts:/greet@live")
    t.see("format", lambda: load("prompts:/greet/1").format(who="you"))
    t.refused("load a missing one", load, "prompts:/missing/1")
    t.refused("load a missing version", load, "prompts:/greet/9")

    client.create_registered_model("not-a-prompt")
    t.refused("a prompt with a model's name", api.register_prompt, "not-a-prompt", "text")
    t.refused("a model with a prompt's name", client.create_registered_model, "greet")
    t.refused("get it as a model", client.get_registered_model, "greet")
    t.see("models leave it out", names, client.search_registered_models, "name LIKE '%greet'")
    t.see("versions leave it out", names, client.search_model_versions, "name LIKE '%greet'")
    is_prompt = "tags.`mlflow.prompt.is_prompt` = 'true'"
    t.see("search by the tag", names, client.search_registered_models, is_prompt)
    t.see("delete the alias", api.delete_prompt_alias, "greet", "live")
    t.refused("the deleted alias", load, "prompts:/greet@live")
    if not t.has("the prompt API of MLflow 3", sdk="3.1"):
        t.see("delete a version", client.delete_prompt, "greet", 2)
        return

    t.see("load a missing one, if any", load, "prompts:/missing/1", allow_missing=True)
    chat = "{{question}}"
    if t.has("a template of messages", sdk="3.4"):
        chat = [{"role": "user", "content": chat}]
    t.see("register a chat", api.register_prompt, "chat", chat)
    t.see("tag", client.set_prompt_tag, "greet", "owner", "us")
    if t.has("tagging a version", sdk="3.6"):  # Older SDKs fail before they send it.
        t.see("tag a version", client.set_prompt_version_tag, "greet", 1, "tested", "yes")
    t.see("get", client.get_prompt, "greet")
    if t.has("the alias latest", "3.4"):
        t.see("latest", load, "prompts:/greet@latest")
    for text in [
        None,
        "name = 'greet'",
        "name LIKE '%greet'",
        "name != 'chat'",
        "tags.owner = 'us'",
    ]:
        t.see(f"search {text}", names, client.search_prompts, text)
    t.see("pages", pages, client.search_prompts, lambda prompt: prompt.name, max_results=2)
    t.either("its versions", client.search_prompt_versions, "greet")
    t.see("delete a version", client.delete_prompt_version, "chat", "1")
    t.see("delete", client.delete_prompt, "chat")
    t.see("get when deleted", client.get_prompt, "chat")


def links(t, client):
    experiment = t.label_experiment(mlflow.set_experiment("links").experiment_id, "links")
    prompt = t.see("register", api.register_prompt, "linked.v1", "Summarise {{text}}")
    other = t.see("register another", api.register_prompt, "linked-too", "Translate {{text}}")
    run_id = t.label(client.create_run(experiment, run_name="linker").info.run_id, "linker")
    model_id = t.label(client.create_logged_model(experiment, "agent").model_id, "agent")
    for each in (prompt, other):
        t.see(f"{each.name} to a run", client.link_prompt_version_to_run, run_id, each)
        link = client.link_prompt_version_to_model
        t.see(f"{each.name} to a model", link, each.name, "1", model_id)
    t.see("to the run again", client.link_prompt_version_to_run, run_id, prompt)
    t.see("the run", client.get_run, run_id)
    t.see("the model", client.get_logged_model, model_id)
    t.see("the version", client.get_prompt_version, prompt.name, 1)
    t.see("the prompt", client.get_prompt, prompt.name)
    t.see("the run's prompts", names, client.list_logged_prompts, run_id)
    by_tag = "tags.`mlflow.linkedPrompts` LIKE '%linked.v1%'"
    t.see(
        "runs by prompt", lambda: [r.info.run_id for r in client.search_runs([experiment], by_tag)]
    )

    explicit = finished_trace(t, "explicit")
    t.see("to a trace", client.link_prompt_versions_to_trace, [prompt], explicit)
    implicit = finished_trace(t, "implicit", lambda: load(other.uri))
    t.see("the linked trace", lambda: client.get_trace(explicit).info.tags)
    t.see("the trace that loaded one", lambda: client.get_trace(implicit).info.tags)

    def found(text):
        traces = search_traces(client, [experiment], filter_string=text)
        return [trace.info.trace_id for trace in traces]

    if t.has("searching traces by prompt", "3.9"):
        for uri in ["linked.v1/1", "linked-too/1", "linked.v1/2", "team-a.linked.v1/1"]:
            t.see(f"traces by {uri}", found, f"prompt = '{uri}'")
