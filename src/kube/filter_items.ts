import { FilterError, type JsonValue, printObject } from "./json_value.ts";

export interface FilterOptions {
  /** Whether the caller may see this object. The namespace of a cluster-wide object is `""`. */
  keeps(namespace: string, name: string): boolean;
  /** Remove `object` from Table rows: the client asked for `includeObject=None`, and the origin was asked for more. */
  dropObjects?: boolean;
}

/** Takes a reply in chunks and gives what to send on. Both calls throw `FilterError`, and keep throwing once they have. */
export interface StreamFilter {
  push(chunk: Uint8Array): Uint8Array[];
  end(): Uint8Array[];
}

export type Members = Map<string, JsonValue>;

/** The keys that each kind of reply may have. Any other could hold something that was not filtered. */
export const KEYS_OF = {
  list: new Set(["kind", "apiVersion", "metadata", "items"]),
  table: new Set(["kind", "apiVersion", "metadata", "columnDefinitions", "rows"]),
  status: new Set(["kind", "apiVersion", "metadata", "status", "message", "reason", "details", "code"]),
  event: new Set(["type", "object"]),
} as const satisfies Record<string, ReadonlySet<string>>;

export function checkKeys(keys: Iterable<string>, shape: keyof typeof KEYS_OF): void {
  for (const key of keys) {
    if (!KEYS_OF[shape].has(key)) throw new FilterError(`it has a field that no ${shape} has`);
  }
}

/** Decides on one object by its own `metadata`. */
export function keepsObject(object: Members, options: FilterOptions): boolean {
  const metadata = object.get("metadata")?.members("an item's metadata");
  const name = metadata?.get("name")?.text("an item's name");
  if (!name) throw new FilterError("an item has no name");
  const namespace = metadata?.get("namespace");
  return options.keeps(!namespace || namespace.isNull ? "" : namespace.text("an item's namespace"), name);
}

/** The bytes to send for one Table row, or nothing if its object is hidden. */
export function filterRow(row: JsonValue, options: FilterOptions): Uint8Array | undefined {
  const members = row.members("a row");
  const object = members.get("object");
  if (!object || object.isNull) throw new FilterError("a row has no object to name it");
  if (!keepsObject(object.members("a row's object"), options)) return undefined;
  return options.dropObjects ? printWithout(members, "object") : row.bytes;
}

export function printWithout(members: Members, unwanted: string): Uint8Array {
  return printObject([...members].filter(([key]) => key !== unwanted));
}

/** Makes a fault final: after one, the place in the stream is unknown, so nothing more may come out. */
export function failingForGood(): <Result>(step: () => Result) => Result {
  let failed = false;
  return (step) => {
    if (failed) throw new FilterError("an earlier part of it could not be filtered");
    failed = true;
    const result = step();
    failed = false;
    return result;
  };
}
