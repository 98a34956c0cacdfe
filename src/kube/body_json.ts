import { BodyError, type BodyFields, checkText, decodeUtf8, refuseOtherCase, repeatedKey } from "./body_fields.ts";

/** The API server's own limit. */
const MAX_DEPTH = 10_000;

export function readJsonBody(bytes: Uint8Array): BodyFields {
  const text = decodeUtf8(bytes, "it");
  if (text.startsWith("\ufeff")) throw new BodyError("JSON must not begin with a byte order mark");
  let value: unknown;
  try {
    refuseRepeatedKeys(text);
    value = JSON.parse(text);
  } catch (error) {
    // The parser's message quotes the body, which may be a Secret.
    throw error instanceof SyntaxError ? new BodyError("it is not valid JSON") : error;
  }
  return fieldsOf(value, "it");
}

function fieldsOf(value: unknown, what: string): BodyFields {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new BodyError(`${what} is not an object`);
  }
  const members = new Map<string, unknown>(Object.entries(value));
  function get(key: string): unknown {
    refuseOtherCase(members.keys(), key);
    return members.get(key) ?? undefined;
  }
  return {
    object: (key) => get(key) === undefined ? undefined : fieldsOf(members.get(key), `"${key}"`),
    text: (key) => checkText(get(key) ?? "", key),
  };
}

/** `JSON.parse` keeps the last of two objects under one key, while Go merges them. */
function refuseRepeatedKeys(text: string): void {
  const open: (Set<string> | undefined)[] = [];
  let stringStart = 0;
  let stringEnd = 0;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') {
      stringStart = index;
      for (index++; index < text.length && text[index] !== '"'; index++) {
        if (text[index] === "\\") index++;
      }
      stringEnd = index + 1;
    } else if (character === "{" || character === "[") {
      if (open.push(undefined) > MAX_DEPTH) throw new BodyError(`it is nested more than ${MAX_DEPTH} deep`);
    } else if (character === "}" || character === "]") {
      open.pop();
    } else if (character === ":" && open.length > 0) {
      const key: string = JSON.parse(text.slice(stringStart, stringEnd));
      const keys = open[open.length - 1] ??= new Set();
      if (keys.has(key)) throw repeatedKey(key);
      keys.add(key);
      stringEnd = stringStart;
    }
  }
}
