// Filters and drills into the figures that reporting/explorer.py packs. Users' text is only ever set as text.
"use strict";

const KEYS = ["entity", "block", "cohort"];
const HEADINGS = { basis: "Basis", date: "Date", ...SETTINGS.headings };
const MOST_ROWS = 500;
const ADDRESS = "#explore?";

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const quarter = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  return { ...quarter, bases: new Map(quarter.bases) };
}

// The sums of a date's chosen rows, by their value of one key, or all under "". Null where the date cannot say.
function sumsOf(quarter, choice, by) {
  const figures = quarter?.bases.get(choice.basis);
  if (!figures || (!quarter.hasCohorts && (choice.cohort !== null || by === "cohort"))) return null;
  const sums = new Map(by ? [] : [["", nothing()]]);
  quarter.records.forEach((records, row) => {
    if (KEYS.some((key) => choice[key] !== null && choice[key] !== quarter.keys[key][row])) return;
    const name = by ? quarter.keys[by][row] : "";
    const sum = sums.get(name) ?? sums.set(name, nothing()).get(name);
    sum.records += records;
    for (const figure in figures) sum[figure] += figures[figure][row];
  });
  return sums;
}

const nothing = () => ({ records: 0, gross: 0, adjustments: 0, ceded: 0 });
const totalOf = (quarter, choice) => sumsOf(quarter, choice)?.get("");
const netOf = (sums) => sums.gross + sums.adjustments - sums.ceded;

// Each row has its cells, and may have a `choose`. Its first cell is then a button, for the keyboard's sake.
function fill(table, headers, rows) {
  const cell = (tag, text, place) => element(tag, { className: place ? "" : "text", ...(tag === "th" && { scope: "col" }) }, text);
  const lines = rows.map(({ cells: [first, ...rest], choose, className = "" }) => {
    const name = choose ? element("button", { type: "button" }, first) : first;
    // A reader who drags across a figure means to copy it.
    const onclick = ({ target }) => (target === name || getSelection().isCollapsed) && choose();
    const properties = choose ? { className: `${className} choosable`, onclick } : { className };
    return element("tr", properties, ...[name, ...rest].map((text, place) => cell("td", text, place)));
  });
  const head = element("tr", {}, ...headers.map((text, place) => cell("th", text, place)));
  table.replaceChildren(...(rows.length ? [element("thead", {}, head), element("tbody", {}, ...lines)] : []));
}

const addressOf = (choice) => `${ADDRESS}${new URLSearchParams(Object.entries(choice).filter(([, value]) => value !== null))}`;

