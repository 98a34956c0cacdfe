/** Reads YAML or JSON into documents that know the line of every field. */

import { type Event, parseEvents, YAMLException } from "js-yaml";
import type { Problem } from "./model.ts";
import { formatPath, type Path } from "./problem.ts";
import { YamlDocument } from "./yaml_document.ts";
import { buildTrees, MAX_YAML_DEPTH, YamlFault } from "./yaml_tree.ts";

export type { YamlDocument };

const MAX_ENTRIES = 1_500_000;

/** A stretch of a file from one `---` to the next. */
export interface YamlPart {
  /** With `\n` for line ends. Offsets in the documents' nodes refer to it. */
  readonly text: string;
  /** Empty documents are left out. */
  readonly documents: YamlDocument[];
  readonly problems: Problem[];
}

/** Every document of a file, and every fault that YAML itself has. */
export function readYaml(file: string, text: string): { documents: YamlDocument[]; problems: Problem[] } {
  const parts = [...readYamlParts(file, text)];
  return { documents: parts.flatMap((part) => part.documents), problems: parts.flatMap((part) => part.problems) };
}

/** Parts are parsed one by one, so that a syntax error in one does not hide the faults of the next. */
export function* readYamlParts(file: string, text: string, aliased = { total: 0 }): Generator<YamlPart> {
  const whole = text.replace(/\r\n?/g, "\n").replace(/^\uFEFF+/gm, "");
  const retries = { characters: 1_000_000 + 8 * whole.length };
  let firstLine = 1;
  for (let part of splitDocuments(whole)) {
    const problems: Problem[] = [];
    const report = (line: number, path: Path, message: string): void => {
      problems.push({ file, line, field: formatPath(path), message });
    };
    let documents: YamlDocument[] = [];
    try {
      const parsed = parse(part, firstLine, retries);
      part = parsed.text;
      documents = buildTrees(part, parsed.events, { firstLine, aliased, report })
        .filter((root) => root.value !== null)
        .map((root) => new YamlDocument(file, root));
    } catch (error) {
      if (!(error instanceof YamlFault)) throw error;
      report(error.line, [], error.message);
    }
    yield { text: part, documents, problems };
    for (let at = part.indexOf("\n"); at >= 0; at = part.indexOf("\n", at + 1)) firstLine++;
  }
}

/** YAML lets nothing but a new document start a line with `---`. A directive belongs to what follows it. */
function* splitDocuments(text: string): Generator<string> {
  let start = 0;
  if (!/^%/m.test(text)) {
    for (const { index } of text.matchAll(/\n---(?=[ \t\n]|$)/g)) {
      yield text.slice(start, index + 1);
      start = index + 1;
    }
  }
  yield text.slice(start);
}

function parse(text: string, firstLine: number, retries: { characters: number }): { text: string; events: Event[] } {
  if (text.length > MAX_ENTRIES && countSeparators(text) > MAX_ENTRIES) {
    throw new YamlFault(firstLine, `a document has more than ${MAX_ENTRIES} lines and list items`);
  }
  while (true) {
    try {
      return { text, events: parseEvents(text, { maxDepth: MAX_YAML_DEPTH + 2 }) };
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const { position = 0, line = 0 } = error.mark ?? {};
      // People put a closing bracket right under its key. Most parsers allow that, and this one wants it indented.
      const isOutdentedBracket = error.reason === "deficient indentation" && /[\]}]/.test(text[position] ?? "");
      if (!isOutdentedBracket || (retries.characters -= text.length) < 0) {
        throw new YamlFault(firstLine + line, `invalid YAML: ${error.reason}${hintFor(error.reason, text, position)}`);
      }
      text = `${text.slice(0, position)} ${text.slice(position)}`;
    }
  }
}

/** The parser holds an event for every value at once, so its work is bounded before it starts. */
function countSeparators(text: string): number {
  let count = 0;
  for (let index = 0; index < text.length; index++) if (text[index] === "," || text[index] === "\n") count++;
  return count;
}

function hintFor(reason: string, text: string, position: number): string {
  if (/^```/m.test(text)) return ". Remove the ``` lines of Markdown";
  if (/(^|[ :-])\u00a0/m.test(text)) return ". The text has a no-break space (U+00A0) where YAML needs a plain one";
  if (/^[ \t]*\/[/*]/m.test(text)) return '. Comments start with "#"';
  if (reason === "deficient indentation") return ". Is a bracket or a quote above still open?";
  if (reason.includes("alias")) return '. Put quotes around a value that starts with "*"';
  if (reason.includes("tag")) return '. Put quotes around a value that starts with "!"';
  if (reason.includes("escape")) return ". Within single quotes a backslash is plain text";
  if (text.includes("\0")) return ". Save the file as UTF-8";
  const line = text.slice(text.lastIndexOf("\n", position) + 1).split("\n", 1)[0];
  return line.includes("{{") ? ". Put quotes around a template" : "";
}
