/** Keeps the parts of a page that are marked `data-live` up to date, by reading the page again at each event. */
const LEAST_PAUSE = 500;
const RETRY_AFTER = 10_000;

/** A part is replaced when the value of its mark changes or, if that is empty, when anything in it does. */
function versionOf(part) {
  return part.dataset.live || part.outerHTML;
}

/** What tells a link or a field from the others of its part. */
function keyOf(element) {
  return element.href ?? (element.localName === "textarea" ? element.name : `${element.name}=${element.value}`);
}

/** Keeps the focus, what was typed and what was unticked: a role that comes back ticked could be approved unseen. */
function replace(part, fresh) {
  const controls = () => [...part.querySelectorAll("a, textarea, [type=checkbox]")];
  const before = new Map(controls().map((control) => [keyOf(control), control]));
  const focused = document.activeElement;
  part.replaceChildren(...fresh.childNodes);
  for (const control of controls()) {
    const old = before.get(keyOf(control));
    if (old?.name) Object.assign(control, { value: old.value, checked: old.checked });
    if (old === focused) control.focus({ preventScroll: true });
  }
}

export function followChanges(afterChange) {
  const parts = [...document.querySelectorAll("[data-live]")];
  const versions = new Map(parts.map((part) => [part, versionOf(part)]));
  const stale = document.getElementById("stale");
  let stream;
  let reading = Promise.resolve();
  let isQueued = false;

  async function read() {
    isQueued = false;
    const response = await fetch(location.href);
    const isSignedOut = new URL(response.url).pathname === "/console/sign-in";
    const isTyping = [...document.querySelectorAll("textarea")].some(({ value }) => value !== "");
    if (!response.ok || (isSignedOut && isTyping)) throw new Error("The page cannot be read");
    if (response.redirected) return location.assign(response.url);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of parts) {
      const fresh = page.getElementById(part.id);
      if (!fresh || versionOf(fresh) === versions.get(part)) continue;
      versions.set(part, versionOf(fresh));
      replace(part, fresh);
    }
    stale.hidden = true;
    afterChange();
  }

  function refresh() {
    if (isQueued) return;
    isQueued = true;
    reading = reading.then(read).catch(() => stale.hidden = false)
      .then(() => new Promise((resolve) => setTimeout(resolve, LEAST_PAUSE)));
  }

  /** A hidden tab gives its stream up, since a browser and the gateway each allow only so many. */
  function connect() {
    stream?.close();
    if (document.hidden) return;
    stream = new EventSource("/console/events");
    // Nothing is replayed, so each opening reads the page too.
    for (const event of ["open", "request", "request_deleted", "resync", "error"]) {
      stream.addEventListener(event, refresh);
    }
  }

  document.addEventListener("visibilitychange", connect);
  // The browser reconnects by itself only when a stream ends, not when it is refused.
  setInterval(() => stream?.readyState === EventSource.CLOSED && connect(), RETRY_AFTER);
  connect();
}
