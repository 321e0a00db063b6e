// Draws each chart that reporting/charts.py describes. A canvas shows any text as text.
"use strict";

const SETTINGS = JSON.parse(document.getElementById("settings").textContent);
const COLOURS = ["#1f5f99", "#c4571b", "#2e7d62", "#7a4f9e", "#8a6d1d", "#666666"];

// Whole cents in the report's units, rounded as the rest of the page is.
function money(cents, signed = false) {
  const { size, places } = SETTINGS.units;
  const steps = Math.round(Math.abs(cents) / ((100 * size) / 10 ** places));
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const sign = !steps ? "" : cents < 0 ? "-" : signed ? "+" : "";
  return sign + (steps / 10 ** places).toLocaleString("en-US", digits);
}

const SPELLINGS = {
  money: (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 5 }),
  percent: (value) => value.toLocaleString("en-US", { style: "percent", maximumFractionDigits: 1 }),
  count: (value) => value.toLocaleString("en-US"),
  year: (value) => String(Math.ceil(value)),
};

function datasetOf({ name, kind, points }, place, isHistogram) {
  const colour = COLOURS[kind === "range" ? 0 : place % COLOURS.length];
  const looks = {
    bar: isHistogram ? { type: "bar", barPercentage: 1, categoryPercentage: 1, order: 1 } : { type: "bar", maxBarThickness: 56 },
    line: { type: "line", borderWidth: 2, pointRadius: points.length < 15 ? 3 : 0 },
    mark: { type: "line", borderWidth: 2, pointRadius: 0 },
    dot: { type: "line", showLine: false, pointRadius: 4 },
    range: { type: "bar", maxBarThickness: 10, backgroundColor: `${colour}44` },
  };
  const data = points.map(([x, y]) => ({ x, y }));
  return { label: name, data, borderColor: colour, backgroundColor: colour, ...looks[kind] };
}

function draw(canvas, { series, x, y, options }) {
  const { stacked = false, fromZero = false, toOne = false } = options;
  const short = (text) => (text.length > 16 ? `${text.slice(0, 15)}…` : text);
  const across =
    x === "text"
      ? { type: "category", ticks: { maxRotation: 0, autoSkipPadding: 8, callback(place) { return short(this.getLabelForValue(place)); } } }
      : { type: "linear", bounds: x === "year" ? "data" : "ticks", offset: false, ticks: { maxRotation: 0, includeBounds: false, callback: SPELLINGS[x] } };
  const label = ({ dataset, raw }) => `${dataset.label}: ${[raw.y ?? []].flat().map(SPELLINGS[y]).join(" to ")}`;
  const title = ([{ raw }]) => (x === "text" ? raw.x : SPELLINGS[x](raw.x));
  Chart.getChart(canvas)?.destroy();
  new Chart(canvas, {
    data: { datasets: series.map((each, place) => datasetOf(each, place, x === "money")) },
    options: {
      animation: false,
      maintainAspectRatio: false,
      devicePixelRatio: 2,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { ...across, stacked, grid: { display: false } },
        y: { stacked, ...(fromZero && { min: 0 }), ...(toOne && { max: 1 }), border: { display: false }, ticks: { maxTicksLimit: 7, callback: SPELLINGS[y] } },
      },
      plugins: {
        legend: { display: series.length > 1, position: "bottom", labels: { boxWidth: 12 } },
        tooltip: { callbacks: { label, title } },
      },
    },
  });
}

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.color = "#4a5560";
for (const facts of document.querySelectorAll(".chart > script")) {
  draw(facts.previousElementSibling, JSON.parse(facts.textContent));
}
