// What is being looked at, and what each key and button does.

import { DAY, byId, counted, element, fixed, get, latestOnly, markDrawn, percent, post, setOptions, signed, toMs, toText, toast } from "./base.js";
import * as form from "./form.js";
import { findingTitle, queued, showDecisions, showQueue, showSiteDecisions, showSiteFindings, showSites } from "./lists.js";
import * as charts from "./site.js";

const POLL_MS = { idle: 2000, running: 500 };
const VERDICTS = { seen: "no change", step: "a step", no_step: "not a step", keep: "keep the readings", growth: "set growth", transfer: "a transfer" };
const [latestPreview, latestState] = [latestOnly(), latestOnly()];
let overview, site, finding = null, view = "site";
let state = { decisions: [], unsaved: [], kept: [], run: {} };
let shownState = "";
// What this tab has saved, for undoing in turn.
const made = [];

const standing = () => [...state.decisions, ...state.unsaved.filter((decision) => decision.waiting)];
const settles = (decision, { id, decision: title }) => decision.status !== "ignored" && (decision.finding === id || decision.title === title);
const facts = () => overview.sites.find((own) => own.site === site);
const handlers = { edit, undo, open: (name) => open(name, null) };

function showView(name) {
  view = name;
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaCurrent = String(button.dataset.view === name);
    byId(`view-${button.dataset.view}`).hidden = button.dataset.view !== name;
  }
  showLists();
}

function showLists() {
  const decisions = standing();
  for (const own of overview.findings) own.open = !decisions.some((decision) => settles(decision, own));
  byId("show-decisions").textContent = `Decisions (${decisions.length})`;
  if (view === "sites") showSites(overview, handlers.open);
  if (view === "decisions") showDecisions(decisions, handlers);
  if (view !== "site") return;
  showQueue(overview.findings, finding, (own) => open(own.site, own));
  const here = (decision) => decision.sites.includes(site) || decision.to_site === site || !decision.site || (finding && settles(decision, finding));
  showSiteDecisions(decisions.filter(here).toReversed(), handlers);
  showSiteFindings(overview.findings.filter((own) => own.open && own !== finding && own.sites.includes(site)), (own) => open(site, own));
  setOptions(byId("reasons"), [...new Set(decisions.map((decision) => decision.reason).toReversed())].slice(0, 20));
  byId("verdicts").hidden = !finding?.open;
}

function showSubject() {
  const own = facts(), pair = Boolean(finding?.to_site);
  byId("site-name").textContent = pair ? findingTitle(finding) : site;
  byId("other-site").hidden = !(finding?.sites.length > 1);
  setOptions(byId("other-site"), finding?.sites ?? [], site);
  byId("site-facts").textContent = own.set_aside ? `Not forecast: ${own.set_aside}` : [
    own.peak_mw !== null && `Next ${own.season} peak ${fixed(own.peak_mw)} MW`,
    own.peak_growth !== null && `${percent(own.peak_growth)} a year`,
    own.headroom_mw !== null && `headroom ${fixed(own[`headroom_${overview.rating_unit.toLowerCase()}`])} ${overview.rating_unit}`,
    own.first_above && `over its rating from ${own.first_above}`,
  ].filter(Boolean).join(" · ");
  byId("summary").textContent = finding?.summary ?? "";
  byId("accept").textContent = `Accept: ${VERDICTS[finding?.accept_action] ?? finding?.accept_action}`;
  byId("reject").textContent = `Reject: ${VERDICTS[finding?.reject_action] ?? finding?.reject_action}`;
}

// A finding is shown with enough on each side to judge it: days for a spike, and a year for a change of level.
function surroundings({ start, end, accept_action, reject_action }) {
  const [from, to] = [toMs(start), toMs(end)], actions = [accept_action, reject_action];
  if (actions.includes("growth") || actions.includes("level")) return null;
  const lasting = actions.some((action) => ["transfer", "step", "no_step"].includes(action));
  const margin = lasting ? 400 * DAY : Math.max(3 * DAY, 1.5 * (to - from));
  return [from - margin, to + margin];
}

// Looking at another of a finding's sites keeps the form, so that a decision can be previewed at each.
async function open(name, chosen) {
  if (!chosen || chosen !== finding) form.closeForm();
  [site, finding] = [name, chosen];
  history.replaceState(null, "", `#${new URLSearchParams(finding ? { finding: finding.id } : { site })}`);
  showView("site");
  showSubject();
  byId("preview").textContent = "";
  const previewed = form.isOpen();
  const other = finding?.to_site && [finding.site, finding.to_site].find((own) => own !== site);
  const range = finding && surroundings(finding);
  await Promise.all([
    charts.openSite([site, ...(other ? [other] : [])], finding?.season || facts().season, range && [toMs(finding.start), toMs(finding.end)], range),
    latestPreview(null),
  ]);
  if (previewed || !form.isOpen()) await preview();
}

function step(by) {
  const rows = queued(overview.findings, finding);
  const next = rows[finding ? rows.indexOf(finding) + by : 0];
  return next && open(next.site, next);
}

