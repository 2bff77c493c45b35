"use strict";

// Draws each {% chart %}, and builds its table from the same data.
(() => {
  const bundles = document.currentScript.dataset;
  const charts = [...document.querySelectorAll(".chart")].map((box) => ({
    box,
    figure: JSON.parse(box.querySelector("script").textContent),
  }));
  if (!charts.length) return;

  const axis = { gridcolor: "#e9edf1", linecolor: "#c5ced8", zerolinecolor: "#c5ced8", automargin: true,
    title: { standoff: 10 }, ticklabelstandoff: 5, exponentformat: "none", separatethousands: true };
  const template = { layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#37424d" },
    margin: { l: 10, r: 10, t: 30, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "x unified",
    xaxis: { ...axis, showgrid: false, separatethousands: false },
    yaxis: { ...axis, hoverformat: ",.4~f" },
  } };

  const unescape = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  function rowsOf({ data, layout }) {
    const [first] = data;
    const [xTitle, yTitle] = [layout.xaxis?.title?.text ?? "", layout.yaxis?.title?.text ?? ""];
    if (first.type === "heatmap") {
      return [[xTitle, ...first.y], ...first.x.map((x, i) => [x, ...first.z.map((row) => row[i])])];
    }
    if (first.type === "sankey") {
      const { node, link } = first;
      return [["→", yTitle], ...link.value.map((value, i) =>
        [`${node.label[link.source[i]]} → ${node.label[link.target[i]]}`, value])];
    }
    const rows = new Map();
    data.forEach((trace, column) => {
      const [keys, values] = trace.orientation === "h" ? [trace.y, trace.x] : [trace.x, trace.y];
      const seen = new Map();
      (values ?? []).forEach((value, i) => {
        const label = keys?.[i] ?? i + 1;
        // The same label twice, as in the repeated autumn hour, gets two rows.
        seen.set(label, (seen.get(label) ?? 0) + 1);
        const key = `${seen.get(label)} ${label}`;
        if (!rows.has(key)) rows.set(key, [String(label), ...data.map(() => null)]);
        rows.get(key)[column + 1] = value;
      });
    });
    const titles = first.orientation === "h" ? [yTitle, xTitle] : [xTitle, yTitle];
    return [[titles[0], ...data.map((trace) => trace.name ?? titles[1])], ...rows.values()];
  }

  function fillTable(table, figure) {
    // Browsers may lack Albanian, so the marks come from the server.
    const [decimal, thousands] = figure.layout.separators;
    const format = (value) => value.toLocaleString("en", { maximumFractionDigits: 4 })
      .replace(/[.,]/g, (mark) => (mark === "." ? decimal : thousands));
    const [head, body] = [table.createTHead(), table.createTBody()];
    rowsOf(figure).forEach((values, r) => {
      const row = (r ? body : head).appendChild(document.createElement("tr"));
      values.forEach((value, c) => {
        const cell = row.appendChild(document.createElement(r && c ? "td" : "th"));
        cell.className = c ? "num" : "nowrap";
        cell.textContent = typeof value === "number" && c ? format(value) : unescape(String(value ?? "–"));
      });
    });
  }

  const script = document.createElement("script");
  const needsFull = charts.some(({ figure }) => figure.data.some(({ type }) => ["sankey", "waterfall"].includes(type)));
  script.src = needsFull ? bundles.full : bundles.cartesian;
  script.onload = () => {
    for (const { box, figure } of charts) {
      const layout = { height: 352, ...structuredClone(figure.layout), template };
      // On a phone each name in the legend takes a line of its own.
      const names = figure.data.filter((trace) => trace.name && trace.showlegend !== false).length;
      if (innerWidth < 500) layout.height += 19 * Math.min(Math.max(names - 2, 0), 12);
      const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]],
        showTips: false, locale: "site", locales: { site: figure.locale } };
      const plot = box.querySelector(".plot");
      plot.style.minHeight = `${layout.height}px`;
      Plotly.newPlot(plot, structuredClone(figure.data), layout, config);
    }
  };
  document.head.append(script);

  for (const { box, figure } of charts) {
    const fill = () => figure.data.length && fillTable(box.querySelector("table"), figure);
    box.querySelector("details").addEventListener("toggle", fill, { once: true });
  }
})();
