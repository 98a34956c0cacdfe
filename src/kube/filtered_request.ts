/** How a request is changed so that its response can be filtered. */

import { type Refusal, refuse } from "./status.ts";
import { joinTarget, readQuery, type Target } from "./target.ts";

const JSON_TYPE = "application/json";

/** The JSON types of an `Accept` header, with the parameters that ask for a Table or for metadata only. */
export function acceptOnlyJson(accept: string): string | Refusal {
  const offered = accept.split(",").map((type) => type.trim()).filter((type) => type !== "");
  const kept = offered.filter(isJson);
  if (kept.length > 0) return kept.join(",");
  if (offered.length === 0 || offered.some((type) => ["*/*", "application/*"].includes(essence(type)))) {
    return JSON_TYPE;
  }
  return refuse(406, `your roles allow only part of this collection, which Postern can filter only as ${JSON_TYPE}`);
}

export function isJson(mediaType: string): boolean {
  return essence(mediaType) === JSON_TYPE;
}

/** Rows without objects have no names to filter by: ask for their metadata, and drop it afterwards. */
export function askForMetadata({ path, query }: Target): { target: string; dropObjects: boolean } {
  const pairs = readQuery(query);
  const first = pairs.find(({ name }) => name === "includeObject");
  if (first?.value !== "None") return { target: query === "" ? path : `${path}?${query}`, dropObjects: false };
  const changed = pairs.map((pair) => pair.name === "includeObject" ? "includeObject=Metadata" : pair.raw);
  return { target: joinTarget(path, changed), dropObjects: true };
}

function essence(mediaType: string): string {
  return mediaType.split(";", 1)[0].trim().toLowerCase();
}
