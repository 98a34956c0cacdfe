/** Builds values from YAML parser events, keeping lines and the text as typed. */

import { type Event, EVENT_ID, getScalarValue, SCALAR_STYLE, type ScalarEvent } from "js-yaml";
import { type Path, quote } from "./problem.ts";

export const MAX_YAML_DEPTH = 64;
export const MAX_ALIASED_PER_DOCUMENT = 100_000;
export const MAX_ALIASED_PER_BUNDLE = 1_000_000;

export interface YamlNode {
  /**
   * Plain data. A plain scalar is a number or boolean only if it prints back as typed, so `String(value)` never loses
   * anything: `1.10`, `007` and `no` stay text.
   */
  readonly value: unknown;
  readonly line: number;
  /** How many values this stands for once aliases are expanded. */
  readonly size: number;
  readonly depth: number;
  /** Of a map by key, and of a list by index. */
  readonly children?: ReadonlyMap<string | number, YamlChild>;
  /** What a merge key brought and another entry overrode. */
  readonly shadowed?: readonly [string, YamlChild][];
  readonly scalar?: ScalarEvent;
}

export interface YamlChild {
  /** The line of the key, or of the item. */
  readonly line: number;
  readonly node: YamlNode;
}

export interface TreeContext {
  readonly firstLine: number;
  /** Shared by all files of a bundle. */
  readonly aliased: { total: number };
  report(line: number, path: Path, message: string): void;
}

/** A fault after which the rest of a document cannot be trusted. */
export class YamlFault extends Error {
  constructor(readonly line: number, message: string) {
    super(message);
  }
}

const NULLS = new Set(["", "~", "null", "Null", "NULL"]);
const NINE = "9".charCodeAt(0);
const HARMLESS_TAGS = new Set(["!!str", "!!int", "!!float", "!!bool", "!!map", "!!seq", "!!binary", "!!timestamp"]);
/** Long text counts as several values, so that aliases cannot multiply it for free. */
const CHARACTERS_PER_VALUE = 32;

/** The root of each document. Throws `YamlFault`. */
export function buildTrees(text: string, events: readonly Event[], context: TreeContext): YamlNode[] {
  return new TreeBuilder(text, events, context).documents();
}

class TreeBuilder {
  readonly #anchors = new Map<string, YamlNode>();
  readonly #path: (string | number)[] = [];
  #index = 0;
  #aliased = 0;
  #line: number;
  #lineEnd: number;

  constructor(readonly text: string, readonly events: readonly Event[], readonly context: TreeContext) {
    this.#line = context.firstLine;
    this.#lineEnd = text.indexOf("\n");
  }

