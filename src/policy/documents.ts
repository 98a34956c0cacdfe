/** Tells the kind of a YAML document and checks its shape. */

import type { z } from "zod";
import { type BundleDocument, DOCUMENT_SCHEMAS, type DocumentKind } from "./document_schemas.ts";
import { Field, type Findings } from "./field.ts";
import { didYouMean } from "./nearest.ts";
import { type Path, quote } from "./problem.ts";
import { describeValue, isPlainMap } from "./schema_parts.ts";
import { checkDocument, salvage } from "./yaml_check.ts";
import { YamlDocument } from "./yaml_document.ts";

export interface ReadDocument {
  readonly kind: DocumentKind;
  /** Known even when the document is faulty, so that what refers to it is not blamed too. */
  readonly name?: string;
  readonly root: Field;
  /** Absent when too little of the document is sound to look for further faults. */
  readonly value?: BundleDocument;
}

const KINDS = Object.keys(DOCUMENT_SCHEMAS);
const MAX_SALVAGED_FAULTS = 100;

/** A JSON export is one list of documents. */
export function unpackList(document: YamlDocument): YamlDocument[] {
  if (!Array.isArray(document.value)) return [document];
  return [...document.root.children!.values()].map(({ node }) => new YamlDocument(document.file, node));
}

export function readDocument(document: YamlDocument, findings: Findings): ReadDocument | undefined {
  const kind = kindOf(document, findings);
  if (!kind) return undefined;
  const written = document.root.children?.get("metadata")?.node.children?.get("name")?.node;
  const name = written?.scalar && written.value !== null ? String(written.value) : undefined;
  const title = name === undefined ? kind : `${kind} ${quote(name)}`;
  const schema: z.ZodType<BundleDocument> = DOCUMENT_SCHEMAS[kind];
  const checked = checkDocument(document, schema);
  for (const problem of checked.problems) findings.errors.push({ ...problem, message: `${title}: ${problem.message}` });
  const { value, removed = [] }: { value?: BundleDocument; removed?: Path[] } =
    checked.value || checked.paths.length > MAX_SALVAGED_FAULTS
      ? checked
      : salvage(document.value, schema, checked.paths);
  const root = new Field({ document, title, findings, removed });
  const expires = value?.metadata.expires;
  if (typeof expires === "string" && expires !== "" && !expires.startsWith("0001-01-01")) {
    root.child("metadata", "expires").warn(
      `expires ${quote(expires)} is ignored: the document holds until it is removed`,
    );
  }
  return { kind, name, root, value };
}

function kindOf(document: YamlDocument, findings: Findings): DocumentKind | undefined {
  const { value } = document;
  const kind = isPlainMap(value) ? value.kind : undefined;
  if (typeof kind === "string" && KINDS.includes(kind)) return kind as DocumentKind;
  const known = `. Known: ${KINDS.join(", ")}`;
  // The text of a stray file is not shown, since it may be a secret.
  const message = !isPlainMap(value)
    ? "expected a document: a map with kind, version, metadata and spec"
    : kind === undefined || kind === null
    ? `the field "kind" is required${known}`
    : `unknown kind ${describeValue(kind)}${(typeof kind === "string" && didYouMean(kind, KINDS)) || known}`;
  findings.errors.push({ ...document.locate(isPlainMap(value) ? ["kind"] : []), message });
  return undefined;
}
