// The queue of findings, the table of sites and the table of decisions.

import { byId, counted, element, fixed, link, percent, signed, words } from "./base.js";

const QUEUE_LENGTH = 300, SITE_FINDINGS = 5;
const matches = (id, ...texts) => byId(id).value.toLowerCase().split(/\s+/).every((word) => texts.join(" ").toLowerCase().includes(word));

export const findingTitle = (finding) =>
  finding.to_site ? `${finding.site} → ${finding.to_site}` : finding.site + (finding.sites.length > 1 ? ` and ${finding.sites.length - 1} more` : "");

// The one being looked at stays in the queue, so that its neighbours are still next and previous.
export const queued = (findings, current) => findings.filter((finding) => finding.id === current?.id
  || ((finding.open || !byId("only-open").checked) && matches("find-finding", ...finding.sites, words(finding.kind), finding.start, finding.id)));

export function showQueue(findings, current, choose) {
  const rows = queued(findings, current);
  const shown = rows.slice(0, Math.max(QUEUE_LENGTH, rows.indexOf(current) + 2));
  const none = rows.length || !findings.length ? "" : " None is listed: clear the search, or untick “Open only”.";
  const more = rows.length > shown.length ? ` The first ${shown.length} are listed; search for others.` : "";
  byId("queue-count").textContent = `${findings.filter((finding) => finding.open).length} open of ${counted(findings.length, "finding")}, by effect on the peak.${more}${none}`;
  byId("queue").replaceChildren(...shown.map((finding) => element("li", {},
    element("button", { className: finding.open ? "" : "decided", ariaCurrent: String(finding === current), onclick: () => choose(finding) },
      element("strong", {}, findingTitle(finding)),
      element("span", {}, `${signed(finding.effect_mw)} MW`),
      element("span", { className: "small" }, `${words(finding.kind)} · ${finding.start.slice(0, 10)}`),
      element("span", { className: "small" }, finding.open ? "" : "✓ decided")))));
  byId("queue").querySelector("[aria-current=true]")?.scrollIntoView({ block: "center" });
}

function sparkline({ past, ahead }) {
  const make = (tag, attributes) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  };
  const all = [...past, ...ahead], years = all.map(([year]) => year), peaks = all.map(([, mw]) => mw);
  const [first, top] = [Math.min(...years), Math.max(...peaks)];
  // A flat site must not look as wild as one that has halved.
  const [span, height] = [Math.max(...years) - first || 1, Math.max(top - Math.min(...peaks), Math.abs(top) / 4) || 1];
  const line = (rows, stroke) => make("polyline", { stroke, points: rows.map(([year, mw]) => `${2 + (146 * (year - first)) / span},${2 + (24 * (top - mw)) / height}`).join(" ") });
  const chart = make("svg", { width: 150, height: 28, "aria-hidden": true });
  chart.append(line(past, "#8793a0"), line(ahead, "#0b5c8f"));
  return chart;
}

const SITE_COLUMNS = [
  ["site", "Site"],
  [null, "Peak, past and forecast"],
  ["season", "Season"],
  ["peak_mw", "Next peak, MW", fixed],
  ["peak_growth", "Peak growth a year", percent],
  ["energy_growth", "Energy growth a year", percent],
  ["headroom", "Headroom", fixed],
  ["change_mw", "Since filing, MW", signed],
  ["open", "Open findings", (count) => String(count || "")],
  ["effect_mw", "Largest, MW", fixed],
];
let order = { key: "effect_mw", sign: -1 };

