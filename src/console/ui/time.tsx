/** Times are written in UTC. The page's script puts them in the reader's zone, and keeps spans up to date. */
import type { FC } from "hono/jsx";
import { ApiError } from "../../api/errors.ts";
import { quote } from "../../policy/problem.ts";
import { field, type Visit } from "../visit.ts";
import { Labelled } from "./forms.tsx";

export const Time: FC<{ at: string; show?: "minute" | "second" | "ago" | "left" }> = ({ at, show = "minute" }) => {
  const text = `${at.slice(0, show === "second" ? 19 : 16).replace("T", " ")} UTC`;
  return <time datetime={at} data-show={show}>{show === "left" ? `until ${text}` : text}</time>;
};

/** The script moves the value to the reader's zone, and names that zone in the hidden field. */
export const TimeField: FC<{ visit: Visit; name: string; label: string }> = ({ visit, name, label }) => (
  <Labelled name={name} label={label}>
    <input
      id={`field-${name}`}
      type="datetime-local"
      step="1"
      name={name}
      value={parseTime(visit, name)?.slice(0, 19)}
    />
    <input type="hidden" name={`${name}_zone`} value="UTC" />
    <small>UTC</small>
  </Labelled>
);

/** What a `TimeField` sent, in RFC 3339. */
export function readTime(visit: Visit, name: string): string | undefined {
  const [text, time] = [field(visit, name), parseTime(visit, name)];
  if (text === undefined || time !== undefined) return time;
  throw new ApiError(400, `${quote(text)} is not a date and time in a known zone, such as 2030-01-31T09:00`);
}

function parseTime(visit: Visit, name: string): string | undefined {
  try {
    const local = Temporal.PlainDateTime.from(field(visit, name) ?? "");
    return new Date(local.toZonedDateTime(field(visit, `${name}_zone`) ?? "UTC").epochMilliseconds).toISOString();
  } catch {
    return undefined;
  }
}