function change(label, before, after, unit, decimals) {
  if (before === undefined || after === undefined) return "";
  return `${label}: ${fixed(before, decimals)} → ${fixed(after, decimals)} ${unit} (${signed(after - before, decimals)})`;
}

// With the form open, the forecast without and with its decision. Otherwise, what the site's new decisions will do.
async function preview() {
  const draft = form.isOpen() ? form.draft() : null;
  const wanted = draft ? form.isComplete() && draft.cells.action !== "seen" : state.behind || state.unsaved.length;
  if (draft) form.showError("");
  byId("preview").textContent = wanted && draft ? "Working out the forecast with this decision…" : "";
  try {
    const answer = await latestPreview(wanted && !facts().group ? post("preview", { site, draft }) : { views: null });
    if (!answer) return;
    if (answer.problem) throw new Error(answer.problem);
    charts.compare(answer.views);
    byId("preview").textContent = answer.views ? describe(answer.views, draft) : wanted && draft ? `This changes nothing in the forecast of ${site}.` : "";
  } catch (error) {
    charts.compare(null);
    byId("preview").textContent = draft ? "" : error.message;
    if (draft) form.showError(error.message);
  }
  markDrawn("preview");
}

function describe(views, draft) {
  const middle = (rows) => rows.filter((row) => row.poe === 50 && (!row.season || row.season === charts.season()));
  const [peaks, energy] = ["peaks", "energy"].map((key) => views.map((own) => middle(own[key]).at(-1)));
  const changes = [
    change(`${charts.season()} ${peaks[1]?.year} POE50`, peaks[0]?.demand_mw, peaks[1]?.demand_mw, "MW", 1),
    change(`energy ${energy[1]?.year}`, energy[0]?.energy_mwh, energy[1]?.energy_mwh, "MWh", 0),
  ].filter(Boolean).join(" · ");
  return `Preview of ${site}, ${draft ? "with this decision" : "with the decisions since the last run"} · ${changes || "no forecast to compare"}`;
}

function begin(decision, focus) {
  form.openForm(decision, focus);
  preview();
}

function rule(verdict, focus) {
  if (!finding?.open) return;
  const action = finding[`${verdict}_action`], { id, start, end, to_site } = finding;
  // A decision on two sites names the second as its other site.
  const sites = to_site && overview.actions[action].takes.includes("to_site") ? [finding.site] : finding.sites;
  const value = verdict === "accept" ? finding.value : null;
  const lacksValue = overview.actions[action].needs.includes("value") && value === null;
  // An open shift ends with history, and a step's end is when it was complete.
  const hasEnd = end > start && !(finding.kind === "open_shift" && action === "step");
  begin({ action, sites, start, end: hasEnd ? end : "", to_site, value, finding: id }, lacksValue ? "value" : focus);
}

async function edit(decision) {
  if (view !== "site") await open(decision.site || site, null);
  begin(decision, "reason");
}

function newDecision() {
  begin({ action: "growth", sites: facts().members }, "action");
}

function selected(start, end) {
  charts.mark([start, end]);
  if (form.isOpen()) {
    form.setStretch(toText(start), toText(end));
    preview();
  } else begin({ action: "discard", sites: facts().members, start: toText(start), end: toText(end) }, "action");
}

function cancel() {
  form.closeForm();
  charts.setSelecting(false);
  preview();
}

async function save(draft) {
  let saved;
  try {
    saved = await post("decide", { draft });
  } catch (error) {
    return form.showError(error.message);
  }
  if (!draft.replaces) made.push(saved.key);
  else if (made.includes(draft.replaces)) made[made.indexOf(draft.replaces)] = saved.key;
  toast(saved.problem ? `Kept for later: ${saved.name}.` : `Saved in ${state.file}: ${saved.name}.${draft.replaces ? "" : " Press u to undo."}`);
  form.closeForm();
  await refresh();
  const moved = finding && draft.cells.finding === finding.id && !draft.replaces && step(1);
  if (!moved) preview();
}

async function undo(decision) {
  if (!made.includes(decision.key) && !confirm(`Remove “${decision.title}”, decided by ${decision.author}?`)) return null;
  await post("undo", { key: decision.key });
  if (made.includes(decision.key)) made.splice(made.indexOf(decision.key), 1);
  await refresh();
  // The same decision with another value is still in force, if the file was edited since this tab last looked.
  const stays = standing().some((own) => own.title === decision.title && own.action === decision.action && own.site === decision.site);
  toast(stays ? `A decision named “${decision.title}” is still in the file. See Decisions.` : `Undone: ${decision.title}.`);
  const reopened = view === "site" && overview.findings.find((own) => own.id === decision.finding);
  return reopened ? open(reopened.site, reopened) : preview();
}

function undoLast() {
  if (!made.length) return toast("This tab has nothing to undo. Earlier decisions are under Decisions.");
  const decision = standing().find((own) => own.key === made.at(-1));
  if (decision) return undo(decision);
  made.pop();
  return toast("This tab's latest decision has been changed or removed elsewhere, so nothing was undone. See Decisions.");
}

