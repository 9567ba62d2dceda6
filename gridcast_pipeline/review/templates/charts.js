// Draws each chart from what the server sent.

import { HALF_HOUR, byId, toMs, toText, words } from "./base.js";

const INK = "#1c2733", BLUE = "#0b5c8f", ORANGE = "#d9730d", GREY = "#8793a0", GREEN = "#2f855a", RED = "#c53030", PURPLE = "#6b46c1";
const CONFIG = { displayModeBar: false, responsive: true, displaylogo: false, doubleClick: false, showTips: false };

// Plotly reads a few HTML tags in names and hover text.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%", "&#37;");
const column = (rows, name) => rows.map((row) => row[name]);
const axis = (title, more) => ({ title: { text: title, standoff: 4, font: { size: 11 } }, gridcolor: "#edf0f3", zeroline: false, hoverformat: ",.2f", fixedrange: true, ...more });

function draw(id, data, layout) {
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  const font = { family: "system-ui, Arial, sans-serif", size: 11, color: "#52606d" };
  return Plotly.react(byId(id), data, { margin: { l: 54, r: 10, t: 26, b: id === "peaks" || id === "energy" ? 20 : 34 }, font, legend, showlegend: true, ...layout }, CONFIG);
}

// The stretches without a gap, each as the places of its points.
function unbroken(values) {
  const stretches = [[]];
  values.forEach((value, at) => (value === null ? stretches.push([]) : stretches.at(-1).push(at)));
  return stretches.filter((stretch) => stretch.length);
}

// A line where every half-hour fits, and otherwise a band from each point's lowest reading to its highest.
function load(view, [lows, highs], name, color, fillcolor, more) {
  if (highs.every((value) => value === null)) return [];
  const line = { name: asText(name), mode: "lines", line: { color, width: 1 }, hovertemplate: "%{y:,.2f} MW", ...more };
  if (view.half_hours === 1) return [{ ...line, x: view.times, y: highs, line: { color, width: 1.4 } }];
  const outline = unbroken(highs).flatMap((places) => [...places.map((at) => [at, highs[at]]), ...places.toReversed().map((at) => [at, lows[at]]), [places[0], null]]);
  return [{
    ...line, fill: "toself", fillcolor, hoveron: "points",
    x: outline.map(([at]) => view.times[at]),
    y: column(outline, 1),
    customdata: outline.map(([at]) => [lows[at], highs[at]]),
    hovertemplate: "%{customdata[0]:,.2f} to %{customdata[1]:,.2f} MW",
  }];
}

// Readings in the wrong unit would flatten all the others, so the axis stops at this many times the corrected load.
const MAX_OVERSHOOT = 5;
export function loadRange({ series }) {
  const ends = (key) => {
    const values = series.flatMap((site) => site[key].flat()).filter((value) => value !== null);
    return [Math.min(...values), Math.max(...values)];
  };
  const [raw, [low, high]] = [ends("raw_mw"), ends("corrected_mw")], size = Math.max(high, -low);
  const furthest = raw[1] > -raw[0] ? raw[1] : raw[0];
  const cut = size > 0 && Number.isFinite(furthest) && Math.abs(furthest) > MAX_OVERSHOOT * size;
  return cut ? { range: [Math.min(0, low), 1.5 * size], furthest } : null;
}

function corrections({ rows }) {
  const text = rows.map((row) => asText(`${words(row.reason)}: ${words(row.method)}, ${row.start} to ${row.end}`));
  const marker = { color: ORANGE, symbol: "triangle-up", size: 7 };
  return { name: "Flagged", x: column(rows, "start"), y: rows.map(() => 0), yaxis: "y3", mode: "markers", marker, text, hovertemplate: "%{text}", cliponaxis: false };
}

