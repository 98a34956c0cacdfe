import { isRefusal, quote, type Refusal, refuse } from "./status.ts";
import { readTarget, type Target } from "./target.ts";

export const ROUTE_PREFIX = "/v1/teleport/";

/** Where a request is going. Site and cluster are absent when the path has no prefix. */
export interface Route {
  readonly site?: string;
  readonly cluster?: string;
  /** What follows the prefix, byte for byte: the target that an API server gets. */
  readonly rest: string;
  readonly target: Target;
}

const ROUTE = /^\/v1\/teleport\/([^/?]*)\/([^/?]*)/;
const MAX_REMEMBERED_NAMES = 20_000;
const MAX_ENCODED_NAME_LENGTH = 1024;
const decodedNames = new Map<string, string>();

/** The path at which a cluster is served, with no trailing slash. */
export function clusterPath(site: string, cluster: string): string {
  return `${ROUTE_PREFIX}${encodeName(site)}/${encodeName(cluster)}`;
}

export function parseRoute(rawTarget: string): Route | Refusal {
  const match = ROUTE.exec(rawTarget);
  const tail = match ? rawTarget.slice(match[0].length) : rawTarget;
  const rest = match && !tail.startsWith("/") ? `/${tail}` : tail;
  const target = readTarget(rest);
  if (isRefusal(target)) return target;
  if (target.segments[0] === "v1" && target.segments[1] === "teleport") {
    return refuse(400, `a cluster route is ${ROUTE_PREFIX}<site>/<cluster>/…, with the prefix given exactly once`);
  }
  if (!match) return { site: undefined, cluster: undefined, rest, target };
  const site = decodeName(match[1]);
  const cluster = decodeName(match[2]);
  if (site === undefined || cluster === undefined) {
    const [what, segment] = site === undefined ? ["site", match[1]] : ["cluster", match[2]];
    return refuse(400, `the ${what} segment ${quote(segment.slice(0, 200))} is not a name in unpadded base64url`);
  }
  return { site, cluster, rest, target };
}

function encodeName(name: string): string {
  return new TextEncoder().encode(name).toBase64({ alphabet: "base64url", omitPadding: true });
}

function decodeName(segment: string): string | undefined {
  const known = decodedNames.get(segment);
  if (known !== undefined) return known;
  if (segment === "" || segment.length > MAX_ENCODED_NAME_LENGTH) return undefined;
  let name: string;
  try {
    const bytes = Uint8Array.fromBase64(segment, { alphabet: "base64url" });
    name = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
  // One name has one spelling: this refuses padding and stray low bits.
  const canonical = encodeName(name);
  if (canonical !== segment) return undefined;
  if (decodedNames.size >= MAX_REMEMBERED_NAMES) decodedNames.clear();
  decodedNames.set(canonical, name);
  return name;
}
