"use strict";
(() => {
  const DRAWN_AT_ONCE = 8;
  const PRINTED_WIDTH = 660;
  const GRID = "#e9ecf0";

  function unpack(_, value) {
    if (typeof value?.packed !== "string") return value;
    const bytes = Uint8Array.from(atob(value.packed), (letter) => letter.charCodeAt(0));
    const numbers = new (value.size === 4 ? Float32Array : Float64Array)(bytes.buffer);
    const [rows, width] = value.shape;
    if (width === undefined) return numbers;
    return Array.from({ length: rows }, (_, row) => numbers.subarray(row * width, (row + 1) * width));
  }

  const figures = JSON.parse(document.getElementById("figures").textContent, unpack);
  const plots = [...document.querySelectorAll(".plot")];
  const figureOf = (plot) => figures[plot.dataset.figure];
  const timed = figures.filter((figure) => figure.overTime).flatMap((figure) => figure.traces);
  const lines = timed.filter((trace) => trace.type !== "heatmap" || timed.length === 1);
  const wholeRun = [Math.min(...timed.map((t) => t.x[0])), Math.max(...lines.map((t) => t.x.at(-1)))];
  if (!(wholeRun[1] > wholeRun[0])) wholeRun[1] = Math.max(wholeRun[0] + 1, ...timed.map((t) => t.x.at(-1)));
  const hasMaps = timed.some((trace) => trace.type === "heatmap");
  const hiddenRuns = new Set();
  const nearby = new Set(plots.slice(0, DRAWN_AT_ONCE));
  const reset = document.getElementById("reset");
  const filter = document.getElementById("filter");
  let zoom = null;

  /** The span of the values in view, so that zooming in time also brings out their detail. */
  function valueRange(traces) {
    let [low, high] = [Infinity, -Infinity];
    for (const { x, y } of traces) {
      for (let i = 0; i < x.length; i++) {
        const inView = x[Math.min(i + 1, x.length - 1)] >= zoom[0] && x[Math.max(i - 1, 0)] <= zoom[1];
        if (inView && Number.isFinite(y[i])) [low, high] = [Math.min(low, y[i]), Math.max(high, y[i])];
      }
    }
    const margin = 0.06 * (high - low) || 0.01 * Math.abs(high) || 1;
    return low <= high ? [low - margin, high + margin] : undefined;
  }

  function layoutOf(figure, traces, width) {
    const narrow = width < 560;
    const axis = { gridcolor: GRID, zeroline: false, exponentformat: "e", separatethousands: true, ticklabelstandoff: 4 };
    const xaxis = { ...axis, linecolor: "#b9c0c9", automargin: !figure.overTime, ...structuredClone(figure.layout.xaxis) };
    const yaxis = { ...axis, nticks: 6, minexponent: 5, automargin: "left", ...structuredClone(figure.layout.yaxis) };
    if (figure.overTime) {
      Object.assign(xaxis, { range: [...(zoom ?? wholeRun)], ticksuffix: " s", minexponent: 7, hoverformat: ",.8~g" });
      Object.assign(xaxis, { tickangle: 0, nticks: narrow ? 4 : 10, spikethickness: -2, spikecolor: "#a3abb5" });
      yaxis.fixedrange = true;
      if (zoom && !figure.layout.yaxis) yaxis.range = valueRange(traces);
    }
    return {
      width,
      xaxis,
      yaxis,
      // Equal margins keep the time axes of all plots in line.
      margin: { l: narrow ? 52 : 66, r: hasMaps && figure.overTime ? 66 : 22, t: 8, b: figure.overTime ? 26 : 44, autoexpand: !hasMaps },
      font: { family: getComputedStyle(document.body).fontFamily, size: narrow ? 10.5 : 12, color: "#4a5563" },
      hovermode: figure.layout.hovermode ?? "x unified",
      hoverlabel: { namelength: 60 },
      showlegend: false,
    };
  }

  function draw(plot, width = plot.clientWidth) {
    const state = JSON.stringify([zoom, [...hiddenRuns], width]);
    if (!width || plot.drawnFor === state) return;
    const isNew = plot.drawnFor === undefined;
    plot.drawnFor = state;
    const figure = figureOf(plot);
    const colorbar = { thickness: 10, x: 1, xpad: 6, ypad: 0, outlinewidth: 0 };
    const traces = figure.traces
      .filter((trace) => !hiddenRuns.has(trace.meta))
      .map((trace) => (trace.type === "heatmap" ? { ...trace, colorbar } : trace));
    Plotly.react(plot, traces, layoutOf(figure, traces, width), {
      displaylogo: false,
      showTips: false,
      doubleClick: figure.overTime ? false : "autosize",
      modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
      displayModeBar: matchMedia("(hover: hover)").matches && "hover",
      toImageButtonOptions: { filename: figure.title, scale: 2 },
    });
    if (isNew && figure.overTime) {
      plot.on("plotly_relayout", (change) => {
        if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoomTo([...plot.layout.xaxis.range]);
      });
      plot.on("plotly_doubleclick", () => zoomTo(null));
    }
  }

  function redraw() {
    for (const plot of plots) if (nearby.has(plot) || plots.length <= 2 * DRAWN_AT_ONCE) draw(plot);
  }

  function zoomTo(range) {
    zoom = range;
    reset.disabled = !zoom;
    redraw();
  }

  function showChosen() {
    const wanted = filter?.value.toLowerCase() ?? "";
    for (const plot of plots) {
      const isNamed = plot.previousElementSibling.textContent.toLowerCase().includes(wanted);
      plot.parentElement.hidden = !isNamed || figureOf(plot).traces.every((trace) => hiddenRuns.has(trace.meta));
    }
    redraw();
  }

  function sortBy(heading) {
    const body = heading.closest("table").tBodies[0];
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const value = (row) => Number(text(row).replaceAll("−", "-").replaceAll(",", ""));
    const order = (a, b) => value(a) - value(b) || text(a).localeCompare(text(b), "en", { numeric: true });
    body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || direction * order(a, b)));
  }

  reset?.addEventListener("click", () => zoomTo(null));
  for (const button of document.querySelectorAll("button[data-run]")) {
    button.addEventListener("click", () => {
      const run = Number(button.dataset.run);
      if (!hiddenRuns.delete(run)) hiddenRuns.add(run);
      button.ariaPressed = !hiddenRuns.has(run);
      showChosen();
    });
  }
  filter?.addEventListener("input", showChosen);
  for (const heading of document.querySelectorAll(".members th")) heading.addEventListener("click", () => sortBy(heading));
  for (const diagram of document.querySelectorAll(".diagram")) {
    const fitted = diagram.style.minWidth;
    diagram.addEventListener("click", () => {
      diagram.style.minWidth = diagram.style.minWidth === fitted ? diagram.style.maxWidth : fitted;
    });
  }
  addEventListener("resize", redraw);
  addEventListener("afterprint", redraw);
  addEventListener("beforeprint", () => plots.forEach((plot) => draw(plot, PRINTED_WIDTH)));

  // On a long page, only the plots near the screen are kept up to date.
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) nearby[isIntersecting ? "add" : "delete"](target);
      redraw();
    },
    { rootMargin: "900px" },
  );
  plots.forEach((plot) => watcher.observe(plot));
  redraw();
})();