export function showSites(overview, choose) {
  const rows = overview.sites.filter((site) => matches("find-site", site.site)).map((site) => {
    const open = overview.findings.filter((finding) => finding.open && finding.sites.includes(site.site));
    const own = open.filter((finding) => finding.site === site.site || finding.to_site === site.site);
    return { ...site, headroom: site[`headroom_${overview.rating_unit.toLowerCase()}`], open: open.length, effect_mw: own.length ? Math.max(...own.map((finding) => Math.abs(finding.effect_mw))) : null };
  });
  const { key, sign } = order;
  rows.sort((a, b) => (a[key] === null) - (b[key] === null) || sign * (typeof a[key] === "string" ? a[key].localeCompare(b[key]) : a[key] - b[key]));
  const sortBy = (name, number) => () => {
    order = { key: name, sign: name === key ? -sign : number ? -1 : 1 };
    showSites(overview, choose);
    byId("sites").querySelector("[aria-sort] button").focus();
  };
  byId("sites").tHead.replaceChildren(element("tr", {}, ...SITE_COLUMNS.map(([name, title, format]) =>
    element("th", { className: format ? "number" : "", ariaSort: name === key ? (sign > 0 ? "ascending" : "descending") : null }, name ? link(name === "headroom" ? `${title}, ${overview.rating_unit}` : title, sortBy(name, format)) : title))));
  byId("sites").tBodies[0].replaceChildren(...rows.map((site) => element("tr", {},
    element("td", {}, link(site.site, () => choose(site.site)), " ", site.group && element("span", { className: "tag" }, "group")),
    element("td", { className: "small" }, site.set_aside ? `Not forecast: ${site.set_aside}` : sparkline(site)),
    element("td", {}, site.season),
    ...SITE_COLUMNS.slice(3).map(([name, , format]) => element("td", { className: name === "headroom" && site[name] < 0 ? "number error" : "number" }, format(site[name]))))));
  byId("sites-note").textContent = [
    `Scenario ${overview.scenario}, POE50, as last run.`,
    overview.sites.some((site) => site.headroom_mw !== null) ? "Headroom is the firm rating less the POE10 forecast, when that is least." : "No site has a rating, so none has a headroom.",
    overview.filing ? `The change is since filing ${overview.filing}, in the last year that both forecast.` : "There is no filing to compare with yet.",
  ].join(" ");
}

const period = ({ start, end }) => [start, end].filter(Boolean).map((time) => time.replace(" 00:00", "")).join(" to ");
const figure = ({ action, value }) => (action === "growth" ? `${signed(100 * value, 2)}% a year` : value);
const standing = (decision) => element("span", { className: decision.status === "applied" ? "tag" : "tag warn", title: decision.outcome }, decision.status);
const buttons = (decision, { edit, undo }) =>
  (decision.in_study_file ? [" In the study file"] : [link("Edit", () => edit(decision)), link("Undo", () => undo(decision))]);

export function showSiteFindings(findings, choose) {
  const label = (finding) => `${words(finding.kind)} ${finding.start.slice(0, 7)} (${signed(finding.effect_mw)} MW)`;
  const links = findings.slice(0, SITE_FINDINGS).flatMap((finding) => [" · ", link(label(finding), () => choose(finding))]).slice(1);
  const more = findings.length > SITE_FINDINGS ? [` and ${findings.length - SITE_FINDINGS} more`] : [];
  byId("site-findings").replaceChildren(...(links.length ? ["Open here: ", ...links, ...more] : []));
}

export function showSiteDecisions(decisions, handlers) {
  byId("site-decisions").replaceChildren(...decisions.map((decision) =>
    element("li", {}, standing(decision), " ", element("strong", {}, decision.title), ` ${figure(decision)} “${decision.reason}” (${decision.author})`, ...buttons(decision, handlers))));
}

export function showDecisions(decisions, handlers) {
  const titles = ["Name", "Site", "Action", "When", "Value", "Reason", "Author", "Date", "Status", ""];
  byId("decisions").tHead.replaceChildren(element("tr", {}, ...titles.map((title) => element("th", {}, title))));
  byId("decisions").tBodies[0].replaceChildren(...decisions.toReversed().map((decision) => {
    const site = decision.sites.length > 1 ? counted(decision.sites.length, "site") : decision.site ? link(decision.site, () => handlers.open(decision.site)) : "every site";
    const cells = [decision.title, [site, decision.to_site && ` → ${decision.to_site}`], words(decision.action), period(decision), figure(decision),
      decision.reason, decision.author, decision.date, [standing(decision), element("div", { className: "small" }, decision.outcome)], buttons(decision, handlers)];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));
  }));
}
