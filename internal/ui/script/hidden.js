// Tells hidden.css what this server lacks, and keeps MLflow from opening what is hidden.
function hideClosedFeatures() {
  document.documentElement.toggleAttribute("data-mlgate-no-workspaces", !state.workspaces);
  document.documentElement.toggleAttribute("data-mlgate-no-webhooks", !state.webhooks);
  // On localhost the assistant opens unasked.
  pinStored("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
  pinStored("mlflow.assistant.panelOpen_v1", "false");
  // This tip blocks the page to point at Detect Issues.
  if (!state.workspaces) pinStored("mlflow.detectIssues.guidanceShown_v1", "true");
}
