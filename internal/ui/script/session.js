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

// renew resolves to the session that follows known, or to null if the login has ended.
async function renew(known) {
  const current = await askSession("auth/user", "GET");
  return !current || outlasts(current, known) ? current : askSession("auth/renew", "POST");
}

const outlasts = (session, other) => Date.parse(session.expires_at) > Date.parse(other.expires_at);

async function keepSession(session) {
  const longestLead = 120_000; // A hidden tab's timers can be a minute late.
  const pause = 10_000;
  // Once the login has ended, the next request that MLflow makes leads to the login page.
  while (session && !reloadForOtherUser(session)) {
    const known = session;
    const left = known.expires_in * 1000;
    const lead = Math.min(left / 2, longestLead);
    await sleepUntil(Date.now() + left - lead);
    // An outage signs nobody out.
    session = await inTurn(() => renew(known), lead / 2).catch(() => ({ ...known, expires_in: 0 }));
    if (session && !outlasts(session, known)) await sleep(pause);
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
  if (leaving || !(await isSignedOut())) return false;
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
