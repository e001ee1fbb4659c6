// What the gate has told this page: see State in ui.go.
const state = JSON.parse(document.getElementById("mlgate-state").textContent);
const root = new URL(".", location.href);
const plainFetch = window.fetch.bind(window);

const never = new Promise(() => {});
const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

// Where a browser blocks storage, even naming it throws.
function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

// Once the page is on its way out, its requests wait, so that MLflow shows no passing error.
let leaving = false;

function leave(navigate) {
  if (leaving) return;
  leaving = true;
  navigate();
  // The visitor may stop the navigation, or choose to stay with unsaved work.
  sleep(10_000).then(() => (leaving = false));
}
