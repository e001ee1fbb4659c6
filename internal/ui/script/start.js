if (state.usable) keepList(state.usable);
settleAddress();
watchHistory();
// MLflow builds some links and headers from this key, which all tabs share.
pinStored("mlflow.activeWorkspace", state.namespace);
hideClosedFeatures();
completeLinks();
wrapFetch();
wrapXMLHttpRequest();
watchAssets();
if (state.session) keepSession({ ...state.session, rbac_user: state.user.rbac });
// This comes before MLflow's deferred script has loaded.
document.addEventListener("readystatechange", showBar, { once: true });
