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

// pinStored has this page read a value for a key, whatever any tab stores there.
function pinStored(pinnedKey, value) {
  const { getItem } = Storage.prototype;
  Storage.prototype.getItem = function (key) {
    return key === pinnedKey ? value : getItem.call(this, key);
  };
}

// Once the page is on its way out, its requests wait for this, so that MLflow shows no passing error.
let leaving = null;

function leave(navigate) {
  if (leaving) return;
  // It ends, because the visitor may stop the navigation, or choose to stay with unsaved work.
  leaving = sleep(30_000).then(() => (leaving = null));
  navigate();
}
