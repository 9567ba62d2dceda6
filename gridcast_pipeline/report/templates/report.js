// The page reads and prints without this. It adds the search box and opens what a link points to.
const all = (selector) => document.querySelectorAll(selector);

const unfold = document.getElementById("unfold");
unfold.hidden = false;
unfold.onclick = () => {
  const opening = unfold.textContent.startsWith("Open");
  all("details").forEach((fold) => (fold.open = opening));
  unfold.textContent = opening ? "Close everything" : "Open everything";
};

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
