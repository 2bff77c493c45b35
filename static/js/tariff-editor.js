"use strict";

// Adds and removes the editor's rows, and has the server redraw the week as its windows change.
(() => {
  const form = document.getElementById("tariff");
  let asked = 0;

  async function redraw() {
    const body = new FormData(form);
    body.set("picture", "1");
    const turn = ++asked;
    try {
      const response = await fetch(location.href, { method: "POST", body, redirect: "error" });
      const picture = await response.text();
      if (response.ok && turn === asked) document.getElementById("week").innerHTML = picture;
    } catch {
      // Saving checks the windows anyway.
    }
  }

  for (const section of form.querySelectorAll("[data-rows]")) {
    const list = section.querySelector("[data-list]");
    const total = form.elements[`${section.dataset.rows}-TOTAL_FORMS`];
    const changed = () => section.dataset.rows === "windows" && redraw();
    // A browser may restore the count after a reload, but not the rows.
    total.value = list.children.length;
    section.addEventListener("change", changed);
    section.addEventListener("click", ({ target }) => {
      if (target.matches("[data-add]")) {
        const row = section.querySelector("template").innerHTML.replaceAll("__prefix__", total.value++);
        list.insertAdjacentHTML("beforeend", row);
        list.lastElementChild.querySelector("input, select").focus();
      } else if (target.matches("[data-remove]")) {
        target.parentElement.querySelector("[name$='-DELETE']").value = "on";
        target.parentElement.hidden = true;
        section.querySelector("[data-add]").focus();
        changed();
      }
    });
  }
})();