function explore(quarters) {
  const distinct = (values) => [...new Set(values)];
  const values = Object.fromEntries(KEYS.map((key) => [key, distinct(quarters.flatMap((each) => each.keys[key])).sort()]));
  values.basis = distinct([...SETTINGS.bases, ...quarters.flatMap((each) => [...each.bases.keys()])]);
  values.date = quarters.map((each) => each.date);
  const keys = KEYS.filter((key) => key !== "entity" || values.entity.join() !== "all");
  const has = (figure) => quarters.some((each) => [...each.bases.values()].some((figures) => figures[figure]));
  const others = ["adjustments", "ceded"].filter(has);
  const start = { basis: values.basis[0], date: values.date.at(-1), entity: null, block: null, cohort: null, by: keys[0] };
  const options = { ...values, by: [...keys, "basis", "date"] };
  for (const key of KEYS) options[key] = [null, ...values[key]];
  let choice = start;

  // Each view has an address and a step in the browser's history, so that it can be sent, and Back undoes it.
  function choose(changes) {
    const next = { ...choice, ...changes };
    if (addressOf(next) !== addressOf(choice)) history.pushState(next, "", addressOf(next));
    show(next);
  }

  // A link to another section leaves the view as it is.
  function follow() {
    if (history.state) return show(history.state);
    const asked = location.hash.startsWith(ADDRESS) ? [...new URLSearchParams(location.hash.slice(ADDRESS.length))] : null;
    const isKnown = ([key, value]) => Object.hasOwn(options, key) && options[key].includes(value);
    const lacking = asked?.filter((each) => !isKnown(each)).map(([, value]) => value) ?? [];
    show(asked ? { ...start, ...(lacking.length ? {} : Object.fromEntries(asked)) } : choice);
    if (lacking.length) $("not-found").textContent = `The address asks for ${lacking.join(", ")}, which this report lacks. This is the whole book.`;
    else history.replaceState(choice, "");
    if (asked) $("explore").scrollIntoView();
  }

  // The table is made again, so the focus moves to its heading.
  function lookAt(changes) {
    choose(changes);
    $("path").focus();
  }

  function drill(key, value) {
    lookAt({ [key]: value, by: keys.find((each) => each !== key && choice[each] === null) ?? "date" });
  }

  // The basis and the date, and then each level that is chosen. A click on one goes back up to it.
  function showPath() {
    const levels = keys.filter((key) => choice[key] !== null);
    const top = ["basis", "date"].filter((key) => key !== choice.by).map((key) => choice[key]).join(" at ");
    const steps = [top, ...levels.map((key) => choice[key])].map((name, place) => {
      const onclick = () => lookAt({ ...Object.fromEntries(levels.slice(place).map((key) => [key, null])), by: levels[place] });
      return place < levels.length ? [element("button", { type: "button", onclick }, name), " › "] : [name];
    });
    $("breakdown-title").replaceChildren(...steps.flat());
  }

  for (const key of ["basis", "date", ...keys, "by"]) {
    const names = options[key].map((value) => (key === "by" ? HEADINGS[value] : (value ?? "All")));
    const onchange = ({ target }) => choose({ [key]: options[key][target.selectedIndex] });
    const select = element("select", { id: `choose-${key}`, onchange }, ...names.map((name) => element("option", {}, name)));
    $("filters").append(element("label", {}, key === "by" ? "Break down by" : HEADINGS[key], select));
  }
  $("filters").append(element("button", { type: "button", id: "reset", onclick: () => choose(start) }, "Start again"));

  function cellsOf(now, before) {
    const change = before ? money(now.gross - before.gross, true) : "";
    const rest = others.length ? [...others.map((name) => now[name]), netOf(now)] : [];
    return [now.records.toLocaleString("en-US"), money(now.gross), change, ...rest.map((each) => money(each))];
  }

  // Each row's name, its sums, and those of the date before.
  function breakdown(at) {
    const pair = (place, chosen) => [totalOf(quarters[place], chosen), totalOf(quarters[place - 1], chosen)];
    if (choice.by === "basis") return values.basis.map((basis) => [basis, ...pair(at, { ...choice, basis })]);
    if (choice.by === "date") return values.date.map((date, place) => [date, ...pair(place, choice)]);
    const [now, before] = [at, at - 1].map((place) => sumsOf(quarters[place], choice, choice.by));
    const names = now ? distinct([...now.keys(), ...(before?.keys() ?? [])]).sort() : [];
    const rows = names.map((name) => [name, now.get(name) ?? nothing(), before && (before.get(name) ?? nothing())]);
    return choice.by === "cohort" ? rows : rows.sort((one, other) => other[1].gross - one[1].gross);
  }

  function showBreakdown(most = MOST_ROWS) {
    const at = values.date.indexOf(choice.date);
    const found = breakdown(at).filter(([, now]) => now);
    const rows = found.slice(0, most).map(([name, ...sums]) => ({ cells: [name, ...cellsOf(...sums)], choose: () => drill(choice.by, name) }));
    const total = totalOf(quarters[at], choice);
    if (total && KEYS.includes(choice.by)) rows.push({ cells: ["Total", ...cellsOf(total, totalOf(quarters[at - 1], choice))], className: "total" });
    const more = others.length ? [...others, "net"].map((name) => name[0].toUpperCase() + name.slice(1)) : [];
    fill($("breakdown"), [HEADINGS[choice.by], "Records", "Gross", "Change", ...more], rows);
    const why = quarters[at].bases.has(choice.basis) ? "Its cohorts are left out, to keep this page small." : "It has nothing on this basis.";
    const cut = found.length > most ? ` The first ${most} rows are shown, and the total has them all. ` : "";
    $("breakdown-note").textContent = found.length ? `Choose a row to look inside it. The change is that of the gross since the date before.${cut}` : `There are no rows for this date. ${total?.records === 0 ? "" : why}`;
    if (cut) $("breakdown-note").append(element("button", { type: "button", onclick: () => showBreakdown(Infinity) }, `Show all ${found.length.toLocaleString("en-US")}`));
  }

  function showDates() {
    const known = quarters.map((each) => [each, totalOf(each, choice)]).filter(([, sums]) => sums);
    const line = (name, of) => ({ name, kind: "line", points: known.map(([each, sums]) => [each.date, of(sums) / 100]) });
    const series = [line("Gross", (sums) => sums.gross), ...(others.length ? [line("Net", netOf)] : [])];
    draw($("through"), { series, axes: ["Valuation date", "Reserve"], x: "text", y: "money", options: {} });
    const rows = known.map(([{ date, status }, sums]) => ({
      cells: [date, status, money(sums.gross), money(netOf(sums))],
      choose() {
        choose({ date });
        $("dates").querySelector(".current button").focus();
      },
      className: date === choice.date ? "current" : "",
    }));
    fill($("dates"), ["Date", "Status", "Gross", "Net"], rows);
  }

  function showMovement({ movement, date }) {
    const sums = new Map();
    movement?.line.forEach((line, row) => {
      const isChosen = ["basis", "entity", "block"].every((key) => [null, movement[key][row]].includes(choice[key]));
      if (isChosen && choice.cohort === null) sums.set(line, (sums.get(line) ?? 0) + movement.amount[row]);
    });
    const isLevel = (line) => line === "opening" || line === "closing";
    const rows = SETTINGS.lines
      .filter(([line]) => sums.size && (sums.has(line) || isLevel(line)))
      .map(([line, label]) => ({ cells: [label, money(sums.get(line) ?? 0, !isLevel(line))], className: line === "closing" ? "total" : "" }));
    fill($("moved"), ["Line", "Gross"], rows);
    $("movement-title").replaceChildren(...withWholeDates(movement ? `Why it moved, ${movement.from} to ${date}` : "Why it moved"));
    const why = choice.cohort === null ? "There is no roll-forward of this to this date." : "The roll-forward's by_cohort.csv has the movement of each cohort.";
    $("movement-note").textContent = rows.length ? "" : why;
  }

  function show(next) {
    choice = next;
    for (const key of ["basis", "date", ...keys, "by"]) $(`choose-${key}`).selectedIndex = options[key].indexOf(choice[key]);
    const isChosen = addressOf(choice) !== addressOf(start);
    $("explore").classList.toggle("chosen", isChosen);
    $("to-explore").href = isChosen ? addressOf(choice) : "#explore";
    const assumptions = new Map(SETTINGS.assumptions[choice.date]).get(choice.basis);
    $("chosen-basis").textContent = assumptions ? `${choice.basis}. ${assumptions}` : "";
    $("not-found").textContent = "";
    showPath();
    showBreakdown();
    $("breakdown").parentElement.scrollTo(0, 0);
    showDates();
    showMovement(quarters[values.date.indexOf(choice.date)]);
  }

  $("to-explore").onclick = () => $("explore").scrollIntoView();
  addEventListener("popstate", follow);
  addEventListener("beforeprint", () => showBreakdown(Infinity));
  // After a reload the report may be a newer one, so the address is read again.
  history.replaceState(null, "");
  follow();
}

if ($("explore")) {
  Promise.all(JSON.parse($("packed").textContent).map(unpack))
    .then(explore)
    .catch((error) => ($("breakdown-note").textContent = `This part needs a browser of 2023 or later. ${error}`));
}
