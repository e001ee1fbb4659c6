// An account picker with the name, attributes and events of Descope's web component.
(() => {
  "use strict";

  // A constructed sheet needs no exception in the page's Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`
    :host { display: grid; gap: .5rem; text-align: start; }
    p { margin: 0 0 .25rem; font-size: .875rem; opacity: .75; text-align: center; }
    button {
      display: grid; grid-template-columns: auto minmax(0, 1fr); column-gap: .75rem; align-items: center;
      padding: .625rem .75rem; font: inherit; color: inherit; text-align: start; cursor: pointer;
      background: none; border: 1px solid color-mix(in srgb, currentColor 22%, transparent); border-radius: .5rem;
      overflow-wrap: anywhere;
    }
    button::before {
      content: attr(data-initial) / ""; grid-row: span 2; width: 2.25rem; line-height: 2.25rem;
      border-radius: 50%; text-align: center; font-weight: 600; color: #fff; background: #2272b4;
    }
    button:hover { background: color-mix(in srgb, currentColor 6%, transparent); }
    button:focus-visible { outline: 2px solid #4299e0; outline-offset: 2px; }
    strong { font-weight: 600; line-height: 1.3; }
    strong:only-child { grid-row: span 2; }
    small { opacity: .75; line-height: 1.3; }
  `);

  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  customElements.define("descope-wc", class extends HTMLElement {
    #root = this.attachShadow({ mode: "open" });

    async connectedCallback() {
      const flow = await this.#call("start", { flowId: this.getAttribute("flow-id") });
      if (!flow) return;
      this.#root.adoptedStyleSheets = [sheet];
      this.#root.replaceChildren(
        element("p", { textContent: "Pick a test account. None has a password." }),
        ...flow.screen.state.accounts.map((account) => this.#button(account)),
      );
      this.#emit("ready");
    }

    #button({ id, name, email }) {
      const button = element("button", { id, type: "button" });
      const title = name || id;
      button.dataset.initial = [...title][0].toUpperCase();
      button.append(element("strong", { textContent: title }));
      if (email) button.append(element("small", { textContent: email }));
      button.addEventListener("click", async () => {
        const flow = await this.#call("next", { interactionId: id });
        if (flow) this.#emit("success", flow.authInfo);
      });
      return button;
    }

    async #call(step, body) {
      try {
        const response = await fetch(`${this.getAttribute("base-url")}/v1/flow/${step}`, {
          method: "POST",
          credentials: "include",
          headers: { "Content-Type": "application/json", Authorization: `Bearer ${this.getAttribute("project-id")}` },
          body: JSON.stringify(body),
        });
        const parsed = await response.json();
        if (response.ok) return parsed;
        this.#emit("error", parsed);
      } catch (error) {
        this.#emit("error", { errorCode: "J151000", errorDescription: error.message });
      }
      return null;
    }

    #emit(type, detail) {
      this.dispatchEvent(new CustomEvent(type, { detail }));
    }
  });
})();
