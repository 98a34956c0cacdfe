/** Shows times in the reader's zone. */
const UNITS = [["d", 86_400_000], ["h", 3_600_000], ["m", 60_000]];
const MINUTE = 60_000;

/** The two largest units, such as "3h 59m". */
function span(milliseconds, units) {
  const first = UNITS.findIndex(([, size]) => milliseconds >= size);
  return UNITS.slice(first, first + units).map(([unit, size]) => {
    const count = Math.floor(milliseconds / size);
    milliseconds %= size;
    return count > 0 ? `${count}${unit}` : "";
  }).join(" ").trim();
}

function absolute(time, more) {
  const year = time.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return time.toLocaleString([], { year, month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", ...more });
}

const STYLES = {
  minute: (time) => absolute(time),
  second: (time) => absolute(time, { second: "2-digit" }),
  ago: (_time, ahead) => -ahead < MINUTE ? "just now" : `${span(-ahead, 1)} ago`,
  left: (_time, ahead) => ahead <= 0 ? "ended" : ahead < MINUTE ? "under 1m left" : `${span(ahead, 2)} left`,
};

export function showTimes() {
  for (const element of document.querySelectorAll("time[data-show]")) {
    const time = new Date(element.dateTime);
    const text = STYLES[element.dataset.show](time, time - Date.now());
    if (element.textContent !== text) element.textContent = text;
    element.title ||= time.toString();
  }
}

/** The server writes these fields in UTC, and reads them in the zone that the hidden field beside them names. */
export function localiseTimeFields() {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  for (const input of document.querySelectorAll("input[type=datetime-local]")) {
    input.form.elements[`${input.name}_zone`].value = timeZone;
    input.parentElement.querySelector("small").textContent = timeZone;
    if (input.defaultValue === "") continue;
    const time = new Date(`${input.defaultValue}Z`);
    input.defaultValue = new Date(time - time.getTimezoneOffset() * MINUTE).toISOString().slice(0, 19);
  }
}
