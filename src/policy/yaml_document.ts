import type { Source } from "./model.ts";
import { formatPath, type Path } from "./problem.ts";
import type { YamlNode } from "./yaml_tree.ts";

/** For each field in the order of the text: its key, its line, and the index at which its own fields end. */
type Outline = (string | number)[];

/** One document's value, and the line of each of its fields. */
export class YamlDocument {
  readonly #line: number;
  #root: YamlNode | undefined;
  #outline: Outline = [];

  constructor(readonly file: string, root: YamlNode) {
    this.#root = root;
    this.#line = root.line;
  }

  get root(): YamlNode {
    if (!this.#root) throw new TypeError("Cannot read a YAML document after it was released");
    return this.#root;
  }

  get value(): unknown {
    return this.root.value;
  }

  /** The place of a field, or of its nearest written parent. */
  locate(path: Path): Source {
    const line = this.#root ? lineInTree(this.#root, path) : lineInOutline(this.#outline, path, this.#line);
    return { file: this.file, line, field: formatPath(path) };
  }

  /** Keeps only what `locate` needs. A compiled role lives long, and its tree is most of its weight. */
  release(): void {
    const outline: Outline = [];
    addToOutline(this.root, outline);
    this.#outline = outline.slice();
    this.#root = undefined;
  }
}

function lineInTree(root: YamlNode, path: Path): number {
  let node = root;
  let line = root.line;
  for (const part of path) {
    const child = node.children?.get(part);
    if (!child) break;
    ({ node, line } = child);
  }
  return line;
}

function addToOutline(node: YamlNode, outline: Outline): void {
  node.children?.forEach((child, key) => {
    const end = outline.push(key, child.line, 0) - 1;
    addToOutline(child.node, outline);
    outline[end] = outline.length;
  });
}

function lineInOutline(outline: Outline, path: Path, rootLine: number): number {
  let line = rootLine;
  let index = 0;
  let end = outline.length;
  for (const part of path) {
    while (index < end && outline[index] !== part) index = outline[index + 2] as number;
    if (index === end) break;
    line = outline[index + 1] as number;
    end = outline[index + 2] as number;
    index += 3;
  }
  return line;
}