function showRun() {
  const { running, stage, done, total } = state.run;
  Object.assign(byId("progress"), { hidden: !running, max: total, value: done });
  Object.assign(byId("run"), { disabled: running, className: state.behind ? "primary" : "" });
  const fresh = state.decisions.filter((decision) => decision.status === "not yet run").length;
  const behind = fresh ? `${counted(fresh, "decision")} not yet run` : "Changed since the last run";
  byId("run-state").textContent = running ? `Running: ${stage || "starting"}` : state.behind ? behind : "Every decision is in the results";
}

function showAlerts() {
  const act = (text, path, key) => element("button", { onclick: () => post(path, { key }).then(refresh) }, text);
  const alerts = state.unsaved.map(({ title, outcome, waiting, key }) => (waiting
    ? [`“${title}” is kept, and will be written as soon as it can be. ${outcome}`]
    : [`“${title}” was decided here, but ${outcome}`, act("Put it back", "restore", key), act("Let it go", "undo", key)]));
  if (state.problem) alerts.unshift([state.problem]);
  alerts.push(...state.kept.map((message) => [message]));
  if (state.run.error) alerts.unshift([`The run failed, and the last results stand.\n${state.run.error}`]);
  byId("alerts").replaceChildren(...alerts.map((parts) => element("div", {}, ...parts)));
  byId("file-note").textContent = state.declared
    ? `Decisions are written to ${state.file}.`
    : `The study declares no decisions file, so they are written to ${state.file} beside it. Every run reads that file.`;
}

async function load() {
  overview = await get("overview");
  document.title = `${overview.name}: gridcast review`;
  byId("study").textContent = overview.name;
  form.setUpForm(overview, { save, changed: () => form.isOpen() && preview(), cancel });
}

async function refresh() {
  const now = await latestState(post("state").catch((error) => ({ problem: error.message })));
  if (!now) return;
  state = { ...state, ...now };
  // New results wait while a decision is being typed.
  if (state.run_id && state.run_id !== overview.run_id && !form.isOpen()) {
    await load();
    toast("The run is over, and the page shows its results.");
    const [before, kept] = [view, overview.sites.some((own) => own.site === site) ? site : overview.sites[0].site];
    open(kept, overview.findings.find((own) => own.id === finding?.id) ?? null);
    showView(before);
  }
  showRun();
  // Drawing the lists again would take the keyboard's place in them.
  const summary = JSON.stringify({ ...state, run: state.run.error });
  if (summary === shownState) return;
  shownState = summary;
  showAlerts();
  showLists();
}

function poll() {
  setTimeout(() => (document.hidden ? Promise.resolve() : refresh()).finally(poll), POLL_MS[state.run.running ? "running" : "idle"]);
}

const KEYS = {
  j: () => step(1), k: () => step(-1),
  a: () => rule("accept", "reason"), r: () => rule("reject", "reason"), e: () => rule("accept", "action"),
  n: newDecision, u: undoLast, s: () => charts.setSelecting(),
  "-": () => charts.zoomBy(4), "+": () => charts.zoomBy(1 / 4), "=": () => charts.zoomBy(1 / 4), 0: () => charts.zoom(null),
  ArrowLeft: () => charts.pan(-0.5), ArrowRight: () => charts.pan(0.5),
};

function pressed(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") return cancel();
  if (event.target.matches("input:not([type=checkbox]), select")) return;
  const search = () => byId(view === "sites" ? "find-site" : "find-finding").focus();
  // A slip of the finger must not throw away a decision that is being typed.
  const leavesForm = form.isOpen() && "jkarenu".includes(event.key);
  const action = event.key === "/" ? search : view === "site" && !leavesForm && KEYS[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

async function start() {
  byId("author").onchange = () => localStorage.setItem("author", byId("author").value);
  await load();
  // Someone who is about to type would find their name added to the default.
  if (document.activeElement !== byId("author")) byId("author").value ||= localStorage.getItem("author") ?? overview.author;
  charts.setUpSite(overview.seasons, selected);
  for (const button of document.querySelectorAll("nav button")) button.onclick = () => showView(button.dataset.view);
  for (const id of ["find-finding", "find-site", "only-open"]) byId(id).oninput = showLists;
  byId("find-finding").onkeydown = ({ key }) => {
    const [first] = key === "Enter" ? queued(overview.findings, null) : [];
    if (first) open(first.site, first);
  };
  byId("other-site").onchange = () => open(byId("other-site").value, finding);
  byId("accept").onclick = KEYS.a;
  byId("reject").onclick = KEYS.r;
  byId("edit").onclick = KEYS.e;
  byId("new").onclick = newDecision;
  byId("run").onclick = () => post("run").then(refresh);
  document.addEventListener("keydown", pressed);
  await refresh();
  poll();
  const asked = new URLSearchParams(location.hash.slice(1));
  const named = overview.sites.find((own) => own.site === asked.get("site"));
  const first = overview.findings.find((own) => own.id === asked.get("finding")) ?? overview.findings.find((own) => own.open);
  await (named || !first ? open((named ?? overview.sites[0]).site, null) : open(first.site, first));
}

window.addEventListener("unhandledrejection", ({ reason }) => toast(reason.message));
start();
