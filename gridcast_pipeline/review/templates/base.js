// Talking to the server, building elements, and wording numbers. Text only ever enters the page as text.

const token = new URLSearchParams(location.search).get("token");

export const byId = (id) => document.getElementById(id);

async function call(path, options) {
  let answer;
  try {
    answer = await fetch(`/api/${path}`, { ...options, headers: { "X-Gridcast-Token": token } });
  } catch {
    throw new Error("The review's server does not answer. Start `gridcast review` again, and open the address it prints.");
  }
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

export const get = (path, query = {}) => call(`${path}?${new URLSearchParams(query)}`);
export const post = (path, body = {}) => call(path, { method: "POST", body: JSON.stringify(body) });

// Of the calls made through one of these, only the latest is answered, so a slow answer cannot replace a newer one.
export function latestOnly() {
  let count = 0;
  return async (promise) => {
    const own = ++count;
    await Promise.allSettled([promise]);
    return own === count ? promise : null;
  };
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return made;
}

export const link = (text, onclick) => element("button", { className: "link", type: "button", onclick }, text);

export function setOptions(select, options, chosen) {
  select.replaceChildren(...options.map((option) => (Array.isArray(option) ? new Option(option[1], option[0]) : new Option(option, option))));
  if (chosen !== undefined) select.value = chosen;
}

// For tests and the benchmark, which wait for a part of the page.
export const markDrawn = (id) => (byId(id).dataset.drawn = performance.now());

let toastTimer;
export function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 3000 + 40 * text.length);
}

export function fixed(value, decimals = 1) {
  if (value === null || value === undefined) return "";
  const rounded = Number(value.toFixed(decimals)) || 0;
  return rounded.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }).replace("-", "−");
}

export const signed = (value, decimals = 1) => (value?.toFixed(decimals) > 0 ? "+" : "") + fixed(value, decimals);
export const percent = (share) => (share === null || share === undefined ? "" : `${signed(100 * share)}%`);
export const words = (name) => name.replaceAll("_", " ");
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Times are on the study's clock. They are counted as UTC, so that the browser's own zone never moves them.
export const HALF_HOUR = 1800e3;
export const DAY = 48 * HALF_HOUR;
export function toMs(text) {
  const [year, month = 1, day = 1, hour = 0, minute = 0] = text.split(/\D/).map(Number);
  return Date.UTC(year, month - 1, day, hour, minute);
}
export const toText = (ms) => new Date(ms).toISOString().slice(0, 16).replace("T", " ");