export function drawTrace(view, range, marked, selecting) {
  const [own] = view.series;
  const level = { name: "Average, less weather and season", x: view.times, y: view.level_mw, mode: "lines", line: { color: INK, width: 1.8 }, hovertemplate: "%{y:,.2f} MW" };
  // Only where it differs, or its edge would fringe the corrected load.
  const differs = (at) => own.raw_mw.some((values, end) => values[at] !== own.corrected_mw[end][at]);
  const raw = own.raw_mw.map((values) => values.map((value, at) => (differs(at - 1) || differs(at) || differs(at + 1) ? value : null)));
  const lines = view.series.length === 1
    ? [...load(view, raw, "Raw, where it differs", ORANGE, `${ORANGE}66`), ...load(view, own.corrected_mw, "Corrected", BLUE, "#8fbbd9bb"), ...(view.level_mw.length ? [level] : [])]
    : view.series.flatMap((site, at) => {
      // A declared transfer is restated out of the corrected load, so it is the raw load that shows one.
      const [color, other] = [[BLUE, PURPLE], [GREEN, ORANGE], [GREY, INK]][at];
      return [
        ...load(view, site.raw_mw, `${site.name}, raw`, color, `${color}44`),
        ...load(view, site.corrected_mw, "corrected", other, `${other}33`, { visible: "legendonly" }),
      ];
    });
  const cut = loadRange(view);
  const heat = (name, key, color) => ({ name, x: view.temperature.times, y: view.temperature[key], yaxis: "y2", mode: view.temperature.times.length < 40 ? "lines+markers" : "lines", line: { color, width: 1 }, showlegend: false, hovertemplate: "%{y:.1f} °C" });
  const shade = marked && { type: "rect", x0: toText(marked[0]), x1: toText(Math.max(marked[1], marked[0] + HALF_HOUR)), yref: "paper", y0: 0, y1: 1, fillcolor: "#ffd08355", line: { color: "#e0a030", width: 1 }, layer: "below" };
  return draw("trace", [...lines, corrections(view.corrections), heat("Highest", "tmax_c", RED), heat("Lowest", "tmin_c", "#3b9bd6")], {
    xaxis: { type: "date", range: range.map(toText), anchor: "y2", gridcolor: "#edf0f3", hoverformat: "%a %Y-%m-%d %H:%M" },
    yaxis: axis("MW", { domain: [0.26, 1], ...(cut ? { range: cut.range } : { autorange: true }) }),
    yaxis2: axis("°C", { domain: [0, 0.2], autorange: true, nticks: 4 }),
    yaxis3: { domain: [0.21, 0.25], range: [-1, 1], visible: false, fixedrange: true },
    shapes: shade ? [shade] : [],
    selections: [],
    hovermode: "x unified",
    dragmode: selecting ? "select" : "zoom",
    selectdirection: "h",
  });
}

function forecastLines(rows, key, name, color, dash) {
  const at = (poe) => rows.filter((row) => row.poe === poe);
  const line = (poe, more) => ({ x: column(at(poe), "year"), y: column(at(poe), key), mode: "lines", name: `${name} POE${poe}`, showlegend: false, line: { width: 0, color }, ...more });
  return [line(10), line(90, { fill: "tonexty", fillcolor: `${color}22` }), line(50, { name, showlegend: true, line: { color, width: 2, dash } })];
}

