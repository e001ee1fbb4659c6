if (state.usable) keepList(state.usable);
settleAddress();
watchHistory();
pinStoredWorkspace();
completeLinks();
wrapFetch();
wrapXMLHttpRequest();
watchAssets();
if (state.session) keepSession({ ...state.session, rbac_user: state.user.rbac });
// On localhost MLflow opens its assistant unasked, and the gate refuses all that it does.
withStorage(() => localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true"));
// This comes before MLflow's deferred script has loaded.
document.addEventListener("readystatechange", showBar, { once: true });
