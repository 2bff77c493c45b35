"use strict";

// Draws each {% chart %}. Its table and its picture are made from the same data.
(() => {
  const bundles = document.currentScript.dataset;
  const charts = [...document.querySelectorAll(".chart")].map((box) => ({
    box,
    plot: box.querySelector(".plot"),
    figure: JSON.parse(box.querySelector("script").textContent),
  }));
  if (!charts.length) return;

  const PHONE_WIDTH = 500;
  const USUAL_HEIGHT = 352;
  const PICTURE = { width: 1000, margin: 28, scale: 2 };
  const fontFamily = getComputedStyle(document.body).fontFamily;
  const axis = {
    gridcolor: "#e9edf1",
    linecolor: "#c5ced8",
    zerolinecolor: "#c5ced8",
    automargin: true,
    title: { standoff: 10 },
    ticklabelstandoff: 5,
    exponentformat: "none",
    separatethousands: true,
  };
  const template = {
    layout: {
      font: { family: fontFamily, size: 12, color: "#37424d" },
      margin: { l: 10, r: 10, t: 30, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", tracegroupgap: 0 },
      hovermode: "x unified",
      // Along the bottom, numbers are mostly years.
      xaxis: { ...axis, showgrid: false, separatethousands: false },
      yaxis: { ...axis, hoverformat: ",.4~f" },
    },
  };

  // The server escapes labels, because Plotly reads them as HTML.
  const unescape = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  function wrap(text, fits) {
    const lines = [];
    for (const word of text.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && fits(longer)) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  }

  // The table

  function rowsOfSeries(traces, labelTitle, valueTitle) {
    const rows = new Map();
    traces.forEach((trace, column) => {
      const [labels, values] = trace.orientation === "h" ? [trace.y, trace.x] : [trace.x, trace.y];
      const timesSeen = new Map();
      (values ?? []).forEach((value, i) => {
        const label = labels?.[i] ?? i + 1;
        // The same label twice, as in the repeated autumn hour, gets two rows.
        timesSeen.set(label, (timesSeen.get(label) ?? 0) + 1);
        const key = `${timesSeen.get(label)} ${label}`;
        if (!rows.has(key)) rows.set(key, [label, ...traces.map(() => null)]);
        rows.get(key)[column + 1] = value;
      });
    });
    return [[labelTitle, ...traces.map((trace) => trace.name || valueTitle)], ...rows.values()];
  }

  function rowsOf({ data, layout }) {
    const [first] = data;
    const xTitle = layout.xaxis?.title?.text ?? "";
    const yTitle = layout.yaxis?.title?.text ?? "";
    if (first.type === "heatmap") {
      return [[xTitle, ...first.y], ...first.x.map((x, i) => [x, ...first.z.map((row) => row[i])])];
    }
    if (first.type === "sankey") {
      const { node, link } = first;
      const name = (i) => `${node.label[link.source[i]]} → ${node.label[link.target[i]]}`;
      return [["→", yTitle], ...link.value.map((value, i) => [name(i), value])];
    }
    if (first.orientation === "h") return rowsOfSeries(data, yTitle, xTitle);
    return rowsOfSeries(data, xTitle, yTitle);
  }

  function fillTable(table, figure) {
    // Browsers may lack Albanian, so the marks come from the server.
    const [decimal, thousands] = figure.layout.separators;
    const numberText = (value) => value
      .toLocaleString("en", { maximumFractionDigits: 4 })
      .replace(/[.,]/g, (mark) => (mark === "." ? decimal : thousands));
    const [heads, ...rows] = rowsOf(figure);
    const holdsDays = rows.every(([label]) => /^[\d-]{10}T00:00$/.test(label));
    const labelText = (value) => unescape(String(value ?? "–"))
      .replace(/^([\d-]{10})T(\d\d:\d\d)$/, holdsDays ? "$1" : "$1 $2");

    function addRow(section, values, valueTag) {
      const row = section.insertRow();
      values.forEach((value, column) => {
        const cell = row.appendChild(document.createElement(column ? valueTag : "th"));
        cell.className = column ? "num" : "nowrap";
        cell.textContent = typeof value === "number" && column ? numberText(value) : labelText(value);
      });
    }
    addRow(table.createTHead(), heads, "th");
    const body = table.createTBody();
    for (const values of rows) addRow(body, values, "td");
  }

  // The plot

  function layoutFor(figure, isNarrow) {
    const layout = { height: USUAL_HEIGHT, ...structuredClone(figure.layout), template };
    const [first] = figure.data;
    if (first?.orientation === "h") {
      // Long names are broken, to leave room for the bars.
      const letters = isNarrow ? 20 : 48;
      layout.yaxis.tickvals = first.y;
      layout.yaxis.ticktext = first.y.map((name) => wrap(name, (line) => line.length <= letters).join("<br>"));
      if (isNarrow) layout.height += 10 * first.y.length;
    }
    if (isNarrow) {
      // Each name in the legend takes a line of its own, and a finger scrolls the page instead of zooming.
      const names = figure.data.filter((trace) => trace.name && trace.showlegend !== false).length;
      layout.height += 19 * Math.min(Math.max(names - 2, 0), 12);
      layout.dragmode = false;
      if (layout.xaxis?.type === "category" && layout.xaxis.dtick) layout.xaxis.dtick *= 2;
    }
    return layout;
  }

  const configFor = (figure) => ({
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["resetScale2d"]],
    showTips: false,
    locale: "site",
    locales: { site: figure.locale },
  });

  // The picture

  async function imageOf({ plot, figure }) {
    // As wide on a phone as at a desk, with the lines and the range that the reader has chosen.
    const layout = layoutFor(figure, false);
    for (const name of ["xaxis", "yaxis"]) {
      const { autorange, range } = plot.layout[name] ?? {};
      if (autorange === false) Object.assign(layout[name], { autorange, range });
    }
    const image = new Image();
    image.src = await Plotly.toImage(
      { data: plot.data, layout, config: configFor(figure) },
      { width: PICTURE.width - 2 * PICTURE.margin, height: Math.max(layout.height, 440), scale: PICTURE.scale },
    );
    await image.decode();
    return image;
  }

  async function savePicture(chart) {
    const image = await imageOf(chart);
    const { width, margin, scale } = PICTURE;
    const canvas = document.createElement("canvas");
    const pen = canvas.getContext("2d");
    const textOf = (element) => element?.textContent.trim().replace(/[ \n]+/g, " ") ?? "";
    function linesOf(text, size, colour, weight = 400) {
      const font = `${weight} ${size}px ${fontFamily}`;
      pen.font = font;
      const lines = text ? wrap(text, (line) => pen.measureText(line).width <= width - 2 * margin) : [];
      return lines.map((line) => ({ line, font, colour, height: 1.5 * size }));
    }

    // A picture travels without its page, so it says what it shows, where it is from, and if it is synthetic.
    const title = textOf(chart.box.querySelector("figcaption"));
    const parts = [
      ...linesOf(textOf(document.querySelector("h1")), 13, "#55626f"),
      ...linesOf(title, 20, "#1b2733", 650),
      ...linesOf(textOf(chart.box.querySelector(".note")), 13, "#55626f"),
      { image, height: image.height / scale + 8 },
      ...linesOf(`Ngarkesa · ${location.host}${location.pathname}`, 12, "#55626f"),
      ...linesOf(textOf(document.querySelector(".demo-banner")), 12, "#8c2116"),
    ];
    canvas.width = width * scale;
    canvas.height = parts.reduce((sum, part) => sum + part.height, 2 * margin) * scale;
    pen.fillStyle = "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.scale(scale, scale);
    pen.textBaseline = "top";
    let top = margin;
    for (const part of parts) {
      if (part.image) {
        pen.drawImage(image, margin, top, image.width / scale, image.height / scale);
      } else {
        pen.font = part.font;
        pen.fillStyle = part.colour;
        pen.fillText(part.line, margin, top);
      }
      top += part.height;
    }

    const link = document.createElement("a");
    link.href = canvas.toDataURL("image/png");
    link.download = `${title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "ngarkesa"}.png`;
    link.click();
  }

  function draw(chart) {
    const { box, plot, figure } = chart;
    const layout = layoutFor(figure, innerWidth < PHONE_WIDTH);
    plot.style.minHeight = `${layout.height}px`;
    Plotly.newPlot(plot, structuredClone(figure.data), layout, configFor(figure));
    const button = box.querySelector(".save-picture");
    button.addEventListener("click", () => savePicture(chart));
    button.hidden = false;
  }

  const script = document.createElement("script");
  const types = charts.flatMap(({ figure }) => figure.data.map((trace) => trace.type));
  script.src = types.includes("sankey") || types.includes("waterfall") ? bundles.full : bundles.cartesian;
  script.onload = () => charts.forEach(draw);
  document.head.append(script);

  for (const { box, figure } of charts) {
    const fill = () => figure.data.length && fillTable(box.querySelector("table"), figure);
    box.querySelector("details").addEventListener("toggle", fill, { once: true });
  }
})();
