// Shows a chart's values at the pointer. A chart lists them in data-values, as `_hover` in svg.py writes it.
const tip = document.body.appendChild(Object.assign(document.createElement("div"), { id: "tip", hidden: true }));
const guide = document.createElementNS("http://www.w3.org/2000/svg", "path");
guide.setAttribute("class", "guide");

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showValues(event) {
  const chart = event.target.closest?.("svg[data-values]");
  tip.hidden = !chart;
  if (!chart) return guide.remove();
  const { across, down, names, unit, places, series } = (chart.values ??= JSON.parse(chart.dataset.values));
  const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
  const gaps = across.map((x) => Math.abs(x - pointer.x));
  const at = gaps.indexOf(Math.min(...gaps));
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const written = (value) => value.toLocaleString("en", digits).replace("-", "−");
  tip.replaceChildren(element("b", names[at]), element("b", unit));
  for (const [label, colour, first, ...edges] of series) {
    const values = edges.map((edge) => edge[at - first]);
    if (values.some((value) => value == null)) continue;
    tip.append(element("span", label), element("span", values.map(written).join(" to ")));
    tip.lastChild.previousSibling.style.borderColor = colour;
  }
  guide.setAttribute("d", `M${across[at]} ${down[0]}V${down[1]}`);
  if (guide.parentNode !== chart) chart.append(guide);
  const fits = event.clientX + 16 + tip.offsetWidth < document.documentElement.clientWidth;
  tip.style.left = `${fits ? event.clientX + 16 : Math.max(event.clientX - 16 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}
addEventListener("pointermove", showValues);
addEventListener("pointerdown", showValues);
addEventListener("scroll", () => ((tip.hidden = true), guide.remove()));
