// Every request that MLflow's UI makes to the gate names the page's namespace.

const namespaceHeader = "X-MLflow-Namespace";

// rooted fixes the addresses that the 2.x UI spells from the host's root, outside a sub-path.
function rooted(address) {
  const url = new URL(address, location.href);
  if (url.origin === root.origin && !isOurs(url) && /^\/(graphql$|ajax-api\/)/.test(url.pathname)) {
    url.pathname = root.pathname + url.pathname.slice(1);
  }
  return url;
}

// send is fetch for the gate's routes. When the session has ended, it leads to a login.
async function send(request) {
  request.headers.set(namespaceHeader, state.namespace);
  // MLflow's switcher starts on the next workspace just before it changes the address.
  if ((request.headers.get("X-MLflow-Workspace") ?? state.namespace) !== state.namespace) await sleep(100);
  await leaving;

  let response;
  try {
    response = await plainFetch(request.clone());
  } catch (error) {
    // A proxy's redirect to its own login looks like a failure of the network.
    if (state.user && !state.login && !request.signal.aborted) await recoverSession();
    await leaving;
    throw error;
  }
  const isProxysPage = response.status === 403 && !state.login && response.headers.get("Content-Type")?.startsWith("text/html");
  if (state.user && (response.status === 401 || isProxysPage) && (await recoverSession())) return plainFetch(request);
  await leaving;
  return response;
}

function wrapFetch() {
  window.fetch = async (resource, options) => {
    const isRequest = resource instanceof Request;
    const url = rooted(isRequest ? resource.url : resource);
    if (!isOurs(url)) return plainFetch(resource, options);

    const request = new Request(isRequest ? resource : url, options);
    const route = `${request.method} ${url.pathname.slice(root.pathname.length).replace(/^ajax-api\//, "")}`;
    if (route === "GET 3.0/mlflow/server-info" && !leaving) useWorkspaces();
    return (await ownReplies[route]?.(request)) || send(request);
  };
}

function wrapXMLHttpRequest() {
  const { open } = XMLHttpRequest.prototype;
  XMLHttpRequest.prototype.open = function (method, address, ...rest) {
    const url = rooted(address);
    open.call(this, method, url, ...rest);
    if (!isOurs(url)) return;
    this.setRequestHeader(namespaceHeader, state.namespace);
    this.addEventListener("load", () => this.status === 401 && state.user && recoverSession());
  };
}

// The gate serves MLflow's scripts to anyone, but a proxy whose session has ended does not.
function watchAssets() {
  if (!state.user || state.login) return;
  addEventListener("error", ({ target }) => target.matches?.("script, link") && recoverSession(), true);
}
