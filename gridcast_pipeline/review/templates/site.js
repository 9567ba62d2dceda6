// One site's charts, and the stretch of time that its trace shows.

import { DAY, HALF_HOUR, byId, counted, fixed, get, latestOnly, markDrawn, setOptions, toMs, toText } from "./base.js";
import { drawDuration, drawForecasts, drawPeakDays, drawResponse, drawTrace, loadRange } from "./charts.js";

const [latestSite, latestTrace, latestResponse] = [latestOnly(), latestOnly(), latestOnly()];
const shown = { names: [], view: null, trace: null, range: null, marked: null, compared: null, selecting: false };
let onSelect, listening = false;

export const season = () => byId("season").value;

// `names` is one site, or the two of a transfer. `marked` is the stretch of a finding.
export async function openSite(names, wantedSeason, marked, range) {
  Object.assign(shown, { names, marked, compared: null, view: null });
  const [view] = await Promise.all([latestSite(get("site", { site: names[0] })), zoom(range)]);
  if (!view) return;
  shown.view = view;
  if (wantedSeason) byId("season").value = wantedSeason;
  await showSeason();
  if (!listening) listen();
  byId("charts").dataset.site = names[0];
  markDrawn("charts");
}

function showSeason() {
  if (!shown.view) return null;
  const days = shown.view.peak_days.filter((day) => day.season === season());
  const distance = (day) => Math.abs(toMs(day.timestamp) - (shown.marked?.[0] ?? Date.UTC(3000)));
  setOptions(byId("year"), days.map((day) => String(day.year)), String(days.toSorted((a, b) => distance(a) - distance(b))[0]?.year));
  return Promise.all([showYear(), drawForecasts(shown.compared ?? [shown.view], season(), shown.view.ratings), drawDuration(shown.view, season())]);
}

async function showYear() {
  const year = Number(byId("year").value);
  const asked = latestResponse(get("response", { site: shown.names[0], season: season(), year }));
  drawPeakDays(shown.view.peak_days.filter((day) => day.season === season()), year);
  const response = await asked;
  if (response) await drawResponse(response);
}

// The forecasts before and after a decision, or null for the published one alone.
export function compare(views) {
  if (views === shown.compared) return;
  shown.compared = views;
  if (shown.view) drawForecasts(views ?? [shown.view], season(), shown.view.ratings);
}

export function mark(stretch) {
  shown.marked = stretch;
  redraw();
}

export async function zoom(range) {
  const [site, other = ""] = shown.names;
  const query = { site, other, ...(range && { start: toText(range[0]), end: toText(range[1]) }) };
  const trace = await latestTrace(get("trace", query));
  if (!trace) return;
  const span = trace.span.map(toMs);
  const inside = range && [Math.max(range[0], span[0]), Math.min(range[1], span[1])];
  Object.assign(shown, { trace, range: inside && inside[0] < inside[1] ? inside : span });
  const each = trace.half_hours === 1 ? "Every half-hour" : `Lowest to highest of each ${trace.half_hours < 48 ? "hour" : counted(trace.half_hours / 48, "day").replace(/^1 /, "")}`;
  const hidden = trace.corrections.count > trace.corrections.rows.length ? "; zoom in to see them" : "";
  const cut = loadRange(trace), beyond = cut ? ` The raw load goes off the scale, to ${fixed(cut.furthest)} MW.` : "";
  byId("trace-note").textContent = `${trace.note}${each}. ${trace.corrections.count} flagged${hidden}.${beyond}`;
  await redraw();
  markDrawn("trace");
}

const redraw = () => shown.trace && drawTrace(shown.trace, shown.range, shown.marked, shown.selecting);

export function zoomBy(factor) {
  const [start, end] = shown.range;
  const inView = shown.marked && shown.marked[0] >= start && shown.marked[0] <= end;
  const middle = inView && factor < 1 ? shown.marked[0] : (start + end) / 2;
  const half = Math.max(((end - start) * factor) / 2, 6 * HALF_HOUR);
  return zoom([middle - half, middle + half]);
}

export function pan(share) {
  const [first, last] = shown.trace.span.map(toMs), [start, end] = shown.range;
  const step = Math.min(Math.max((end - start) * share, first - start), last - end);
  return zoom([start + step, end + step]);
}

export function setSelecting(selecting = !shown.selecting) {
  shown.selecting = selecting;
  byId("select").ariaPressed = String(selecting);
  redraw();
}

// Plotly gives an element its events once it has drawn there.
function listen() {
  listening = true;
  byId("trace").on("plotly_relayout", (change) => {
    if (change["xaxis.range[0]"]) zoom([toMs(change["xaxis.range[0]"]), toMs(change["xaxis.range[1]"])]);
  });
  byId("trace").on("plotly_doubleclick", () => zoom(null));
  byId("trace").on("plotly_selected", (selection) => {
    if (!selection?.range || !shown.selecting) return;
    // The stretch is the readings whose points lie inside the selection, or whole days where points are days.
    const step = shown.trace.half_hours > 2 ? DAY : HALF_HOUR;
    const [start, end] = selection.range.x.map((time) => Math.ceil(toMs(time) / step) * step).sort((a, b) => a - b);
    setSelecting(false);
    onSelect(start, Math.max(end, start + step));
  });
  for (const id of ["response", "peak-days"]) {
    byId(id).on("plotly_click", ({ points }) => {
      const day = toMs(points[0].customdata.slice(0, 10));
      byId("charts").scrollTo(0, 0);
      zoom([day - 2 * DAY, day + 3 * DAY]);
    });
  }
}

export function setUpSite(seasons, selected) {
  onSelect = selected;
  setOptions(byId("season"), seasons);
  byId("season").onchange = showSeason;
  byId("year").onchange = showYear;
  byId("select").onclick = () => setSelecting();
  byId("zoom-in").onclick = () => zoomBy(1 / 4);
  byId("zoom-out").onclick = () => zoomBy(4);
  byId("zoom-all").onclick = () => zoom(null);
}
