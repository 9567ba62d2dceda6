// The form on which a decision is made or edited.

import { byId, setOptions, words } from "./base.js";

const form = byId("form");
const field = (name) => form.elements[name];
const DETAILS = ["to_site", "start", "end", "value", "scenario", "load_factor", "probability", "ramp_years", "type", "share"];
// An option's value is its sites as JSON, so that no site's name can be taken for something else.
const option = (sites, label) => [JSON.stringify(sites), label];
let actions, siteNames, opened = null;

export const isOpen = () => opened !== null;

export function draft() {
  const action = field("action").value, cells = { action, finding: opened.finding ?? "", author: byId("author").value };
  for (const name of ["name", "reason", ...actions[action].takes]) cells[name] = field(name).value.trim();
  // A figure of growth in the form is a percentage, with or without its sign.
  if (action === "growth" && cells.value && !cells.value.endsWith("%")) cells.value += "%";
  if (action === "seen") cells.value = "";
  return { cells, sites: JSON.parse(field("site").value), replaces: opened.key ?? "" };
}

function showFields() {
  const name = field("action").value, action = actions[name];
  const rare = (detail) => ["scenario", "share"].includes(detail) || (detail === "to_site" && name !== "transfer");
  for (const detail of DETAILS) {
    const shown = name !== "seen" && action.takes.includes(detail) && (!rare(detail) || field(detail).value);
    field(detail).closest("label").hidden = !shown;
    field(detail).required = action.needs.includes(detail);
  }
  field("name").closest("label").hidden = name !== "new_load" && !field("name").value;
  byId("value-label").textContent = { growth: "Growth, % a year", transfer: "MW moved", level: "Average MW", new_load: "Capacity, MW" }[name] ?? "Value";
  field("value").placeholder = name === "transfer" ? "as measured" : "";
  byId("meaning").textContent = action.meaning + (action.value && name !== "growth" ? ` The value is ${action.value}.` : "");
}

// `decision` has the cells to start from, `sites`, and perhaps the `finding` that it settles or the `key` it replaces.
export function openForm(decision, focus) {
  opened = decision;
  const { sites } = decision;
  const together = sites.length > 1 ? [option(sites, `All ${sites.length} sites`)] : [];
  const single = [...new Set([...siteNames, ...sites])].filter(Boolean).map((site) => option([site], site));
  setOptions(field("site"), [...together, ...single, option([""], "Every site")], JSON.stringify(sites));
  for (const name of ["action", "name", "reason", ...DETAILS]) field(name).value = decision[name] ?? "";
  if (decision.action === "growth" && field("value").value) field("value").value = Number((100 * decision.value).toPrecision(10));
  showError("");
  showFields();
  form.hidden = false;
  field(focus).focus();
}

export function setStretch(start, end) {
  field("start").value = start;
  field("end").value = end;
}

export function closeForm() {
  opened = null;
  form.hidden = true;
  document.activeElement?.blur();
}

export function showError(text) {
  byId("form-error").textContent = text;
}

export const isComplete = () => DETAILS.every((name) => !field(name).required || field(name).value.trim());

export function setUpForm(overview, { save, changed, cancel }) {
  actions = overview.actions;
  siteNames = overview.sites.filter((site) => !site.group).map((site) => site.site);
  setOptions(field("action"), Object.keys(actions).map((name) => [name, words(name)]), field("action").value);
  setOptions(field("to_site"), ["", ...siteNames], field("to_site").value);
  let timer;
  form.oninput = ({ target }) => {
    if (target.name === "reason" || target.name === "name") return;
    // A figure means something else under another action.
    if (target.name === "action") field("value").value = "";
    showFields();
    clearTimeout(timer);
    timer = setTimeout(changed, 400);
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    await save(draft());
    event.submitter.disabled = false;
  };
  byId("cancel").onclick = cancel;
}
