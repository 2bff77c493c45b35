"use strict";

document.querySelector(".menu-button").addEventListener("click", (event) => {
  event.currentTarget.setAttribute("aria-expanded", document.body.classList.toggle("menu-open"));
});

// A selection lives in the address, so changing it loads that address.
for (const form of document.querySelectorAll("form[data-autosubmit]")) {
  form.addEventListener("change", () => form.requestSubmit());
}

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// A table that scrolls must be reachable by keyboard.
for (const box of document.querySelectorAll(".table-responsive")) box.tabIndex = 0;

document.querySelector(".error-summary")?.focus();

for (const box of document.querySelectorAll("[data-progress-url]")) {
  const poll = async () => {
    try {
      const job = await (await fetch(box.dataset.progressUrl)).json();
      if (job.finished) return location.reload();
      box.querySelector(".progress").setAttribute("aria-valuenow", job.percent);
      box.querySelector(".progress-bar").style.width = `${Math.max(job.percent, 3)}%`;
      box.querySelector("[data-stage]").textContent = job.stage;
    } catch {
      // The server may be restarting; the job goes on without this page.
    }
    setTimeout(poll, 700);
  };
  poll();
}

for (const all of document.querySelectorAll("[data-ticks]")) {
  all.addEventListener("change", () => {
    for (const box of document.getElementsByName(all.dataset.ticks)) box.checked = all.checked;
  });
}
