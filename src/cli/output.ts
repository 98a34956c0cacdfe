/** C0 and C1 controls, DEL, line separators, and the invisible marks that reorder or hide text. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029\u200b\ufeff]/gu;
const SHORT_ESCAPES = new Map([["\n", "\\n"], ["\r", "\\r"], ["\t", "\\t"]]);
const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

const encoder = new TextEncoder();

function escapeCharacter(character: string): string {
  return SHORT_ESCAPES.get(character) ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Makes users' text safe for a terminal, on one line: whatever could move, hide or reorder text is spelt out. */
export function safeText(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}

/** Like `safeText`, for text that is meant to have several lines. */
export function safeLines(text: string): string {
  return text.split("\n").map(safeText).join("\n");
}

/** Colours text for stdout, unless that is no terminal or `NO_COLOR` is set. */
export function paint(colour: keyof typeof COLOURS, text: string): string {
  return Deno.noColor || !Deno.stdout.isTerminal() ? text : `\x1b[${COLOURS[colour]}m${text}\x1b[0m`;
}

function writeAll(stream: { writeSync(bytes: Uint8Array): number }, data: string | Uint8Array): void {
  let rest = typeof data === "string" ? encoder.encode(data) : data;
  try {
    while (rest.length > 0) rest = rest.subarray(stream.writeSync(rest));
  } catch (error) {
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
    // The reader has gone, as `head` does. What is left to say is dropped, and the exit code stays true.
    if (stream === Deno.stdout) readerGone.abort();
  }
}

const readerGone = new AbortController();

/** Aborts once nobody reads stdout any more. Commands that would go on for ever stop on it. */
export const stdoutClosed: AbortSignal = readerGone.signal;

/** Writes to stdout exactly what it is given. */
export function write(data: string | Uint8Array): void {
  writeAll(Deno.stdout, data);
}

/** One line of results, on stdout. Pass users' text through `safeText` first. */
export function print(line = ""): void {
  writeAll(Deno.stdout, `${line}\n`);
}

/** One line of anything but results, on stderr. Pass users' text through `safeText` first. */
export function note(line = ""): void {
  writeAll(Deno.stderr, `${line}\n`);
}

/** JSON that parses to the same value and is safe for a terminal. An `indent` of 0 gives one line. */
export function safeJson(value: unknown, indent = 2): string {
  return safeLines(JSON.stringify(value, null, indent));
}

export function printJson(value: unknown): void {
  print(safeJson(value));
}

export type Cell = string | number | boolean | readonly string[] | null | undefined;

function cellText(cell: Cell): string {
  return safeText(Array.isArray(cell) ? cell.join(",") : String(cell ?? "")) || "-";
}

/** Aligned lines. Cells are made safe, lists are joined with commas, and an empty cell is `-`. */
export function formatTable(rows: readonly (readonly Cell[])[]): string[] {
  const texts = rows.map((row) => row.map(cellText));
  const widths: number[] = [];
  for (const row of texts) row.forEach((text, column) => widths[column] = Math.max(widths[column] ?? 0, text.length));
  return texts.map((row) => row.map((text, column) => text.padEnd(widths[column])).join("  ").trimEnd());
}

export function printTable(headings: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const [head, ...lines] = formatTable([headings, ...rows]);
  print([paint("bold", head), ...lines].join("\n"));
}

/** `Name:  value` lines, without the fields that are undefined. */
export function printFields(fields: Readonly<Record<string, Cell>>): void {
  const rows = Object.entries(fields).filter(([, value]) => value !== undefined);
  print(formatTable(rows.map(([name, value]) => [`${name}:`, value])).join("\n"));
}

export type Format = "text" | "json";

/** A listing: a JSON array, or a table with one column for each key of `columns`. */
export function printList<Item>(
  items: readonly Item[],
  options: { format: Format; columns: Readonly<Record<string, (item: Item) => Cell>>; empty: string },
): void {
  if (options.format === "json") return printJson(items);
  if (items.length === 0) return note(options.empty);
  const cells = Object.values(options.columns);
  printTable(Object.keys(options.columns), items.map((item) => cells.map((cell) => cell(item))));
}

/** An RFC 3339 time without its milliseconds. */
export function shortTime(time: string): string {
  return time.replace(/\.\d+Z$/, "Z");
}
