// Draws each chart that reporting/charts.py describes. A canvas shows any text as text.
"use strict";

const SETTINGS = JSON.parse(document.getElementById("settings").textContent);
const COLOURS = ["#1f5f99", "#c4571b", "#2e7d62", "#7a4f9e", "#8a6d1d", "#666666", "#c2277d", "#1ba3b8", "#7fa321", "#d9a21b"];

// Whole cents in the report's units, rounded as the rest of the page is.
function money(cents, signed = false) {
  const { size, places } = SETTINGS.units;
  const steps = Math.round(Math.abs(cents) / ((100 * size) / 10 ** places));
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const sign = !steps ? "" : cents < 0 ? "-" : signed ? "+" : "";
  return sign + (steps / 10 ** places).toLocaleString("en-US", digits);
}

const SPELLINGS = {
  money: (value) => (value / SETTINGS.units.size).toLocaleString("en-US", { maximumSignificantDigits: 12 }),
  number: (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 }),
  percent: (value) => value.toLocaleString("en-US", { style: "percent", maximumFractionDigits: 1 }),
  count: (value) => value.toLocaleString("en-US"),
  year: (value) => String(Math.ceil(value)),
};

function datasetOf({ name, kind, points }, place, x) {
  const colour = COLOURS[["range", "band"].includes(kind) ? 0 : place % COLOURS.length];
  const line = { type: "line", borderWidth: 2, pointRadius: points.length < 15 ? 3 : 0 };
  // Neighbouring rules differ by their dashes too, so that they can be told apart in black and white.
  const rule = { ...line, pointRadius: 0, borderDash: place % 2 ? [4, 3] : [] };
  // A histogram is pale, so that the rules show over it. Any second part of it is darker.
  const histogram = { barPercentage: 1, grouped: false, backgroundColor: colour + (place ? "a0" : "50") };
  const looks = {
    bar: x === "text" ? { type: "bar", maxBarThickness: 56 } : { type: "bar", barPercentage: 0.8, categoryPercentage: 1, order: 1, ...(x === "money" && histogram) },
    line,
    heavy: { ...line, borderWidth: 4 },
    mark: rule,
    level: rule,
    dot: { type: "line", showLine: false, pointRadius: 4, pointStyle: ["circle", "rect", "triangle"][place % 3] },
    range: { type: "bar", maxBarThickness: 10, backgroundColor: `${colour}44` },
    // Each band lies within the one before, and is darker.
    band: { type: "line", fill: "shape", borderWidth: 0, pointRadius: 0, pointHoverRadius: 0, backgroundColor: colour + (place % 2 ? "55" : "26"), order: 1 },
  };
  // A band is a shape that goes out along its top, and comes back along its foot.
  const data =
    kind === "band"
      ? [...points.map(([x, y]) => ({ x, y: y[1], figures: y })), ...points.map(([x, y]) => ({ x, y: y[0] })).reverse()]
      : points.map(([x, y], place) => ({ x, y, figures: kind === "mark" && !place ? null : [y ?? []].flat() }));
  return { label: name, kind, data, borderColor: colour, backgroundColor: colour, ...looks[kind] };
}

// An axis that is even near zero and logarithmic beyond, on both sides. It has a tick at each power of ten.
function stretch(datasets, within) {
  const placeOf = (amount) => Math.asinh((2 * amount) / within);
  for (const point of datasets.flatMap(({ data }) => data)) point.y = point.y === null ? null : placeOf(point.y);
  const powers = Array.from({ length: 16 }, (_, power) => within * 10 ** power);
  const amounts = new Map([...powers.map((each) => -each).reverse(), 0, ...powers].map((each) => [placeOf(each), each]));
  return {
    bounds: "data",
    suggestedMin: 0,
    suggestedMax: placeOf(within),
    afterBuildTicks(axis) {
      axis.ticks = [...amounts.keys()].filter((value) => axis.min <= value && value <= axis.max).map((value) => ({ value }));
    },
    ticks: { autoSkip: false, callback: (value) => SPELLINGS.money(amounts.get(value)) },
  };
}

