"use strict";

document.querySelector(".menu-button").addEventListener("click", (event) => {
  event.currentTarget.setAttribute("aria-expanded", document.body.classList.toggle("menu-open"));
});

// A selection lives in the address, so changing it loads that address.
for (const fields of document.querySelectorAll("[data-autosubmit]")) {
  fields.addEventListener("change", () => fields.closest("form").requestSubmit());
}

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// A table that scrolls must be reachable by keyboard.
for (const box of document.querySelectorAll(".table-responsive")) box.tabIndex = 0;

// On a phone, a list that does not fit shows each row as a card, so that no state or button is out of sight.
const lists = [...document.querySelectorAll(".table-responsive > .table:not(.table-stack)")].filter((table) =>
  table.tHead?.rows.length === 1 && table.tBodies.length === 1 && table.querySelector("tbody :is(a, .btn, .status)")
  && !table.querySelector("[colspan]:not(thead th:last-child), [rowspan], input:not([type=hidden])"));
for (const table of lists) {
  const labels = [...table.tHead.rows[0].cells].map((cell) => cell.innerText.trim());
  for (const cell of table.querySelectorAll("tbody > tr > :not(:first-child), tfoot > tr > :not(:first-child)")) {
    cell.dataset.label = labels[cell.cellIndex] ?? "";
  }
}
const phone = matchMedia("(max-width: 36rem)");
function fitLists() {
  for (const table of lists) {
    const box = table.parentElement;
    table.classList.toggle("table-cards", phone.matches && box.scrollWidth > box.clientWidth);
  }
}
phone.addEventListener("change", fitLists);
fitLists();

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

// The slash key goes to the search box, unless the user is typing.
document.addEventListener("keydown", (event) => {
  const box = document.getElementById("site-search");
  if (box && event.key === "/" && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    box.select();
  }
});
