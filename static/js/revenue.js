"use strict";

// Makes the grid of inputs behave like a spreadsheet: paste a block, and move with the arrows and Enter.
(() => {
  const table = document.querySelector("[data-grid]");
  const rows = [...table.tBodies[0].rows]
    .map((row) => [...row.cells].slice(2).map((cell) => cell.querySelector("input")))
    .filter((boxes) => boxes.some(Boolean));

  function placeOf(box) {
    const row = rows.findIndex((boxes) => boxes.includes(box));
    return [row, rows[row]?.indexOf(box)];
  }

  table.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    const [row, column] = placeOf(event.target);
    text.split(/\r?\n/).forEach((line, down) => line.split("\t").forEach((value, across) => {
      const box = rows[row + down]?.[column + across];
      if (box) box.value = value.trim();
    }));
  });

  table.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, Enter: 1, ArrowUp: -1 }[event.key];
    const [row, column] = placeOf(event.target);
    if (!step || row < 0) return;
    event.preventDefault();
    const next = rows[row + step]?.[column] ?? rows[row + step]?.find(Boolean);
    next?.focus();
    next?.select();
  });
})();
