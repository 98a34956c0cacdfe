import { BundleError } from "../policy/problem.ts";

/**
 * Text as people save it: UTF-8, or UTF-16 in either byte order, with or without a byte-order mark.
 * Anything else throws a `BundleError` that names the file and the line, since a guess could change a name.
 */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  const refusal = (line: number, cause: string): Error =>
    new BundleError([{ file: name, line, field: "", message: `${cause}. Save the file as UTF-8` }]);
  if (encoding === "utf-32") throw refusal(1, "UTF-32 is not supported");
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = lineOf(new TextDecoder(encoding).decode(bytes), "\uFFFD");
    throw refusal(line, `the text is not valid ${encoding.toUpperCase()}`);
  }
  if (text.includes("\0")) throw refusal(lineOf(text, "\0"), "the text holds a NUL character");
  // Some tools add a mark to a file that has one already.
  return text.replace(/^\uFEFF+/, "");
}

/** Without a mark, the zero bytes beside a first ASCII character tell, as YAML prescribes. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return "utf-32";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return "utf-8";
}

function lineOf(text: string, character: string): number {
  return text.slice(0, text.indexOf(character)).split(/\r\n?|\n/).length;
}
