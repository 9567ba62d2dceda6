// Gives every chart and table buttons that put it into a document. The page holds no second copy of anything.
{
  const FONT = "Arial,Helvetica,sans-serif";
  const MARGIN = 12;
  const SHARPNESS = 3;
  const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const tidy = (text) => text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  const escaped = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

  function headingOf(block) {
    for (let part = block; part && !part.matches("main"); part = part.parentElement) {
      for (let before = part.previousElementSibling; before; before = before.previousElementSibling) {
        // Another table's own title is not this one's.
        if (before.matches("h2, h3, h4:has(.tag)") || (before.matches("h4") && before.nextElementSibling === part)) return before;
      }
    }
  }

  // Away from the page, nothing else says which site it is of.
  function titled(block, heading = headingOf(block)) {
    const own = [...(heading?.childNodes ?? [])].filter((node) => !node.matches?.(".tag"));
    const title = tidy(own.map((node) => node.textContent.trim()).filter(Boolean).join(", "));
    const site = block.closest("details[data-site], section[data-about]");
    return site ? `${site.dataset.site ?? site.dataset.about}: ${title}` : title;
  }

  function wrapped(text, font, width) {
    const ruler = Object.assign(made("canvas").getContext("2d"), { font });
    const lines = [];
    for (const word of tidy(text).match(/\S{1,40}/g) ?? []) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && ruler.measureText(longer).width <= width) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  }

  // A chart as an SVG file with its title and note. svg.py puts all of its styles in attributes.
  function picture(figure) {
    const chart = figure.querySelector("svg").cloneNode(true);
    chart.querySelector(".guide")?.remove();
    const { width, height } = chart.viewBox.baseVal;
    let top = MARGIN;
    const written = (text, size, weight, colour) =>
      wrapped(text, `${weight} ${size}px ${FONT}`, width).map((line) => {
        top += size + 4;
        return `<text x="${MARGIN}" y="${top - 4}" font-size="${size}" font-weight="${weight}" fill="${colour}">${escaped(line)}</text>`;
      });
    const title = titled(figure, figure.querySelector("figcaption"));
    const parts = written(title, 14, "bold", "#1c2733");
    const group = document.createElementNS(chart.namespaceURI, "g");
    for (const { name, value } of chart.attributes) if (/^(font|fill|stroke)/.test(name)) group.setAttribute(name, value);
    group.setAttribute("transform", `translate(${MARGIN} ${top + 6})`);
    group.append(...chart.childNodes);
    parts.push(new XMLSerializer().serializeToString(group).replace(/\p{Cc}/gu, " "));
    top += height + 8;
    for (const note of figure.querySelectorAll("p")) parts.push(...written(note.textContent, 11, "normal", "#52606d"));
    const size = `width="${width + 2 * MARGIN}" height="${top + MARGIN}"`;
    const text =
      `<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="${chart.namespaceURI}" ${size} viewBox="0 0 ${width + 2 * MARGIN} ${top + MARGIN}" font-family="${FONT}">` +
      `<title>${escaped(title)}</title><rect ${size} fill="#fff"/>${parts.join("")}</svg>`;
    return { title, text };
  }

  async function png(figure) {
    const image = made("img", { src: `data:image/svg+xml,${encodeURIComponent(picture(figure).text)}` });
    await image.decode();
    const canvas = made("canvas", { width: SHARPNESS * image.width, height: SHARPNESS * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((done) => canvas.toBlob(done));
  }

  function save(figure, blob, extension) {
    const name = picture(figure).title.replace(/[^\p{L}\p{N}]+/gu, " ").trim().slice(0, 100);
    const link = made("a", { href: URL.createObjectURL(blob), download: `${name}.${extension}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    return "Saved";
  }

  async function copyPicture(figure) {
    const blob = png(figure);
    try {
      await navigator.clipboard.write([new ClipboardItem({ "image/png": blob })]);
      return "Copied";
    } catch {
      save(figure, await blob, "png");
      return "Not allowed to copy: saved";
    }
  }

  // A cell is its text, and whether it is a heading or is set as a figure. Only a figure can be a number, so a site
  // named 007 stays text, and no name is taken for a date or a formula.
  function numberIn({ text, figure, heading }) {
    const [, digits, percent] = (figure && !heading && text.replace("−", "-").match(/^([-+]?\d[\d,]*(?:\.\d+)?)(%?)$/)) || [];
    if (!digits) return;
    const places = digits.split(".")[1]?.length ?? 0;
    const format = `${digits.includes(",") ? "#,##0" : "0"}${places ? "." + "0".repeat(places) : ""}${percent}`;
    return { value: Number(`${digits.replaceAll(",", "")}e${percent ? -2 : 0}`), text: digits + percent, format };
  }

  // Excel reads x:num and mso-number-format, and LibreOffice sdval and sdnum. Both then need not guess at the text.
  function cellHtml(cell) {
    const number = numberIn(cell);
    const kind = number ? `x:num="${number.value}" sdval="${number.value}" sdnum="1033;0;${number.format}"` : 'x:str sdnum="1033;0;@"';
    const style = `mso-number-format:'${number?.format ?? "\\@"}';border:0.5pt solid #cbd2d9;padding:2pt;font:8pt Arial,sans-serif`;
    const text = escaped(number?.text ?? cell.text);
    const shade = cell.shade ? ` bgcolor="${cell.shade}"` : "";
    const face = `<font face="Arial" style="font-size:8pt" color="${cell.colour ?? "#1c2733"}">${cell.bold ? `<b>${text}</b>` : text}</font>`;
    return `<td ${kind} colspan="${cell.span ?? 1}" align="${cell.figure ? "right" : "left"}"${shade} style="${style}">${face}</td>`;
  }

  // As in the CSV files, an apostrophe keeps a spreadsheet from running text.
  function cellText(cell) {
    const text = numberIn(cell)?.text ?? cell.text.replace(/^(?=[=+\-@'])/, "'");
    return (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text) + "\t".repeat((cell.span ?? 1) - 1);
  }

  // Through the copy event, as the newer clipboard call strips the attributes that spreadsheets need.
  function copy(html, text) {
    const fill = (event) => {
      event.clipboardData.setData("text/html", `<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head><meta charset="utf-8"></head><body>${html}</body></html>`);
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    addEventListener("copy", fill);
    const copied = document.execCommand("copy");
    removeEventListener("copy", fill);
    return copied ? "Copied" : "Not allowed to copy";
  }

  function copyRows(title, rows, note = "") {
    const span = Math.max(...rows.map((row) => row.reduce((sum, cell) => sum + (cell.span ?? 1), 0)));
    const all = [[{ text: title, bold: true, span }], ...rows, ...(note ? [[{ text: note, span }]] : [])];
    const html = all.map((row) => `<tr>${row.map(cellHtml).join("")}</tr>`).join("");
    return copy(`<table cellspacing="0" cellpadding="2" style="border-collapse:collapse">${html}</table>`, all.map((row) => row.map(cellText).join("\t")).join("\n"));
  }

  function hex(colour) {
    const [red, green, blue, opacity] = colour.match(/[\d.]+/g).map(Number);
    if (opacity !== 0) return `#${[red, green, blue].map((part) => part.toString(16).padStart(2, "0")).join("")}`;
  }

  function copyTable(block) {
    const shown = [...(block.querySelector("table") ?? block).rows].filter((row) => !row.hidden);
    const rows = shown.map((row) =>
      [...row.cells].map((cell) => {
        const style = getComputedStyle(cell);
        const text = tidy(cell.innerText.trim().replace(/\n+/g, "; "));
        const shade = hex(style.backgroundColor) ?? hex(getComputedStyle(row).backgroundColor);
        const figure = style.textAlign === "right";
        return { text, figure, heading: cell.matches("th"), span: cell.colSpan, bold: style.fontWeight >= 600, shade, colour: hex(style.color) };
      }),
    );
    const note = block.nextElementSibling?.matches("p.small") ? tidy(block.nextElementSibling.textContent) : "";
    return copyRows(titled(block), rows, note);
  }

  // The values that hover.js shows, a row for each place along the axis.
  function copyNumbers(figure) {
    const { names, unit, places, series } = JSON.parse(figure.querySelector("svg").dataset.values);
    const columns = series.flatMap(([label, , first, ...edges]) =>
      edges.map((edge, side) => ({ label: edges.length > 1 ? `${label}: ${side ? "to" : "from"}` : label, first, edge })),
    );
    const head = ["", ...columns.map(({ label }) => tidy(label))].map((text) => ({ text, bold: true }));
    const rows = names.map((name, at) => [
      { text: name },
      ...columns.map(({ first, edge }) => ({ text: edge[at - first]?.toFixed(places) ?? "", figure: true })),
    ]);
    return copyRows(titled(figure, figure.querySelector("figcaption")) + (unit && ` (${unit})`), [head, ...rows]);
  }

  // A printout is laid out by spaces, so it needs its font and no cells.
  function copyPrintout(block) {
    const style = "margin:0;font:8pt 'Courier New',monospace";
    return copy(`<pre style="${style}">${escaped(block.textContent)}</pre>`, block.textContent.replace(/^(?=[=+\-@])/gm, " "));
  }

  function actionsFor(block) {
    if (block.matches("pre")) return { "Copy printout": copyPrintout };
    if (!block.matches("figure")) return { "Copy table": copyTable };
    return {
      "Copy picture": copyPicture,
      ...(block.querySelector("svg[data-values]") && { "Copy numbers": copyNumbers }),
      "Save PNG": async (figure) => save(figure, await png(figure), "png"),
      "Save SVG": (figure) => save(figure, new Blob([picture(figure).text], { type: "image/svg+xml" }), "svg"),
    };
  }

  const equipped = new WeakSet();
  function equip(root) {
    for (const found of root.querySelectorAll("figure:has(svg), table, pre")) {
      if (equipped.has(found)) continue;
      equipped.add(found);
      const block = found.closest(".wide") ?? found;
      const bar = made("div", { className: "copy" });
      for (const [label, action] of Object.entries(actionsFor(block))) {
        const button = bar.appendChild(made("button", { type: "button", textContent: label }));
        button.onclick = async () => {
          button.textContent = await action(block);
          setTimeout(() => (button.textContent = label), 2000);
        };
      }
      if (block.matches("figure")) block.append(bar);
      else (block.nextElementSibling?.matches("p.small") ? block.nextElementSibling : block).after(bar);
    }
  }
  equip(document);
  // A closed site's charts join the page when it is opened. The event does not bubble, and its own handler comes first.
  addEventListener("toggle", (event) => setTimeout(equip, 0, event.target), true);
}
