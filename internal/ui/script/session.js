// Any request refreshes a session that has run out, but parallel ones share that refresh only
// within one replica. So an open page renews ahead of time, with one request per browser.

function loginAddress() {
  const next = `/${location.search}${location.hash}`;
  return new URL(`auth/login?${new URLSearchParams({ next })}`, root);
}

// askSession resolves to the session, to null if there is none, or rejects if nobody knows.
async function askSession(path, method) {
  const response = await plainFetch(new URL(path, root), { method, signal: AbortSignal.timeout(30_000) });
  if (response.status === 401) return null;
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return response.json();
}

// inTurn runs a task while no other tab does. Plain HTTP has no locks, so there tabs spread out.
function inTurn(task, spreadMillis) {
  if (navigator.locks) return navigator.locks.request("mlgate.session", task);
  return sleep(Math.random() * spreadMillis).then(task);
}

// Timers stand still while a computer sleeps, so this one keeps looking at the clock.
async function sleepUntil(time) {
  while (Date.now() < time) await sleep(Math.min(time - Date.now(), 10_000));
}

async function keepSession() {
  // A hidden tab's timers can be a minute late.
  const longestLead = 120_000;
  // expires_in is rounded down, and took time to arrive.
  const slack = 1500;
  const expiryOf = (seconds) => Date.now() + seconds * 1000;

  for (let expiry = expiryOf(state.renewWithin); ; ) {
    const lead = Math.min((expiry - Date.now()) / 2, longestLead);
    await sleepUntil(expiry - lead);
    const wasExtended = (session) => expiryOf(session.expires_in) > expiry + slack;
    try {
      const session = await inTurn(async () => {
        const current = await askSession("auth/user", "GET");
        return !current || wasExtended(current) ? current : askSession("auth/renew", "POST");
      }, lead / 2);
      // The next request that MLflow makes leads to the login page.
      if (!session || reloadForOtherUser(session)) return;
      if (!wasExtended(session)) await sleep(10_000);
      expiry = expiryOf(session.expires_in);
    } catch {
      await sleep(10_000); // An outage signs nobody out.
    }
  }
}

// Somebody else may have signed in, in another tab.
function reloadForOtherUser(session) {
  const isOther = session.rbac_user !== state.user.rbac;
  if (isOther) leave(() => location.reload());
  return isOther;
}

// A 401 may also be a model provider's, so it takes a second opinion.
async function isSignedOut() {
  if (state.login) {
    const session = await askSession("auth/user", "GET");
    return !session || reloadForOtherUser(session);
  }
  // The proxy in front keeps the session, and refuses or redirects in its own way.
  const { type, status } = await plainFetch(location.href, { redirect: "manual" });
  return type === "opaqueredirect" || status === 401 || status === 403;
}

// Only the tab in view goes to the login page. The others wait, and then find the new session.
async function recover() {
  if (!(await isSignedOut())) return false;
  if (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    if (!(await isSignedOut())) return true;
  }
  leave(() => (state.login ? location.replace(loginAddress()) : location.reload()));
  return false;
}

let recovery = null;

// recoverSession resolves to whether a lost session is back, so that a request is worth repeating.
function recoverSession() {
  recovery ??= recover().catch(() => false).finally(() => (recovery = null));
  return recovery;
}
