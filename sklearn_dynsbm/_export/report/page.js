"use strict";
// The user's text reaches the page only through textContent, and plotly through plain().
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const drawn = data.places.map((_, i) => i);
const steps = data.periods.map((_, t) => t);
const plain = (text) => text.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
const short = (text, most = 24) => plain(text.length > most ? text.slice(0, most - 1) + "…" : text);
const stacked = (time) => short(time, 40).replace(/ (?!to\b)/g, "<br>");
const color = (group) => data.colors.at(group);
let chosen = -1;

function add(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function draw(id, traces, layout) {
  const margin = { l: 10, r: 25, t: 10, b: 10 };
  const font = { family: "system-ui, sans-serif" };
  const config = { displayModeBar: false, responsive: true, showTips: false, typesetMath: false };
  byId(id).style.height = `${layout.height}px`;
  return Plotly.react(id, traces, { margin, font, showlegend: false, ...layout }, config);
}

// An axis that names as many evenly spaced places as there is room for.
function axis(names, room, write = short) {
  const every = Math.ceil(names.length / Math.max(room, 1));
  const tickvals = names.map((_, k) => k).filter((k) => k % every === 0);
  const ticktext = tickvals.map((k) => write(names[k]));
  return { tickvals, ticktext, automargin: true, zeroline: false, showgrid: false };
}

function timeAxis() {
  const letters = Math.max(...data.periods.flatMap((name) => stacked(name).split("<br>").map((line) => line.length)));
  const room = (document.body.clientWidth - 100) / (7 * letters + 20);
  return { ...axis(data.periods, room, stacked), ticklabeloverflow: "allow", tickangle: 0, range: [-0.5, steps.length - 0.5] };
}

function describe(i, t) {
  const group = data.labels[i][t];
  const state = group < 0 ? "No group" : `Group ${short(data.groups[group], 60)}, probability ${data.percent[i][t]}%`;
  return `<b>${short(data.ids[i], 60)}</b><br>${plain(data.periods[t])}<br>${state}`;
}

function drawMemberships() {
  const used = [...new Set(drawn.flatMap((i) => data.labels[i]))].sort((g, h) => g - h);
  const shade = new Map(used.map((group, k) => [group, k]));
  for (const group of used.filter((g) => g >= 0).slice(0, 60)) {
    add(byId("legend"), "span", data.groups[group]).style.borderColor = color(group);
  }
  const height = Math.min(700, 60 + 14 * drawn.length);
  const names = axis(drawn.map((i) => data.ids[i]), (height - 50) / 13);
  const trace = {
    type: "heatmap", showscale: false, hoverinfo: "text", zmin: -0.5, zmax: used.length - 0.5,
    z: drawn.map((i) => data.labels[i].map((group) => shade.get(group))),
    text: drawn.map((i) => steps.map((t) => describe(i, t))),
    colorscale: used.flatMap((g, k) => [[k / used.length, color(g)], [(k + 1) / used.length, color(g)]]),
  };
  const yaxis = { ...names, autorange: "reversed", tickfont: { size: 10 } };
  draw("memberships", [trace], { height, xaxis: timeAxis(), yaxis }).then((plot) =>
    plot.on("plotly_click", ({ points }) => {
      byId("search").value = data.ids[points[0].y];
      search();
      byId("search").scrollIntoView({ behavior: "smooth" });
    }));
}

function drawFlows() {
  const { periods, bars, bands } = data.flows;
  if (!bands.length) return byId("flows-section").remove();
  const name = (bar) => short(data.groups[bar.group]);
  const node = {
    x: bars.map((bar) => bar.x), y: bars.map((bar) => bar.y), pad: 4, thickness: 10,
    line: { width: 0 }, color: bars.map((bar) => color(bar.group)),
    label: bars.map((bar) => (bar.named ? name(bar) : "")),
    customdata: bars.map((bar) => `Group ${name(bar)}<br>${plain(periods[bar.step])}`),
    hovertemplate: "%{customdata}<extra></extra>",
  };
  const link = {
    source: bands.map((band) => band.from), target: bands.map((band) => band.to),
    value: bands.map((band) => band.size), hovertemplate: "%{customdata}<extra></extra>",
    color: bands.map(({ from, to }) => color(bars[from].group) + (bars[from].group === bars[to].group ? "40" : "c0")),
    customdata: bands.map((band) =>
      `<b>${band.size} from ${name(bars[band.from])} to ${name(bars[band.to])}</b><br>${short(band.names, 120)}`),
  };
  const annotations = periods.map((period, k) => ({
    text: stacked(period), x: k / (periods.length - 1), y: 0,
    xanchor: "center", yanchor: "top", yshift: -8, showarrow: false, font: { size: 10 },
  }));
  const height = 300 + 12 * new Set(bars.map((bar) => bar.group)).size;
  const margin = { l: 50, r: 50, t: 10, b: 20 + 14 * Math.max(...annotations.map((a) => a.text.split("<br>").length)) };
  draw("flows", [{ type: "sankey", arrangement: "fixed", node, link }], { height, annotations, margin });
}

function drawNetwork() {
  const t = Number(byId("slider").value);
  byId("now").textContent = data.periods[t];
  const ends = (k) => data.edges[t].flatMap((i, n) => (n % 2 ? [data.places[i][k], null] : [data.places[i][k]]));
  const nodes = drawn.filter((i) => data.labels[i][t] >= 0);
  const shade = Math.min(0.4, 6 / Math.sqrt(data.edges[t].length + 1));
  const side = Math.min(620, document.body.clientWidth);
  const size = Math.min(12, (0.25 * side) / Math.sqrt(drawn.length));
  const lines = { mode: "lines", x: ends(0), y: ends(1), hoverinfo: "skip", line: { width: 0.7, color: `rgba(0,0,0,${shade})` } };
  const dots = {
    mode: "markers", hoverinfo: "text", text: nodes.map((i) => describe(i, t)),
    x: nodes.map((i) => data.places[i][0]), y: nodes.map((i) => data.places[i][1]),
    marker: {
      color: nodes.map((i) => color(data.labels[i][t])), opacity: 1,
      size: nodes.map((i) => (i === chosen ? 2 * size : size)),
      line: { width: 1, color: nodes.map((i) => (i === chosen ? "black" : "white")) },
    },
  };
  const fixed = () => ({ visible: false, range: [-0.04, 1.04] });
  draw("network", [lines, dots], { height: side, xaxis: fixed(), yaxis: fixed(), uirevision: 1 });
}

function search() {
  const typed = byId("search").value;
  const known = data.ids.slice(0, data.labels.length);
  const lower = known.map((id) => id.toLowerCase());
  const part = typed.trim().toLowerCase();
  const tries = [known.indexOf(typed), lower.indexOf(part), lower.findIndex((id) => id.includes(part))];
  const i = (chosen = part ? (tries.find((k) => k >= 0) ?? -1) : -1);
  byId("partners").replaceChildren();
  byId("path").hidden = i < 0;
  drawNetwork();
  if (i < 0) return void (byId("found").textContent = part && "No node on this page has that name.");
  byId("found").textContent = data.ids[i] + (data.facts[i] ? ` (${data.facts[i]})` : "");
  const groups = [...new Set(data.labels[i].filter((group) => group >= 0))];
  const trace = {
    mode: "lines+markers", hoverinfo: "text", text: steps.map((t) => describe(i, t)), x: steps,
    y: data.labels[i].map((group) => (group < 0 ? null : groups.indexOf(group))),
    line: { color: "#aaa", width: 1 },
    marker: { color: data.labels[i].map(color), size: data.percent[i].map((p) => 4 + p / 12), opacity: 1 },
  };
  const names = axis(groups.map((group) => `Group ${data.groups[group]}`), groups.length);
  const yaxis = { ...names, range: [groups.length - 0.5, -0.5] };
  draw("path", [trace], { height: 60 + 30 * groups.length, xaxis: timeAxis(), yaxis });
  const table = add(byId("partners"), "table");
  const [head, body] = [table.createTHead().insertRow(), table.createTBody()];
  for (const heading of ["Time", "Main partners"]) add(head, "th", heading);
  data.partners[i].forEach((partners, k) => {
    const row = body.insertRow();
    add(row, "td", data.partnerPeriods[k]);
    add(row, "td", partners.filter((j) => j >= 0).map((j) => data.ids[j]).join(", ") || "none");
  });
}

// A cell is a number, a text, or a text and the rank by which it sorts.
const shown = (cell) => (Array.isArray(cell) ? cell[0] : cell);
const rank = (cell) => (Array.isArray(cell) ? cell[1] : cell);
const alphabet = new Intl.Collator("en", { numeric: true });
const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : alphabet.compare(a, b));

