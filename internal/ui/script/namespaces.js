// Listing the namespaces costs an access review of each. So a tab keeps the list for a short while,
// across the page loads of landing and switching.

const listKey = `mlgate.namespaces ${root.pathname} ${state.user?.rbac ?? ""}`;
const listLifetime = 30_000;
let keptList = withStorage(() => JSON.parse(sessionStorage.getItem(listKey)));
let listing = null;

function keepList(names) {
  keptList = { names, time: Date.now() };
  withStorage(() => sessionStorage.setItem(listKey, JSON.stringify(keptList)));
  return names;
}

async function fetchList() {
  const response = await send(new Request(new URL("ajax-api/3.0/mlflow/workspaces", root)));
  const parsed = await response.json();
  if (!response.ok) throw new Error(parsed.message);
  return keepList(parsed.workspaces.map(({ name }) => name));
}

async function listNamespaces() {
  const isFresh = keptList && Math.abs(Date.now() - keptList.time) < listLifetime;
  if (isFresh && keptList.names.includes(state.namespace)) return keptList.names;
  listing ??= fetchList().finally(() => (listing = null));
  return listing;
}
