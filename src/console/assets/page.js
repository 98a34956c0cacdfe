/** What every page gains from script. Each of them works without it. */
import { followChanges } from "./live.js";
import { localiseTimeFields, showTimes } from "./times.js";

const TICK = 10_000;
const COPIED_FOR = 1500;

function enhance() {
  showTimes();
  for (const button of document.querySelectorAll("[data-copy]")) button.hidden = !navigator.clipboard;
}

document.addEventListener("click", async ({ target }) => {
  if (target.dataset?.copy === undefined) return;
  target.textContent = await navigator.clipboard.writeText(target.dataset.copy).then(
    () => "Copied",
    () => "Not copied",
  );
  setTimeout(() => target.textContent = "Copy", COPIED_FOR);
});

// This comes first, since it compares what the server sends with the page as it arrived.
if (document.querySelector("[data-follow]")) followChanges(enhance);
enhance();
localiseTimeFields();
setInterval(showTimes, TICK);
