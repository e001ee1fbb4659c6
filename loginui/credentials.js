(() => {
  "use strict";

  // Behind a proxy, only the browser knows the site's address.
  for (const element of document.querySelectorAll("[data-address]")) {
    element.textContent = new URL(element.dataset.address, location.href).href.replace(/\/$/, "").replaceAll("'", "%27");
  }

  for (const button of document.querySelectorAll(".snippet button")) {
    const code = button.previousElementSibling;
    button.addEventListener("click", async () => {
      try {
        await navigator.clipboard.writeText(code.textContent);
        button.textContent = "Copied";
        setTimeout(() => (button.textContent = "Copy"), 2000);
      } catch {
        getSelection().selectAllChildren(code); // Plain HTTP has no clipboard.
      }
    });
  }

  async function revoke(address, credential) {
    if (!/^mlgate_[\w-]+$/.test(credential)) return "That is not a personal credential.";
    try {
      const response = await fetch(address, { method: "POST", headers: { Authorization: `Bearer ${credential}` } });
      return response.ok ? "" : (await response.json()).message;
    } catch {
      return "The server did not respond. Check your connection and try again.";
    }
  }

  document.getElementById("revoke")?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const [field, outcome] = ["secret", "outcome"].map((id) => document.getElementById(id));
    const failure = await revoke(event.target.dataset.to, field.value.trim());
    Object.assign(outcome, { hidden: false, className: failure ? "alert" : "", textContent: failure || "Revoked. Where mlgate has several replicas, it may work until its last short-lived token expires." });
    if (!failure) field.value = "";
  });
})();
