// What the gate has told this page: see State in ui.go.
const state = JSON.parse(document.getElementById("mlgate-state").textContent);
const root = new URL(".", location.href);
const plainFetch = window.fetch.bind(window);

const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

// Where a browser blocks storage, even naming it throws.
function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

// Once the page is on its way out, its requests wait for this, so that MLflow shows no passing error.
let leaving = null;

function leave(navigate) {
  if (leaving) return;
  // It ends, because the visitor may stop the navigation, or choose to stay with unsaved work.
  leaving = sleep(30_000).then(() => (leaving = null));
  navigate();
}