  documents(): YamlNode[] {
    const roots: YamlNode[] = [];
    while (this.#index++ < this.events.length) {
      this.#anchors.clear();
      this.#aliased = 0;
      while (!this.#closes()) roots.push(this.#node());
    }
    return roots;
  }

  #closes(): boolean {
    if (this.events[this.#index].type !== EVENT_ID.POP) return false;
    this.#index++;
    return true;
  }

  /** Events come in the order of the text, so lines are counted once. */
  #lineAt(offset: number): number {
    while (this.#lineEnd >= 0 && this.#lineEnd < offset) {
      this.#line++;
      this.#lineEnd = this.text.indexOf("\n", this.#lineEnd + 1);
    }
    return this.#line;
  }

  #node(): YamlNode {
    const event = this.events[this.#index++];
    if (event.type === EVENT_ID.DOCUMENT || event.type === EVENT_ID.POP) throw new TypeError("Expected a YAML node");
    const anchor = event.anchorStart < 0 ? undefined : this.text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.#alias(anchor!, this.#lineAt(event.anchorStart));
    if (event.tagStart >= 0 && !HARMLESS_TAGS.has(this.text.slice(event.tagStart, event.tagEnd))) {
      // Ignoring the tag would turn `where: ! contains(…)` into its opposite.
      throw new YamlFault(this.#lineAt(event.tagStart), 'YAML reads "!" as a tag: put quotes around the value');
    }
    if (anchor !== undefined) this.#anchors.delete(anchor);
    const node = event.type === EVENT_ID.SCALAR
      ? this.#scalar(event)
      : event.type === EVENT_ID.SEQUENCE
      ? this.#list(this.#lineAt(event.start))
      : this.#map(this.#lineAt(event.start));
    if (node.depth > MAX_YAML_DEPTH) throw new YamlFault(node.line, `nested more than ${MAX_YAML_DEPTH} deep`);
    if (anchor !== undefined) this.#anchors.set(anchor, node);
    return node;
  }

  #alias(name: string, line: number): YamlNode {
    const node = this.#anchors.get(name);
    if (!node) {
      const hint = "if it is a pattern, put quotes around it";
      throw new YamlFault(line, `the alias ${quote(`*${name}`)} names no finished anchor of this document; ${hint}`);
    }
    if ((this.#aliased += node.size) > MAX_ALIASED_PER_DOCUMENT) {
      throw new YamlFault(line, `aliases expand to more than ${MAX_ALIASED_PER_DOCUMENT} values in one document`);
    }
    if ((this.context.aliased.total += node.size) > MAX_ALIASED_PER_BUNDLE) {
      throw new YamlFault(line, `aliases expand to more than ${MAX_ALIASED_PER_BUNDLE} values in all`);
    }
    return node;
  }

  #scalar(scalar: ScalarEvent): YamlNode {
    const text = getScalarValue(this.text, scalar);
    const isText = scalar.style !== SCALAR_STYLE.PLAIN || scalar.tagStart >= 0;
    const size = 1 + Math.floor(text.length / CHARACTERS_PER_VALUE);
    return { value: isText ? text : readPlain(text), line: this.#lineAt(scalar.valueStart), size, depth: 0, scalar };
  }

  #list(line: number): YamlNode {
    const value: unknown[] = [];
    const children = new Map<number, YamlChild>();
    while (!this.#closes()) {
      this.#path.push(value.length);
      const node = this.#node();
      this.#path.pop();
      // An alias stands on the current line, wherever its anchor is.
      const isAlias = this.events[this.#index - 1].type === EVENT_ID.ALIAS;
      children.set(value.length, { line: isAlias ? this.#line : node.line, node });
      value.push(node.value);
    }
    return collection(value, line, children);
  }

  /** Most keys are bare text, and need no node. */
  #key(): ScalarEvent {
    const event = this.events[this.#index];
    if (event.type === EVENT_ID.SCALAR && event.anchorStart < 0 && event.tagStart < 0) {
      this.#index++;
      this.#lineAt(event.valueStart);
      return event;
    }
    const { scalar } = this.#node();
    if (!scalar) throw new YamlFault(this.#line, "a key must be text; if this is a template, put quotes around it");
    return scalar;
  }

  #map(line: number): YamlNode {
    const children = new Map<string, YamlChild>();
    let merged: YamlChild | undefined;
    while (!this.#closes()) {
      const scalar = this.#key();
      const key = getScalarValue(this.text, scalar);
      this.#path.push(key);
      const child = { line: this.#line, node: this.#node() };
      const isMerge = key === "<<" && scalar.style === SCALAR_STYLE.PLAIN;
      const earlier = isMerge ? merged : children.get(key);
      if (earlier) {
        this.context.report(child.line, this.#path, `the key ${quote(key)} repeats that of line ${earlier.line}`);
      } else if (isMerge) merged = child;
      else children.set(key, child);
      this.#path.pop();
    }
    const shadowed = merged && merge(children, merged);
    const value: Record<string, unknown> = {};
    for (const [key, { node }] of children) {
      if (key !== "__proto__") value[key] = node.value;
      else {Object.defineProperty(value, key, {
          value: node.value,
          enumerable: true,
          writable: true,
          configurable: true,
        });}
    }
    return collection(value, line, children, shadowed);
  }
}

function collection(
  value: unknown,
  line: number,
  children: ReadonlyMap<string | number, YamlChild>,
  shadowed?: YamlNode["shadowed"],
): YamlNode {
  let size = 1;
  let depth = 0;
  const count = ({ node }: YamlChild): void => {
    size += node.size;
    depth = Math.max(depth, node.depth);
  };
  children.forEach(count);
  shadowed?.forEach(([, child]) => count(child));
  return { value, line, size, depth: depth + 1, children, shadowed };
}

/** Adds what `<<` names. The map's own keys win, and then the earlier of several maps. */
function merge(children: Map<string, YamlChild>, { line, node }: YamlChild): [string, YamlChild][] {
  const shadowed: [string, YamlChild][] = [];
  for (const source of Array.isArray(node.value) ? [...node.children!.values()].map((item) => item.node) : [node]) {
    if (!source.children || Array.isArray(source.value)) {
      throw new YamlFault(line, '"<<" takes a map or a list of maps');
    }
    for (const [key, child] of source.children) {
      if (children.has(String(key))) shadowed.push([String(key), child]);
      else children.set(String(key), child);
    }
    for (const entry of source.shadowed ?? []) shadowed.push(entry);
  }
  return shadowed;
}

function readPlain(text: string): unknown {
  if (text === "true" || text === "false") return text === "true";
  if (text.length <= 4 && NULLS.has(text)) return null;
  if (text.charCodeAt(0) > NINE) return text;
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}
