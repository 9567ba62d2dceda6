// The page reads and prints without this. It adds the search box and opens what a link points to.
const all = (selector) => document.querySelectorAll(selector);

// With many sites, each one's charts wait as text until it is opened.
function unpack(site) {
  const packed = site.querySelector(":scope > noscript");
  if (packed) packed.outerHTML = packed.textContent;
}
all(".site").forEach((site) => (site.ontoggle = () => unpack(site)));

const unfold = document.getElementById("unfold");
unfold.hidden = false;
unfold.onclick = () => {
  const opening = unfold.textContent.startsWith("Open");
  if (opening) all(".site").forEach(unpack);
  all("details").forEach((fold) => (fold.open = opening));
  unfold.textContent = opening ? "Close everything" : "Open everything";
};

// Paper cannot be unfolded, so every warning, setting and input file goes on it.
let folded = [];
addEventListener("beforeprint", () => (folded = all(".printed:not([open])")).forEach((fold) => (fold.open = true)));
addEventListener("afterprint", () => folded.forEach((fold) => (fold.open = false)));

const find = document.getElementById("find");
if (find) {
  find.hidden = false;
  find.oninput = () => {
    const wanted = find.value.trim().toLowerCase();
    all("[data-site]").forEach((part) => (part.hidden = !part.dataset.site.toLowerCase().includes(wanted)));
  };
}

function reveal(hash) {
  const site = document.getElementById(hash.slice(1));
  if (site?.matches("details.site")) {
    site.hidden = false;
    site.open = true;
  }
}
addEventListener("click", (event) => reveal(event.target.closest("a")?.hash ?? ""));
addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);