// Beside rules, a legend shows each series by its own shape: a line, a dot or a box.
const SHAPED_LEGEND = {
  usePointStyle: true,
  generateLabels: (chart) =>
    Chart.defaults.plugins.legend.labels.generateLabels(chart).map((label) => {
      const { type, pointStyle, borderDash, borderWidth } = chart.data.datasets[label.datasetIndex];
      return { ...label, pointStyle: pointStyle ?? (type === "bar" ? "rect" : "line"), lineDash: borderDash, lineWidth: borderWidth ?? 0 };
    }),
};

function draw(canvas, { series, axes, x, y, options }) {
  const { stacked = false, fromZero = false, toOne = false, fromYearZero = false, evenWithin, binWidth } = options;
  const short = (text, most) => (text.length > most ? `${text.slice(0, most - 9)}…${text.slice(-8)}` : text);
  const titled = (text, unit) => ({ display: true, text: unit === "money" && SETTINGS.amountsIn ? `${text} (${SETTINGS.amountsIn})` : text });
  const across =
    x === "text"
      ? { type: "category", ticks: { ...(series[0].points.length > 12 ? { maxRotation: 0, autoSkipPadding: 8 } : { autoSkip: false }), callback(place) { return short(this.getLabelForValue(place), 16); } } }
      : { type: "linear", bounds: x === "year" ? "data" : "ticks", offset: false, ...(fromYearZero && { min: 0 }), ticks: { maxRotation: 0, includeBounds: false, ...(x === "year" && { precision: 0 }), callback: SPELLINGS[x] } };
  const exactly = (unit) => (unit === "money" ? (value) => money(100 * value) : SPELLINGS[unit]);
  const spelt = (figures, unit) => `${figures.map(exactly(unit)).join(" to ")} ${unit === "money" ? SETTINGS.amountsIn : ""}`.trim();
  // A mark is an upright line, so its height means nothing. A bar of a histogram stands for a range.
  const label = ({ dataset, raw }) => (dataset.kind === "mark" ? dataset.label : `${dataset.label}: ${spelt(raw.figures, y)}`);
  const reach = ({ dataset, raw }) => (binWidth && dataset.kind === "bar" ? [raw.x - binWidth / 2, raw.x + binWidth / 2] : [raw.x]);
  const title = ([item]) => item && `${axes[0]}: ${x === "text" ? item.raw.x : spelt(reach(item), x)}`;
  const datasets = series.map((each, place) => datasetOf({ ...each, name: short(each.name, 40) }, place, x));
  const hasRules = series.some(({ kind }) => ["mark", "level"].includes(kind));
  Chart.getChart(canvas)?.destroy();
  new Chart(canvas, {
    data: { datasets },
    options: {
      animation: false,
      maintainAspectRatio: false,
      devicePixelRatio: 2,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { ...across, stacked, title: titled(axes[0], x), grid: { display: false } },
        y: {
          stacked,
          ...(fromZero && { min: 0 }),
          ...(toOne && { max: 1 }),
          title: titled(axes[1], y),
          border: { display: false },
          grid: { color: ({ tick }) => (tick?.value === 0 ? "#8a949e" : "#e5e5e5") },
          ticks: { maxTicksLimit: 7, ...(y === "count" && { precision: 0 }), callback: SPELLINGS[y] },
          ...(evenWithin && stretch(datasets, evenWithin)),
        },
      },
      plugins: {
        legend: { position: "bottom", labels: { boxWidth: 12, sort: (one, other) => one.datasetIndex - other.datasetIndex, ...(hasRules && SHAPED_LEGEND) } },
        tooltip: { filter: ({ raw }) => raw.figures, callbacks: { label, title } },
      },
    },
  });
}

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.color = "#4a5560";
for (const facts of document.querySelectorAll(".chart > script")) {
  draw(facts.previousElementSibling, JSON.parse(facts.textContent));
}
