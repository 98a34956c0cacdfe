import { joinBytes, plainBytes } from "./byte_buffer.ts";
import { checkKeys, failingForGood, filterRow, keepsObject, printWithout } from "./filter_items.ts";
import type { FilterOptions, Members, StreamFilter } from "./filter_items.ts";
import { JsonScanner } from "./json_scanner.ts";
import { FilterError, type JsonValue, OPEN_OBJECT, printArray, printObject, skipSpace } from "./json_value.ts";

export { FilterError };

export interface WatchFilter extends StreamFilter {
  /** Filters one whole event, as a WebSocket message carries it. Nothing means that it is hidden. */
  filterEvent(message: Uint8Array): Uint8Array | undefined;
}

/** The deepest thing that is read is `object.rows[].object.metadata`. */
const OUTLINE_DEPTH = 6;
const NEWLINE = Uint8Array.of(0x0a);
const CHANGES = new Set(["ADDED", "MODIFIED", "DELETED"]);

/** Filters a stream of JSON watch events. Each kept event comes out, with a newline, as soon as its last byte is in. */
export function createWatchFilter(options: FilterOptions): WatchFilter {
  const scanner = new JsonScanner(OUTLINE_DEPTH);
  const events = new EventFilter(options);
  const guarded = failingForGood();

  function scanEvent(chunk: Uint8Array, from: number): JsonValue | undefined {
    if (!scanner.busy && chunk[from] !== OPEN_OBJECT) throw new FilterError("an event is not a JSON object");
    return scanner.scan(chunk, from);
  }

  // Thousands of watches may be open, so none keeps a buffer between its events.
  function push(chunk: Uint8Array): Uint8Array[] {
    const lines: Uint8Array[] = [];
    const takeOutput = (): Uint8Array[] => lines.length > 0 ? [joinBytes(lines)] : [];
    try {
      for (let index = 0; index < chunk.length; index = scanner.position) {
        if (!scanner.busy) index = skipSpace(chunk, index);
        if (index === chunk.length) break;
        const event = scanEvent(chunk, index);
        const kept = event && events.filter(event);
        if (kept) lines.push(kept, NEWLINE);
      }
    } catch (error) {
      if (error instanceof FilterError) error.output = takeOutput();
      throw error;
    }
    scanner.shrink();
    return takeOutput();
  }

  function end(): Uint8Array[] {
    if (scanner.busy) throw new FilterError("it ends within an event");
    return [];
  }

  function filterEvent(message: Uint8Array): Uint8Array | undefined {
    const event = scanEvent(message, skipSpace(message, 0));
    if (!event || skipSpace(message, scanner.position) < message.length) {
      throw new FilterError("a message does not hold exactly one event");
    }
    const kept = events.filter(event);
    return kept && joinBytes([kept, message.subarray(scanner.position)]);
  }

  return {
    push: (chunk) => guarded(() => push(plainBytes(chunk))),
    end: () => guarded(end),
    filterEvent: (message) => guarded(() => filterEvent(plainBytes(message))),
  };
}

class EventFilter {
  readonly #options: FilterOptions;
  /** Only the first Table of a watch names its columns. If that one is hidden, they wait here for the next. */
  #unsentColumns: Uint8Array | undefined;

  constructor(options: FilterOptions) {
    this.#options = options;
  }

  filter(event: JsonValue): Uint8Array | undefined {
    const members = event.members("an event");
    if (members.get("kind")?.text("its kind") === "Status") {
      checkKeys(members.keys(), "status");
      return event.bytes;
    }
    checkKeys(members.keys(), "event");
    const type = members.get("type")?.text("an event's type") ?? "";
    if (type === "ERROR") return event.bytes;
    if (type !== "BOOKMARK" && !CHANGES.has(type)) throw new FilterError("an event has an unknown type");
    const object = members.get("object")?.members("an event's object");
    if (!object) throw new FilterError("an event has no object");
    if (isTable(object)) return this.#filterTable(event, type, object);
    return type === "BOOKMARK" || keepsObject(object, this.#options) ? event.bytes : undefined;
  }

  #filterTable(event: JsonValue, type: string, table: Members): Uint8Array | undefined {
    checkKeys(table.keys(), "table");
    // Read only to check it: with a quote missing, it could take in the rows, which would then pass unfiltered.
    const metadata = table.get("metadata");
    if (metadata && !metadata.isNull) metadata.members("a Table's metadata");
    const rows = table.get("rows")?.elements("a Table's rows") ?? [];
    const kept = rows.flatMap((row) =>
      (type === "BOOKMARK" ? this.#passRow(row) : filterRow(row, this.#options)) ?? []
    );
    const columns = table.get("columnDefinitions");
    const hasColumns = columns !== undefined && columns.elements("a Table's columns").length > 0;
    if (rows.length > 0 && kept.length === 0) {
      if (hasColumns) this.#unsentColumns = columns.bytes.slice();
      return undefined;
    }
    const movedColumns = hasColumns ? undefined : this.#unsentColumns;
    this.#unsentColumns = undefined;
    const sameRows = rows.length === 0 || (kept.length === rows.length && !this.#options.dropObjects);
    if (sameRows && !movedColumns) return event.bytes;

    const changed = new Map<string, { readonly bytes: Uint8Array }>(table);
    if (!sameRows) changed.set("rows", { bytes: printArray(kept) });
    if (movedColumns) changed.set("columnDefinitions", { bytes: movedColumns });
    return printObject(new Map<string, { readonly bytes: Uint8Array }>(event.members("an event"))
      .set("object", { bytes: printObject(changed) }));
  }

  #passRow(row: JsonValue): Uint8Array {
    return this.#options.dropObjects ? printWithout(row.members("a row"), "object") : row.bytes;
  }
}

/** Custom resources may be of a kind `Table` too (a database table, say). Those have a name and a group of their own. */
function isTable(object: Members): boolean {
  if (object.get("kind")?.text("an object's kind") !== "Table") return false;
  if (object.get("apiVersion")?.text("an object's apiVersion").startsWith("meta.k8s.io/")) return true;
  return !object.get("metadata")?.members("an object's metadata").has("name");
}
