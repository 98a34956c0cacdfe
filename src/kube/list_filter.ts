import { ByteBuffer, plainBytes } from "./byte_buffer.ts";
import { checkKeys, failingForGood, filterRow, keepsObject, KEYS_OF, printWithout } from "./filter_items.ts";
import type { FilterOptions, StreamFilter } from "./filter_items.ts";
import { JsonScanner } from "./json_scanner.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./json_value.ts";
import { FilterError, type JsonValue, notJson, skipSpace } from "./json_value.ts";

export { FilterError };
export type { FilterOptions, StreamFilter };

/**
 * Filters a JSON list, Table or Status as it arrives, holding one item at a time. Kept items keep their bytes.
 * Nothing comes out before the first kept item, and the closing brace only from `end()`, so a reply that turns out
 * to be unfit never looks whole.
 */
export function createListFilter(options: FilterOptions): StreamFilter {
  const filter = new ListFilter(options);
  const guarded = failingForGood();
  return {
    push: (chunk) => guarded(() => filter.push(plainBytes(chunk))),
    end: () => guarded(() => filter.end()),
  };
}

type Expecting =
  | "document"
  | "first_key"
  | "key"
  | "colon"
  | "value"
  | "after_value"
  | "first_item"
  | "item"
  | "after_item"
  | "nothing";

type Shape = "list" | "table" | "status";

/** A row's `object.metadata` is the deepest thing that is read. */
const OUTLINE_DEPTH = 3;
const SEPARATOR = Uint8Array.of(COMMA);
const encoder = new TextEncoder();

class ListFilter {
  readonly #options: FilterOptions;
  readonly #scanner = new JsonScanner(OUTLINE_DEPTH);
  readonly #output = new ByteBuffer();
  readonly #keys = new Set<string>();
  #expecting: Expecting = "document";
  #key = "";
  /** Known once `kind` has been read, which for custom resources is after the items. */
  #shape: Shape | undefined;
  #keptAny = false;

  constructor(options: FilterOptions) {
    this.#options = options;
  }

  push(chunk: Uint8Array): Uint8Array[] {
    let index = 0;
    while (index < chunk.length) {
      if (!this.#scanner.busy) {
        index = skipSpace(chunk, index);
        if (index === chunk.length) break;
        if (this.#takePunctuation(chunk[index])) {
          index++;
          continue;
        }
      }
      const value = this.#scanner.scan(chunk, index);
      index = this.#scanner.position;
      if (value) this.#takeValue(value);
    }
    return this.#keptAny && this.#output.length > 0 ? [this.#output.take()] : [];
  }

  end(): Uint8Array[] {
    if (this.#expecting !== "nothing") throw new FilterError("it ends early");
    this.#write("}\n");
    return [this.#output.take()];
  }

  /** Steps over a byte of the list's own structure. False means that a value begins here. */
  #takePunctuation(byte: number): boolean {
    switch (this.#expecting) {
      case "document":
        if (byte !== OPEN_OBJECT) throw new FilterError("it is not a JSON object");
        return this.#expect("first_key");
      case "first_key":
      case "key":
        if (byte === CLOSE_OBJECT && this.#expecting === "first_key") return this.#closeDocument();
        if (byte !== QUOTE) throw notJson();
        return false;
      case "colon":
        if (byte !== COLON) throw notJson();
        return this.#expect("value");
      case "value":
        if (byte !== OPEN_ARRAY || !this.#atItems) return false;
        this.#write("[");
        return this.#expect("first_item");
      case "after_value":
        if (byte === CLOSE_OBJECT) return this.#closeDocument();
        if (byte !== COMMA) throw notJson();
        return this.#expect("key");
      case "first_item":
        return byte === CLOSE_ARRAY && this.#closeItems();
      case "item":
        return false;
      case "after_item":
        if (byte === CLOSE_ARRAY) return this.#closeItems();
        if (byte !== COMMA) throw notJson();
        return this.#expect("item");
      case "nothing":
        throw new FilterError("more follows its end");
    }
  }

  #takeValue(value: JsonValue): void {
    if (this.#expecting === "first_key" || this.#expecting === "key") this.#takeKey(value.text("a key"));
    else if (this.#expecting === "value") this.#takeField(value);
    else this.#takeItem(value);
  }

  #takeKey(key: string): void {
    if (this.#keys.has(key)) throw new FilterError("it repeats a key");
    this.#keys.add(key);
    this.#checkShape();
    this.#write(`${this.#keys.size === 1 ? "{" : ","}"${key}":`);
    this.#key = key;
    this.#expect("colon");
  }

  #takeField(value: JsonValue): void {
    if (this.#atItems && !value.isNull) throw new FilterError(`its ${this.#key} are not an array`);
    if (this.#key === "apiVersion") value.text("its apiVersion");
    if (this.#key === "kind") {
      this.#shape = shapeOf(value.text("its kind"));
      this.#checkShape();
    }
    this.#output.append(this.#key === "metadata" && !value.isNull ? filterListMetadata(value) : value.bytes);
    this.#expect("after_value");
  }

  #takeItem(item: JsonValue): void {
    this.#expect("after_item");
    const kept = this.#key === "rows"
      ? filterRow(item, this.#options)
      : keepsObject(item.members("an item"), this.#options) && item.bytes;
    if (!kept) return;
    if (this.#keptAny) this.#output.append(SEPARATOR);
    this.#output.append(kept);
    this.#keptAny = true;
  }

  /** Refuses as soon as the keys so far fit no kind of reply. */
  #checkShape(): void {
    if (this.#shape) return checkKeys(this.#keys, this.#shape);
    const fits = (allowed: ReadonlySet<string>): boolean => this.#keys.isSubsetOf(allowed);
    if (![KEYS_OF.list, KEYS_OF.table, KEYS_OF.status].some(fits)) throw notAList();
  }

  #closeItems(): true {
    this.#write("]");
    return this.#expect("after_value");
  }

  #closeDocument(): true {
    if (!this.#shape) throw notAList();
    return this.#expect("nothing");
  }

  get #atItems(): boolean {
    return this.#key === "items" || this.#key === "rows";
  }

  #expect(next: Expecting): true {
    this.#expecting = next;
    return true;
  }

  #write(text: string): void {
    this.#output.append(encoder.encode(text));
  }
}

function shapeOf(kind: string): Shape {
  if (kind === "Table") return "table";
  if (kind === "Status") return "status";
  if (kind.endsWith("List")) return "list";
  throw notAList();
}

/** `remainingItemCount` would tell how many objects are hidden. A name shows that this is one object, and no list. */
function filterListMetadata(metadata: JsonValue): Uint8Array {
  const members = metadata.members("its metadata");
  if (members.has("name")) throw notAList();
  return members.has("remainingItemCount") ? printWithout(members, "remainingItemCount") : metadata.bytes;
}

function notAList(): FilterError {
  return new FilterError("it is not a list, a Table or a Status");
}