function csv(cell) {
  if (typeof cell === "number") return cell;
  // A spreadsheet would run text that starts like a formula, unless a quote comes first.
  return `"${String(cell).replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}

function addTable({ name, about, columns, rows }) {
  const section = Object.assign(add(byId("tables"), "section"), { id: name });
  add(section, "h2", name[0].toUpperCase() + name.slice(1));
  add(section, "p", rows.length ? about : "There are none.");
  if (!rows.length) return;
  const table = add(Object.assign(add(section, "div"), { className: "scroll" }), "table");
  const [head, body] = [table.createTHead().insertRow(), table.createTBody()];
  const fill = () => body.replaceChildren(...rows.map((row) => {
    const line = document.createElement("tr");
    for (const cell of row) add(line, "td", shown(cell));
    return line;
  }));
  columns.forEach((column, k) => {
    const heading = add(head, "th");
    add(heading, "button", column).onclick = () => {
      const up = heading.getAttribute("aria-sort") !== "ascending";
      for (const other of head.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", up ? "ascending" : "descending");
      rows.sort((a, b) => (up ? 1 : -1) * compare(rank(a[k]), rank(b[k])));
      fill();
    };
  });
  fill();
  add(section, "button", "Save as CSV").onclick = () => {
    const lines = [columns, ...rows].map((row) => row.map(shown).map(csv).join(",") + "\r\n");
    const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  };
}

data.labels.forEach((_, i) => (add(byId("ids"), "option").value = data.ids[i]));
Object.assign(byId("slider"), { max: steps.length - 1, oninput: drawNetwork });
byId("search").oninput = search;
drawMemberships();
drawFlows();
drawNetwork();
data.tables.forEach(addTable);
