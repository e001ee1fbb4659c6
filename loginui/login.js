(() => {
  "use strict";

  const nonce = document.currentScript.nonce;
  const [login, busy, problem, retry] = ["login", "busy", "problem", "retry"].map((id) => document.getElementById(id));
  const settings = login?.dataset ?? {};

  // The component is silent about a missing flow or widget library, so only time tells.
  const patienceMillis = 15000;

  // Where a browser blocks storage, even naming it throws.
  function withStorage(use) {
    try {
      return use();
    } catch {
      return null;
    }
  }

  function show({ form = false, waiting = "", error = "", again = null }) {
    login.hidden = !form;
    busy.hidden = !waiting;
    busy.textContent = waiting;
    problem.hidden = !error;
    problem.textContent = error;
    retry.hidden = !again;
    retry.firstElementChild.onclick = again;
    if (again && !form) retry.firstElementChild.focus();
  }

  // The server never saw the fragment, and a trip to an identity provider would lose it. So it
  // moves into `next`, which comes back even in the new tab of a magic link. The tab's storage
  // covers a flow that returns to a fixed address. The server decides whether `next` is safe.
  function rememberDestination() {
    const here = new URL(location.href);
    // With these, a link could have Descope's flow end at another site's callback.
    for (const name of [...here.searchParams.keys()]) {
      if (name.startsWith("ra-")) here.searchParams.delete(name);
    }
    const key = "mlgate.next";
    let next = here.searchParams.get("next") ?? "";
    if (here.searchParams.has("descope-login-flow")) {
      next ||= withStorage(() => sessionStorage.getItem(key)) ?? "";
    } else if (here.hash && !next.includes("#")) {
      next = (next || "/") + here.hash;
    }
    withStorage(() => sessionStorage.setItem(key, next));
    here.hash = "";
    if (next) here.searchParams.set("next", next);
    history.replaceState(null, "", here);
    return next;
  }

  const next = rememberDestination();
  const query = new URLSearchParams(Object.entries({ next, credential: settings.credential }).filter(([, value]) => value));
  const cleanAddress = location.origin + location.pathname + (query.size ? `?${query}` : "");
  const startOver = () => location.replace(cleanAddress);

  function post(tokens) {
    return fetch(location.pathname, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ ...tokens, state: settings.state, next }),
    });
  }

  // The state is stale if the page was open for long, or two tabs opened it at the same instant.
  async function renewState() {
    const response = await fetch(location.pathname, { redirect: "manual" });
    settings.state = (await response.text()).match(/ data-state="(\w+)"/)?.[1] ?? "";
    return response.type !== "opaqueredirect";
  }

  // handOver leaves the page, or resolves to what went wrong.
  async function handOver(tokens) {
    show({ waiting: "Signing you in…" });
    try {
      let response = await post(tokens);
      if (response.status === 403) {
        const stillSignedOut = await renewState();
        if (!stillSignedOut) return startOver();
        response = await post(tokens);
      }
      const parsed = await response.json();
      if (!response.ok) return { message: parsed.message, passing: response.status >= 500 };
      withStorage(() => sessionStorage.removeItem("mlgate.next"));
      return location.replace(parsed.location);
    } catch {
      return { message: "The server did not respond. Check your connection and try again.", passing: true };
    }
  }

  // A credential is shown only to a navigation, so this sign-in ends with a form.
  function submitForCredential({ sessionJwt, refreshJwt, cookieName }) {
    show({ waiting: "Making your credential…" });
    const form = Object.assign(document.createElement("form"), { method: "post", action: "callback", hidden: true });
    for (const [name, value] of Object.entries({ state: settings.credential, sessionJwt, refreshJwt, cookieName })) {
      form.append(Object.assign(document.createElement("input"), { name, value: value ?? "" }));
    }
    document.body.append(form);
    form.submit();
  }

  function offerProviders() {
    const links = document.querySelectorAll("#providers a");
    for (const link of links) {
      const address = new URL(link.href);
      address.searchParams.set("next", next);
      link.href = address;
    }
    if (!login && links.length === 1) location.replace(links[0].href);
  }

  function askForToken() {
    const field = document.getElementById("token");
    const ask = (error) => {
      show({ form: true, error });
      field.select();
    };
    const submit = async (token) => {
      const failure = await handOver({ token });
      if (failure) ask(failure.message);
    };
    login.addEventListener("submit", (event) => {
      event.preventDefault();
      submit(field.value);
    });
    const stored = settings.fromStorage && withStorage(() => localStorage.getItem("mlflow.k8s.bearerToken"));
    if (stored) submit(stored);
    else ask();
  }

  function runFlow() {
    const cannotLoad = () => {
      clearTimeout(timer);
      show({
        error: "The sign-in form could not be loaded. Check your connection and any content blocker. If it keeps happening, tell your administrator.",
        again: startOver,
      });
    };
    const timer = setTimeout(cannotLoad, patienceMillis);
    show({ waiting: "Loading…" });

    const finish = async (tokens) => {
      clearTimeout(timer);
      if (settings.credential) return submitForCredential(tokens);
      const failure = await handOver(tokens);
      if (failure) show({ error: failure.message, again: failure.passing ? () => finish(tokens) : startOver });
    };

    // The component takes the addresses of its code from keys such as base.ui.components.url, which
    // any page of the site can set. Its own state is under keys with no dot.
    const { getItem } = Storage.prototype;
    Storage.prototype.getItem = function (key) {
      return String(key).includes(".") ? null : getItem.call(this, key);
    };

    // The component would send a provider's code to any opener that the window's name asks for.
    window.opener = null;
    window.name = "";

    // Under a policy in a header, the component cannot read a nonce from its own attribute.
    window.DESCOPE_NONCE = nonce;
    const script = document.createElement("script");
    Object.assign(script, { src: settings.component, integrity: settings.integrity, crossOrigin: "anonymous", nonce });
    script.onerror = cannotLoad;
    script.onload = () => {
      const flow = createFlow();
      let hasScreen = false;
      for (const type of ["ready", "screen-updated"]) {
        flow.addEventListener(type, () => {
          clearTimeout(timer);
          hasScreen = true;
          show({ form: true });
        });
      }
      flow.addEventListener("error", ({ detail }) => {
        clearTimeout(timer);
        const reason = detail?.errorMessage || detail?.errorDescription || "no reason was given";
        // The screen stays, because one step may fail and the next try of it pass.
        show({ form: hasScreen, error: `Signing in failed: ${reason}`, again: startOver });
      });
      flow.addEventListener("success", ({ detail }) => {
        const { sessionJwt, refreshJwt, cookieName, nextRefreshSeconds } = detail ?? {};
        finish({ sessionJwt, refreshJwt, cookieName, nextRefreshSeconds });
      });
      // Shown while still empty, because nothing hidden can take the keyboard's focus.
      login.hidden = false;
      login.append(flow);
    };
    document.head.append(script);
  }

  function createFlow() {
    // By default the component keeps both tokens in localStorage, and no attribute stops it.
    const Flow = customElements.get("descope-wc");
    if (Flow) Flow.sdkConfigOverrides = { ...Flow.sdkConfigOverrides, persistTokens: false };

    const flow = document.createElement("descope-wc");
    const attributes = {
      "project-id": settings.projectId,
      "flow-id": settings.flowId,
      "base-url": settings.baseUrl,
      "base-cdn-url": settings.cdn,
      "redirect-url": cleanAddress,
      "store-last-authenticated-user": "false",
      theme: "os",
    };
    for (const [name, value] of Object.entries(attributes)) {
      if (value) flow.setAttribute(name, value);
    }
    return flow;
  }

  // Passes the provider's response to the flow in the opener, as Descope's component would. The
  // component must not run here, since other pages can reach into this one.
  function endPopup() {
    const response = new URLSearchParams(location.search);
    const [execution] = response.get("descope-login-flow").split("_");
    const data = { code: response.get("code") || undefined, exchangeError: response.get("err") || undefined };
    new BroadcastChannel(execution).postMessage({ action: "code", data });
    show({ waiting: "Signing you in…" });
    // The opener stops listening once it sees the window closed, so the message needs a head start.
    setTimeout(close, 1000);
  }

  offerProviders();
  if (settings.endsPopup) endPopup();
  else if (settings.projectId) runFlow();
  else if (login) askForToken();
})();
