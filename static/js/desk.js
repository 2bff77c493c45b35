"use strict";

// Each panel is fetched on its own, so that a slow one holds up nothing else.
async function loadPanel(placeholder) {
  try {
    const response = await fetch(placeholder.dataset.panelUrl, { headers: { "X-Requested-With": "fetch" } });
    // A redirect leads to the sign-in page.
    if (response.ok && !response.redirected) {
      placeholder.outerHTML = await response.text();
      return;
    }
  } catch {
    // The server may be restarting. The title still leads to the panel.
  }
  placeholder.classList.remove("is-loading");
  placeholder.querySelector("[data-failure]").hidden = false;
}

document.querySelectorAll("[data-panel-url]").forEach(loadPanel);
