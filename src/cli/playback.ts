import { CliError } from "./errors.ts";

/** Control sequences that only draw: cursor moves, erasing, scrolling, colours, and the cursor's and screen's modes. */
const DRAWING = /^(?:\[[\d;:]*[@A-HJ-MPSTXZ`abdefmrsu]|\[\?(?:7|25|47|104[789])[hl]|\[4[hl]|[78DEM]|\([0B])$/;
const PLAIN_CONTROLS = "\b\t\n\r";
const MAX_SEQUENCE_LENGTH = 64;
const ESCAPE = "\x1b";

/** Undoes what a recording may have left behind: colours, character set, scroll region, modes and the other screen. */
export const RESET_TERMINAL = "\x1b[?1047l\x1b7\x1b[r\x1b8\x1b[0m\x1b(B\x1b[4l\x1b[?7h\x1b[?25h";

/**
 * Lets recorded output draw, and do nothing else. Whoever was recorded chose these bytes, and other sequences could
 * write to the viewer's clipboard, or make the terminal answer with text that the viewer's shell then reads.
 */
export class DrawingFilter {
  #state: "text" | "sequence" | "string" = "text";
  #sequence = "";

  /** A sequence may be split between calls. */
  filter(output: string): string {
    let kept = "";
    for (const character of output) kept += this.#next(character);
    return kept;
  }

  #next(character: string): string {
    if (character === ESCAPE) {
      [this.#state, this.#sequence] = ["sequence", ""];
      return "";
    }
    if (this.#state === "string") {
      // A new line ends it too, or an unfinished string would hide the rest of the session.
      if ("\x07\n".includes(character)) this.#state = "text";
      return character === "\n" ? character : "";
    }
    if (this.#state === "sequence" && character >= " " && character <= "~") return this.#extend(character);
    this.#state = "text";
    return PLAIN_CONTROLS.includes(character) || !/[\p{Cc}\p{Bidi_Control}]/u.test(character) ? character : "";
  }

  #extend(character: string): string {
    const sequence = this.#sequence += character;
    if (/^[\]PX^_k]$/.test(sequence)) this.#state = "string";
    else if (sequence.length > MAX_SEQUENCE_LENGTH || !/^(?:\[[ -?]*|[ -/]+)$/.test(sequence)) this.#state = "text";
    return this.#state === "text" && DRAWING.test(sequence) ? ESCAPE + sequence : "";
  }
}

export interface Frame {
  /** Milliseconds since the frame before. */
  readonly pause: number;
  readonly output: string;
}

async function* linesOf(body: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let pending = "";
  for await (const chunk of body) {
    const lines = (pending + decoder.decode(chunk, { stream: true })).split("\n");
    pending = lines.pop() ?? "";
    yield* lines;
  }
  yield pending;
}

/** The output events of an asciicast v2 recording, safe to write to a terminal. */
export async function* readFrames(body: AsyncIterable<Uint8Array>): AsyncGenerator<Frame> {
  const filter = new DrawingFilter();
  let [lineNumber, before] = [0, 0];
  for await (const line of linesOf(body)) {
    if (++lineNumber === 1 || line === "") continue;
    const [seconds, kind, output] = parseEvent(line, lineNumber);
    if (kind !== "o") continue;
    yield { pause: Math.max(0, seconds - before) * 1000, output: filter.filter(output) };
    before = seconds;
  }
}

function parseEvent(line: string, lineNumber: number): [number, string, string] {
  try {
    const [seconds, kind, data] = JSON.parse(line);
    if (typeof seconds === "number" && typeof data === "string") return [seconds, kind, data];
  } catch {
    // Reported below.
  }
  throw new CliError(`The recording is damaged at line ${lineNumber}`);
}
