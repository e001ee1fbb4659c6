// The bar above MLflow's page. It has a strip of its own, so it covers nothing, and a shadow
// root, so neither side's styles reach the other. Names go in as text only.

const barHost = document.createElement("mlgate-bar");
const bar = barHost.attachShadow({ mode: "open" });
bar.append(document.getElementById("mlgate-template").content);
const part = (id) => bar.getElementById(id);

// A longer list is cut, and found by searching.
const maxChoices = 100;

function dropOwnSwitcher() {
  part("switch").hidden = true;
  part("current").hidden = false;
}

function choiceOf(name) {
  const link = Object.assign(document.createElement("a"), { textContent: name, href: addressIn(name) });
  if (name === state.namespace) link.setAttribute("aria-current", "true");
  const item = document.createElement("li");
  item.append(link);
  return item;
}

function setUpSwitcher() {
  const [menu, search, choices, note] = ["menu", "search", "choices", "note"].map(part);
  let names = null;

  function showChoices() {
    if (!names) return;
    const found = names.filter((name) => name.includes(search.value.trim().toLowerCase()));
    choices.replaceChildren(...found.slice(0, maxChoices).map(choiceOf));
    if (found.length > maxChoices) note.textContent = `${found.length - maxChoices} more. Type to narrow the list.`;
    else note.textContent = found.length ? "" : "No namespace of yours matches.";
  }

  menu.addEventListener("toggle", async ({ newState }) => {
    if (newState !== "open") return;
    search.select();
    if (!names) note.textContent = "Loading…";
    try {
      names = await listNamespaces();
      showChoices();
    } catch (error) {
      note.textContent = `The list could not be loaded: ${error.message}`;
    }
  });
  search.addEventListener("input", showChoices);
  menu.addEventListener("keydown", (event) => {
    const stops = [search, ...choices.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops.at((stops.indexOf(bar.activeElement) + step) % stops.length).focus();
    else if (event.key === "Enter" && bar.activeElement === search) stops[1]?.click();
    else return;
    event.preventDefault();
  });
}

function setUpAccount() {
  const { user, login } = state;
  part("user").hidden = !user;
  part("anonymous").hidden = Boolean(user);
  part("sign-out").hidden = part("from-code").hidden = !user || !login;
  part("from-code").href = new URL(`auth/credentials?${new URLSearchParams({ ns: state.namespace })}`, root);
  part("sign-in").hidden = Boolean(user) || !login;
  if (user) {
    part("initial").textContent = [...user.label][0].toUpperCase();
    part("label").textContent = user.label;
    part("user").title = [...new Set([`Signed in as ${user.label}`, user.email, user.rbac])].filter(Boolean).join("\n");
  }
  // The address changes as the visitor moves about.
  const aim = () => (part("sign-in").href = loginAddress());
  for (const type of ["pointerover", "focus", "click"]) part("sign-in").addEventListener(type, aim);
  aim();
}

function showBar() {
  for (const element of bar.querySelectorAll(".name")) element.textContent = state.namespace;
  part("read-only").hidden = !state.readOnly;
  part("shared").hidden = !state.shared;
  setUpSwitcher();
  setUpAccount();
  document.body.prepend(barHost);
}
