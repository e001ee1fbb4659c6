// MLflow's UI asks some things unprompted that mlgate would refuse. The page answers those itself,
// so the routes stay closed, and a denial in the audit log is one that somebody caused.

const failure = (status, error_code, message) => Response.json({ error_code, message }, { status });
// The UI takes a 404 to mean that MLflow's own sign-in is off.
const noAccounts = () => failure(404, "ENDPOINT_NOT_FOUND", "MLflow has no accounts of its own behind mlgate.");
// On the settings page, an empty list would invite the visitor to enter a key that cannot be stored.
const emptyGateway = (list) => !state.workspaces && !routeOf(location).path.startsWith("/settings") && Response.json({ [list]: [] });

// Each returns a response, or nothing if the request should be sent after all.
const ownReplies = {
  "GET 2.0/mlflow/users/current": noAccounts,
  "GET 2.0/mlflow/users/list": noAccounts,
  "GET 3.0/mlflow/assistant/config": () => Response.json({ providers: {}, projects: {}, remote_access_allowed: false }),
  "GET 3.0/mlflow/assistant/providers": () => Response.json({ providers: [], resolved: null }),
  // A judge's form offers the gateway's endpoints, and otherwise takes the name of a model.
  "GET 3.0/mlflow/gateway/endpoints/list": () => emptyGateway("endpoints"),
  "GET 3.0/mlflow/gateway/secrets/list": () => emptyGateway("secrets"),
  // The Review tab makes a queue for whoever opens it.
  "POST 3.0/mlflow/review-queues/get-or-create-user": () =>
    state.readOnly && failure(403, "PERMISSION_DENIED", "You can look at this namespace, but not change it."),
  // The Judges tab searches in no experiment, which is an error in MLflow too.
  "POST 3.0/mlflow/traces/search": async (request) => {
    const body = await request.clone().json().catch(() => null);
    return body?.locations?.length === 0 && Response.json({ traces: [] });
  },
  "GET 3.0/mlflow/workspaces": async () => Response.json({ workspaces: (await listNamespaces()).map((name) => ({ name })) }),
};
