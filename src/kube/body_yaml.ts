import { isAlias, isCollection, isMap, isScalar, Lexer, type Node, parseAllDocuments, visit, type YAMLMap } from "yaml";
import { BodyError, type BodyFields, checkText, decodeUtf8, refuseOtherCase, repeatedKey } from "./body_fields.ts";

/** About 35,000 lines of a manifest, more than the largest CRDs have. Parsing YAML is slow, and holds up other requests. */
export const MAX_YAML_TOKENS = 250_000;

/** The API server reads YAML 1.1, where these end a line, or are skipped, and in YAML 1.2 they are text. */
const READ_DIFFERENTLY = /[\u0085\u2028\u2029\ufeff]|\r(?!\n)/;

/** Reads YAML that leaves no room for two readings. Aliases are fine, except on the way to a field that is read. */
export function readYamlBody(bytes: Uint8Array): BodyFields {
  const text = decodeUtf8(bytes, "it").replace(/^\ufeff/, "");
  if (READ_DIFFERENTLY.test(text)) {
    throw new BodyError("YAML must have no line ends but LF and CRLF, and no byte order mark inside");
  }
  refuseTooManyTokens(text);
  try {
    return fieldsOf(parseOnlyDocument(text), "it");
  } catch (error) {
    throw error instanceof RangeError ? new BodyError("it is nested too deeply") : error;
  }
}

function refuseTooManyTokens(text: string): void {
  let tokens = 0;
  for (const _token of new Lexer().lex(text)) {
    if (++tokens > MAX_YAML_TOKENS) {
      throw new BodyError(`it has more than ${MAX_YAML_TOKENS} YAML tokens; send it as JSON`, 413);
    }
  }
}

function parseOnlyDocument(text: string): unknown {
  // The library's own check for repeated keys takes quadratic time.
  const [first, ...others] = parseAllDocuments(text, { uniqueKeys: false, prettyErrors: false });
  if (!first) throw new BodyError("it is empty");
  if (others.some((other) => other.errors.length > 0 || !isNull(other.contents))) {
    throw new BodyError("it holds several YAML documents");
  }
  const [error] = first.errors;
  if (error) {
    throw new BodyError(`it is not valid YAML at line ${text.slice(0, error.pos[0]).split("\n").length}`);
  }
  visit(first, { Node: (_key, node, ancestors) => checkNode(node, ancestors) });
  return first.contents;
}

/** Where the two versions of YAML end a token at different places, all that follows may be read differently. */
function checkNode(node: Node, ancestors: readonly unknown[]): void {
  if (node.tag) throw new BodyError("YAML tags, such as !!binary, are not accepted");
  if (/[^\w-]/.test((isAlias(node) ? node.source : node.anchor) ?? "")) {
    throw new BodyError('a YAML anchor may hold only letters, digits, "-" and "_"');
  }
  const readsAsIndicator = isScalar(node) && node.type === "PLAIN" && /^:|\?/.test(node.source ?? "");
  if (readsAsIndicator && ancestors.some((ancestor) => isCollection(ancestor) && ancestor.flow)) {
    throw new BodyError('within YAML brackets, text that holds "?" or begins with ":" must be quoted');
  }
  if (isMap(node)) refuseRepeatedKeys(node);
}

function refuseRepeatedKeys(map: YAMLMap): void {
  const seen = new Set<string>();
  for (const { key } of map.items) {
    if (!isScalar(key)) continue;
    const text = String(key.value);
    if (seen.has(text)) throw repeatedKey(text);
    seen.add(text);
  }
}

function fieldsOf(node: unknown, what: string): BodyFields {
  if (!isMap(node)) throw new BodyError(`${what} is not an object`);
  const members = new Map<string, unknown>();
  for (const { key, value } of node.items) {
    if (!isScalar(key) || key.source === "<<") {
      throw new BodyError(`${what} has a merge key, or a key that is an alias or not a scalar`);
    }
    members.set(String(key.value), value);
  }
  function get(key: string): unknown {
    refuseOtherCase(members.keys(), key);
    const value = members.get(key);
    if (isAlias(value)) throw new BodyError(`"${key}" must be written out, and not be an alias`);
    return isNull(value) ? undefined : value;
  }
  return {
    object: (key) => get(key) === undefined ? undefined : fieldsOf(members.get(key), `"${key}"`),
    text(key: string): string {
      const value = get(key);
      return value === undefined ? "" : checkText(isScalar(value) ? value.value : value, key);
    },
  };
}

function isNull(node: unknown): boolean {
  return node === undefined || node === null || (isScalar(node) && node.value === null);
}
