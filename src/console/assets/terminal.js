// deno-lint-ignore-file no-control-regex
/**
 * Turns recorded output into lines of styled text. It only draws: every other sequence is dropped.
 * A recording does not know its terminal's size, so lines do not wrap and the screen grows as it is addressed.
 */
const MOST_LINES = 2000;
const MOST_COLUMNS = 1000;
const MOST_ROWS = 200;
const LONGEST_SEQUENCE = 4096;
const BLANK = { character: " ", style: "" };

const SEQUENCE =
  /\x1b(?:\[([0-?]*)[ -/]*([@-~])|[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\|(?=\n|\x1b[^\\]))|[ -/]+[0-~]|([0-OQ-WYZ\\`-~]))/y;
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*)$/y;
const UNSEEN = /[\p{Cc}\p{Bidi_Control}]/u;

const clamp = (value, most) => Math.max(0, Math.min(value, most));

export class Terminal {
  #lines = [];
  /** The line at the top of the screen. Those above it have scrolled off. */
  #top = 0;
  #rows = 24;
  #row = 0;
  #column = 0;
  #saved = [0, 0];
  #pen = {};
  #style = "";
  #mainScreen;
  #unfinished = "";

  /** A sequence may be split between calls. */
  write(output) {
    const text = this.#unfinished + output;
    this.#unfinished = "";
    for (let at = 0; at < text.length;) {
      const character = String.fromCodePoint(text.codePointAt(at));
      SEQUENCE.lastIndex = UNFINISHED.lastIndex = at;
      const sequence = character === "\x1b" && SEQUENCE.exec(text);
      if (sequence) this.#obey(sequence);
      else if (character !== "\x1b") this.#put(character);
      else if (text.length - at < LONGEST_SEQUENCE && UNFINISHED.test(text)) {
        return void (this.#unfinished = text.slice(at));
      }
      at += sequence ? sequence[0].length : character.length;
    }
  }

  /** Each line as runs of `{text, style}`, where a style is CSS classes. */
  lines() {
    return this.#lines.slice(-MOST_LINES).map((cells) => {
      const runs = [];
      for (const { character, style } of cells) {
        if (runs.at(-1)?.style === style) runs.at(-1).text += character;
        else runs.push({ text: character, style });
      }
      return runs;
    });
  }

  #line() {
    if (this.#top > MOST_LINES) {
      this.#lines.splice(0, MOST_LINES / 2);
      this.#top -= MOST_LINES / 2;
    }
    while (this.#lines.length <= this.#top + this.#row) this.#lines.push([]);
    return this.#lines[this.#top + this.#row];
  }

  #put(character) {
    if (character === "\n") this.#newLine();
    else if (character === "\r") this.#column = 0;
    else if (character === "\b") this.#move(this.#row, this.#column - 1);
    else if (character === "\t") this.#move(this.#row, (this.#column | 7) + 1);
    else if (!UNSEEN.test(character)) {
      if (this.#column >= MOST_COLUMNS) this.#newLine();
      const line = this.#line();
      while (line.length < this.#column) line.push(BLANK);
      line[this.#column++] = { character, style: this.#style };
    }
  }

  /** It returns too, since a command without a terminal sends no carriage return. */
  #newLine() {
    if (this.#row + 1 < this.#rows) this.#row++;
    else this.#top++;
    this.#column = 0;
    this.#line();
  }

  #move(row, column) {
    [this.#row, this.#column] = [clamp(row, MOST_ROWS - 1), clamp(column, MOST_COLUMNS - 1)];
    this.#rows = Math.max(this.#rows, this.#row + 1);
  }

  #obey([, parameters = "", command, short]) {
    if (short === "7") this.#saved = [this.#row, this.#column];
    if (short === "8") this.#move(...this.#saved);
    if (/^\?(47|1047|1049)$/.test(parameters)) this.#switchScreen(command === "h");
    if (command === undefined || !/^[\d;:]*$/.test(parameters)) return;
    const numbers = parameters.split(";").map((text) => parseInt(text) || 0);
    if (command === "m") return this.#setPen(numbers);
    const [row, column, line] = [this.#row, this.#column, this.#line()];
    const [first, count] = [numbers[0], clamp(numbers[0] || 1, MOST_COLUMNS)];
    const place = () => this.#move(count - 1, (numbers[1] || 1) - 1);
    ({
      A: () => this.#move(row - count, column),
      B: () => this.#move(row + count, column),
      C: () => this.#move(row, column + count),
      D: () => this.#move(row, column - count),
      G: () => this.#move(row, count - 1),
      d: () => this.#move(count - 1, column),
      H: place,
      f: place,
      J: () => this.#eraseScreen(first),
      K: () => first === 0 ? line.splice(column) : line.fill(BLANK, 0, first === 1 ? column + 1 : undefined),
      X: () => line.fill(BLANK, column, column + count),
      P: () => line.splice(column, count),
      "@": () => line.splice(column, 0, ...Array(clamp(count, MOST_COLUMNS - line.length)).fill(BLANK)),
      L: () => {
        this.#lines.splice(this.#top + row, 0, ...Array.from({ length: clamp(count, this.#rows) }, () => []));
        this.#lines.splice(this.#top + this.#rows);
      },
      M: () => this.#lines.splice(this.#top + row, count),
    })[command]?.();
  }

  #eraseScreen(part) {
    // A cleared screen scrolls off, so that `clear` hides nothing from whoever reads the recording.
    if (part === 2 || (part === 0 && this.#row === 0 && this.#column === 0)) {
      this.#top = this.#lines.findLastIndex((line) => line.length > 0) + 1;
    } else if (part === 0) {
      this.#line().splice(this.#column);
      this.#lines.splice(this.#top + this.#row + 1);
    }
  }

  #switchScreen(isOther) {
    if (isOther === (this.#mainScreen !== undefined)) return;
    const next = isOther ? [[], 0, 0, 0] : this.#mainScreen;
    this.#mainScreen = isOther ? [this.#lines, this.#top, this.#row, this.#column] : undefined;
    [this.#lines, this.#top, this.#row, this.#column] = next;
  }

  /** Backgrounds and "conceal" are left out, so that no text can be made invisible. */
  #setPen(codes) {
    for (let at = 0; at < codes.length; at++) {
      const code = codes[at];
      if (code === 0) this.#pen = {};
      else if (code === 1 || code === 22) this.#pen.bold = code === 1 && "bold";
      else if (code === 7 || code === 27) this.#pen.inverse = code === 7 && "inverse";
      else if (code === 38 || code === 48) at += codes[at + 1] === 5 ? 2 : 4;
      else if ([3, 9].includes(Math.floor(code / 10))) this.#pen.colour = code % 10 < 8 && `colour-${code % 10}`;
    }
    this.#style = Object.values(this.#pen).filter(Boolean).sort().join(" ");
  }
}
