import { finished } from "node:stream/promises";
import { collectionPath } from "../kube/request.ts";
import { scopeOf } from "../kube/scope.ts";
import { isRefusal, refuse } from "../kube/status.ts";
import { joinTarget, readQuery, readTarget } from "../kube/target.ts";
import type { Call } from "./call.ts";
import { withoutHeaders } from "./header_lines.ts";
import { judge } from "./judge.ts";
import { OriginError } from "./origin_error.ts";
import { type ListedItem, type Page, PAGE_SIZE, readPage } from "./pages.ts";
import { readBody } from "./read_body.ts";
import { isSuccess, passFailure, write } from "./relay_filtered.ts";

const FIRST_PAGE = ["continue", "resourceVersion", "resourceVersionMatch"];
const PAGING = ["limit", ...FIRST_PAGE];
const DELETE_OPTIONS = ["dryRun", "gracePeriodSeconds", "orphanDependents", "propagationPolicy"];
// A parameter in neither list goes to both: it may be a selector, and dropping one would delete too much.
const NOT_FOR_PAGES = [...PAGING, ...DELETE_OPTIONS, "watch"];
const NOT_FOR_ITEMS = [...PAGING, "labelSelector", "fieldSelector", "timeoutSeconds", "watch"];
const REPLACED: ReadonlySet<string> = new Set(["accept", "accept-encoding", "content-length"]);
const ACCEPT_JSON = ["accept", "application/json"];

// The API server refuses these two, and doing them item by item would be a way round.
const ALL_NAMESPACES = refuse(405, "namespaces cannot be deleted as a collection: name each one");
const ACROSS_NAMESPACES = refuse(405, "a collection cannot be deleted across namespaces: name one");

/** Lists the collection and deletes, one by one, the items that the roles allow. The answer lists those deleted. */
export async function deleteCollection(call: Call): Promise<void> {
  const { group, resource, namespace } = call.request;
  if (resource === "namespaces" && group === "") return call.cut(ALL_NAMESPACES);
  if (namespace === "" && scopeOf(group, resource) === "namespace") return call.cut(ACROSS_NAMESPACES);
  const body = await readBody(call);
  if (isRefusal(body)) return call.cut(body);
  const signal = call.signal();
  const pairs = readQuery(call.route.target.query);
  const only = (names: readonly string[]): string[] =>
    pairs.filter(({ name }) => names.includes(name)).map(({ raw }) => raw);
  const except = (names: readonly string[]): string[] =>
    pairs.filter(({ name }) => !names.includes(name)).map(({ raw }) => raw);
  const options = except(NOT_FOR_ITEMS);
  // As on the API server, a client that sets a limit deletes one page. The origin refuses one that is no number.
  const isOnePage = (pairs.find(({ name }) => name === "limit")?.value ?? "0") !== "0";
  const send = (text: string): Promise<void> | undefined => write(call, new TextEncoder().encode(text));

  let paging = isOnePage ? only(PAGING) : [...only(FIRST_PAGE), `limit=${PAGE_SIZE}`];
  let page: Page | undefined;
  let separator = "";
  do {
    const target = joinTarget(call.route.target.path, [...except(NOT_FOR_PAGES), ...paging]);
    const response = await call.link.fetch(call.outgoing({ method: "GET", target, headers: ACCEPT_JSON }), signal);
    if (!isSuccess(response.status)) {
      if (page) throw new OriginError("declined");
      return await passFailure(call, response);
    }
    const isFirst = page === undefined;
    page = await readPage(response);
    // Only its items tell that a custom resource is namespaced.
    if (namespace === "" && page.items.some(({ metadata }) => metadata.namespace)) return call.cut(ACROSS_NAMESPACES);
    if (isFirst) {
      call.head(200, ["content-type", "application/json", "cache-control", "no-store, private", "audit-id", call.id]);
      await send(
        `{"kind":${JSON.stringify(page.kind ?? "List")},"apiVersion":${
          JSON.stringify(page.apiVersion ?? "v1")
        },"items":[`,
      );
    }
    for (const item of page.items) {
      if (!await deleteItem(call, item, { options, body, signal })) continue;
      await send(separator + JSON.stringify(item));
      separator = ",";
    }
    paging = [`limit=${PAGE_SIZE}`, `continue=${encodeURIComponent(page.metadata?.continue ?? "")}`];
  } while (page.metadata?.continue && !isOnePage);
  const { resourceVersion, continue: next } = page.metadata ?? {};
  await send(`],"metadata":${JSON.stringify({ resourceVersion, continue: next || undefined })}}\n`);
  call.exchange.reply.end();
}

async function deleteItem(
  call: Call,
  { metadata }: ListedItem,
  { options, body, signal }: { options: readonly string[]; body: Uint8Array; signal: AbortSignal },
): Promise<boolean> {
  signal.throwIfAborted();
  const { site, cluster, choice, began } = call;
  const namespace = metadata.namespace || call.request.namespace;
  const request = { ...call.request, shape: "object", namespace, name: metadata.name } as const;
  if (call.permission.keeps?.(namespace, request.name) === false) return false;
  const decision = judge(call.context, call.caller, { site, cluster, choice, began, request }, Date.now());
  const target = joinTarget(`${collectionPath(request)}/${encodeURIComponent(request.name)}`, options);
  if (!decision.allowed || isRefusal(readTarget(target))) return false;

  const headers = [...withoutHeaders(call.headers.passed, REPLACED), ...ACCEPT_JSON];
  try {
    const response = await call.link.fetch(call.outgoing({ target, headers, body, principals: decision }), signal);
    await finished(response.body.resume());
    return isSuccess(response.status);
  } catch (error) {
    // One item that fails is skipped. An origin that cannot be reached would fail them all, slowly.
    if (error instanceof OriginError && error.fault === "closed") return false;
    throw error;
  }
}
