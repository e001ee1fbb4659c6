// A page shows one namespace for its whole life, and ?ns= names it. Another namespace is
// another page load, since MLflow's caches know nothing of namespaces.

// From 3.10, MLflow's UI has a switcher, and keeps its choice in the fragment as workspace=.
let uiHasWorkspaces = false;

const plainReplaceState = history.replaceState.bind(history);

// routeOf takes a fragment such as "#/models?workspace=a" apart.
function routeOf(url) {
  const [, path, query = ""] = url.hash.match(/^#?([^?]*)(?:\?(.*))?$/s);
  return { path: path || "/", query, workspace: new URLSearchParams(query).get("workspace") };
}

// withWorkspace sets or removes workspace=. The other parameters keep their exact spelling.
function withWorkspace(address, name) {
  const url = new URL(address);
  const { path, query, workspace } = routeOf(url);
  if (workspace === name) return url;
  const pairs = query.split("&").filter((pair) => pair && !pair.startsWith("workspace="));
  if (name) pairs.push(`workspace=${name}`);
  url.hash = pairs.length ? `${path}?${pairs.join("&")}` : path;
  return url;
}

function withNamespace(address, name) {
  const url = new URL(address);
  url.searchParams.set("ns", name);
  return url;
}

const isOurs = (url) => url.origin === root.origin && url.pathname.startsWith(root.pathname);

// otherWorkspace returns the workspace that an address names, unless it is this page's.
function otherWorkspace(url) {
  const { workspace } = routeOf(url);
  return workspace && workspace !== state.namespace ? workspace : null;
}

// followWorkspace loads the page of the workspace that url names, if that is another.
function followWorkspace(url, how) {
  const other = otherWorkspace(url);
  if (other) leave(() => location[how](withNamespace(url, other)));
  return Boolean(other);
}

// settleAddress runs before MLflow reads the address.
function settleAddress() {
  const here = new URL(location.href);
  // The gate chose without seeing the fragment, where the SDK's links name a workspace.
  if (!here.searchParams.get("ns")?.trim() && followWorkspace(here, "replace")) return;
  const url = otherWorkspace(here) ? withWorkspace(here, state.namespace) : here;
  plainReplaceState(history.state, "", withNamespace(url, state.namespace));
}

// useWorkspaces runs when the UI shows that it knows workspaces, which is before it routes.
function useWorkspaces() {
  if (uiHasWorkspaces) return;
  uiHasWorkspaces = true;
  plainReplaceState(history.state, "", withWorkspace(location.href, state.namespace));
  dropOwnSwitcher();
}

// With no workspace, MLflow's home page would leave the namespace and offer to create one.
function keepWorkspaceAtHome() {
  const { path, workspace } = routeOf(location);
  if (!uiHasWorkspaces || workspace || path !== "/") return false;
  plainReplaceState(history.state, "", withWorkspace(location.href, state.namespace));
  return true;
}

function watchHistory() {
  for (const [method, how] of [["pushState", "assign"], ["replaceState", "replace"]]) {
    const plain = history[method].bind(history);
    history[method] = (data, unused, address) => {
      const url = new URL(address ?? location.href, location.href);
      if (followWorkspace(url, how)) return;
      const next = withNamespace(url, state.namespace);
      // The list of models pushes its own address on loading, so Back could not undo a switch.
      (next.href === location.href ? plainReplaceState : plain)(data, unused, next);
      // The router reads the address again only on this event.
      if (keepWorkspaceAtHome()) setTimeout(() => dispatchEvent(new PopStateEvent("popstate", { state: history.state })));
    };
  }
  addEventListener("popstate", (event) => {
    if (followWorkspace(new URL(location.href), "replace")) event.stopImmediatePropagation();
    else keepWorkspaceAtHome();
  });
  // A page that the Back button revives may have been left in mid-switch, or since signed out of.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
}

// completed returns text with ?ns= added, if it is an address of the UI or of a file that lacks it.
function completed(text) {
  if (!text.startsWith(root.href) || /\s/.test(text)) return text;
  const url = new URL(text);
  const needsOne = url.pathname === root.pathname ? url.hash : /get-(trace-)?artifact$|\/artifacts\/files$/.test(url.pathname);
  return needsOne && !url.searchParams.has("ns") ? withNamespace(url, otherWorkspace(url) ?? state.namespace).href : text;
}

// A link must be whole before it is copied or opened in a new tab, which no handler can see.
function completeLinks() {
  for (const type of ["pointerover", "focusin", "click"]) {
    addEventListener(type, ({ target }) => {
      const link = target.closest?.("a[href]");
      if (typeof link?.href === "string" && completed(link.href) !== link.href) link.href = completed(link.href);
    }, true);
  }
  // MLflow's Share buttons leave out the query.
  const { clipboard } = navigator;
  if (clipboard) {
    const writeText = clipboard.writeText.bind(clipboard);
    clipboard.writeText = (text) => writeText(completed(String(text)));
  }
  addEventListener("copy", (event) => {
    const text = String(getSelection());
    if (completed(text) === text) return;
    event.clipboardData.setData("text/plain", completed(text));
    event.preventDefault();
  });
}

// addressIn returns the same section of another namespace, where this one's IDs mean nothing.
function addressIn(name) {
  const url = withNamespace(location.href, name);
  url.hash = routeOf(url).path.match(/^\/(models|prompts)\b/)?.[0] ?? "/";
  return url;
}