function drawYears(id, unit, pasts, [name, metered, corrected], forecasts, key, limits = []) {
  const past = pasts.at(-1), now = new Map(past.map((row) => [row.year, row[metered]]));
  const moved = pasts[0].filter((row) => now.get(row.year) !== row[metered]);
  const history = [
    { name: `${name}, before`, x: column(moved, "year"), y: column(moved, metered), mode: "markers", marker: { color: BLUE, size: 6, symbol: "circle-open" }, showlegend: false },
    { name, x: column(past, "year"), y: column(past, metered), mode: "markers", marker: { color: GREY, size: 6 } },
    { name: "Normal weather", x: column(past, "year"), y: column(past, corrected), mode: "lines", line: { color: GREY, width: 1.2 } },
  ];
  const ahead = forecasts.length === 1
    ? forecastLines(forecasts[0], key, "Forecast", BLUE)
    : [...forecastLines(forecasts[0], key, "Before", BLUE), ...forecastLines(forecasts[1], key, "After", ORANGE, "dash")];
  const yaxis = axis(unit, { hoverformat: unit === "MW" ? ",.2f" : ",.0f" });
  return draw(id, [...history, ...ahead, ...limits], { xaxis: axis("", { hoverformat: "d", tickformat: "d" }), yaxis, hovermode: "x unified", legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" } });
}

const RATINGS = [["firm", "Firm rating", RED], ["total", "Total rating", PURPLE]];
const ratingLine = (name, color, x, y) => ({ name, x, y, mode: "lines", line: { color, width: 1.2, dash: "dash", shape: "hvh" } });
const given = (line) => line.y.some((value) => value !== null);

// One forecast, or those before and after a decision. A ring marks where the decision moves a past year from.
export function drawForecasts(views, season, ratings) {
  const own = (rows) => rows.filter((row) => row.season === season);
  const limits = RATINGS.map(([key, name, color]) => ratingLine(name, color, column(own(ratings), "year"), column(own(ratings), `${key}_mw`)));
  return Promise.all([
    drawYears("peaks", "MW", views.map((view) => own(view.peak_history)), ["Metered", "metered_mw", "poe50_mw"], views.map((view) => own(view.peaks)), "demand_mw", limits.filter(given)),
    drawYears("energy", "MWh", column(views, "energy_history"), ["Repaired", "repaired_mwh", "normal_mwh"], column(views, "energy"), "energy_mwh"),
  ]);
}

// Hours are on a logarithmic axis, or the few that are at risk could not be seen.
export function drawDuration({ duration, ratings }, season) {
  const points = duration.filter((row) => row.season === season);
  byId("capacity").hidden = !points.length;
  if (!points.length) return null;
  const [years, hours] = [column(points, "year"), column(points, "hours")], [first, last] = [Math.min(...years), Math.max(...years)];
  const curve = (year, poe, color, width) => {
    const rows = points.filter((row) => row.year === year && row.poe === poe);
    return { name: `${year} POE${poe}`, x: column(rows, "hours"), y: column(rows, "demand_mva"), mode: "lines", line: { color, width }, hovertemplate: "%{y:,.2f} MVA or more for %{x:,.1f} h" };
  };
  const ends = [Math.min(...hours), Math.max(...hours)], rating = ratings.find((row) => row.season === season && row.year === last);
  const limits = rating ? RATINGS.map(([key, name, color]) => ratingLine(`${name}, ${rating.year}`, color, ends, ends.map(() => rating[`${key}_mva`]))) : [];
  return draw("duration", [...(first < last ? [curve(first, 10, GREY, 1.2)] : []), curve(last, 50, "#3b9bd6", 1.2), curve(last, 10, BLUE, 2), ...limits.filter(given)], {
    xaxis: axis("Hours in the season at or above", { type: "log", dtick: 1, tickformat: ",d" }), yaxis: axis("MVA"), hovermode: "closest",
  });
}

export function drawResponse({ days, note }) {
  const points = (name, rows, key, marker) => ({
    name, marker, mode: "markers",
    x: rows.map((day) => (day.tmax_c === null || day.tmin_c === null ? null : (day.tmax_c + day.tmin_c) / 2)),
    y: column(rows, key),
    customdata: rows.map((day) => day.date.slice(0, 10)),
    hovertemplate: "%{customdata}: %{y:,.2f} MW at %{x:.1f} °C",
  });
  byId("response-note").textContent = note;
  return draw("response", [
    points("Working day", days.filter((day) => day.working), "peak_mw", { color: BLUE, size: 5 }),
    points("Other day", days.filter((day) => !day.working), "peak_mw", { color: GREY, size: 5 }),
    points("Fit", days, "fitted_mw", { color: ORANGE, size: 6, symbol: "x-thin", line: { color: ORANGE, width: 1.2 } }),
  ], { xaxis: axis("Mean of the day's highest and lowest, °C"), yaxis: axis("MW"), hovermode: "closest" });
}

export function drawPeakDays(days, year) {
  const lines = days.toSorted((a, b) => (a.year === year) - (b.year === year)).map((day) => {
    const date = day.timestamp.slice(0, 10), chosen = day.year === year;
    return {
      name: `${date}${day.tmax_c === null ? "" : `, ${day.tmax_c.toFixed(1)} °C`}`,
      x: day.demand_mw.map((_, slot) => slot / 2),
      y: day.demand_mw,
      customdata: day.demand_mw.map((_, slot) => toText(toMs(date) + slot * HALF_HOUR)),
      mode: "lines",
      line: chosen ? { color: BLUE, width: 2.5 } : { color: "#b8c2cc", width: 1 },
      showlegend: chosen,
      hovertemplate: `${day.year}: %{y:,.2f} MW at %{customdata}<extra></extra>`,
    };
  });
  return draw("peak-days", lines, { xaxis: axis("Hour", { dtick: 3 }), yaxis: axis("MW"), hovermode: "closest" });
}
