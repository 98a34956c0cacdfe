import { Buffer } from "node:buffer";
import { OriginError } from "./origin_error.ts";
import type { OriginResponse } from "./origin_link.ts";
import { jsonBody } from "./relay_filtered.ts";

export interface ListedItem {
  readonly metadata: { readonly name: string; readonly namespace?: string; readonly labels?: Record<string, string> };
}

export interface Page {
  readonly kind?: string;
  readonly apiVersion?: string;
  readonly metadata?: { readonly continue?: string; readonly resourceVersion?: string };
  readonly items: readonly ListedItem[];
}

export const PAGE_SIZE = 250;
const MAX_PAGE_BYTES = 128 * 1024 * 1024;

/** Reads one page of a list that Postern asked for by itself. Its items print again with their numbers as written. */
export async function readPage(response: OriginResponse): Promise<Page> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of jsonBody(response)) {
    if ((length += chunk.length) > MAX_PAGE_BYTES) {
      throw new OriginError("malformed", { detail: "a page is too large" });
    }
    chunks.push(chunk);
  }
  try {
    const page = JSON.parse(Buffer.concat(chunks).toString(), keepLargeNumbers);
    const items: ListedItem[] = page.items === null ? [] : page.items;
    if (!items.every(hasName)) throw new TypeError("an item has no name");
    return { ...page, items };
  } catch (cause) {
    throw new OriginError("malformed", { cause });
  }
}

function hasName({ metadata: { name, namespace = "" } }: ListedItem): boolean {
  return typeof name === "string" && name !== "" && typeof namespace === "string";
}

function keepLargeNumbers(_key: string, value: unknown, context?: { source?: string }): unknown {
  if (typeof value !== "number" || Number.isSafeInteger(value)) return value;
  return (JSON as JSON & { rawJSON(text: string): unknown }).rawJSON(context!.source!);
}
