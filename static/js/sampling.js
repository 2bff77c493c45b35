"use strict";

// Keeps the plan's totals in step with the choices in its table.
const plan = document.getElementById("plan");

function showTotals() {
  const meters = [...plan.querySelectorAll("[data-meters]:checked")].reduce((sum, box) => sum + Number(box.dataset.meters), 0);
  const format = new Intl.NumberFormat(document.documentElement.lang, { maximumFractionDigits: 0 });
  document.getElementById("chosen-meters").textContent = format.format(meters);
  document.getElementById("chosen-cost").textContent = format.format(meters * Number(plan.dataset.meterCost));
}

// The other options change the table itself, which only the server can work out.
plan?.querySelector(".choices").addEventListener("change", showTotals);

for (const button of document.querySelectorAll("[data-all]")) {
  button.addEventListener("click", () => {
    for (const box of plan.querySelectorAll("[data-meters]")) box.checked = box.value === button.dataset.all;
    showTotals();
  });
}
