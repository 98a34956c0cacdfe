import { BodyError, type BodyFields } from "./body_fields.ts";
import { readBody } from "./body_name.ts";

export { BodyError };

/** Each is `""` when the question leaves it out. */
export interface ResourceAttributes {
  namespace: string;
  verb: string;
  group: string;
  resource: string;
  subresource: string;
  name: string;
}

export interface AccessReview {
  /** Absent when the question is about a non-resource path. */
  resourceAttributes?: ResourceAttributes;
  /** The question as JSON, to repeat in an answer. */
  spec: object;
}

const RESOURCE_FIELDS = { namespace: 1, verb: 2, group: 3, version: 4, resource: 5, subresource: 6, name: 7 };
const NON_RESOURCE_FIELDS = { path: 1, verb: 2 };

/** Reads the SelfSubjectAccessReview that `kubectl auth can-i` sends, or throws `BodyError`. */
export function readAccessReview(contentType: string | undefined, bytes: Uint8Array): AccessReview {
  const spec = readBody(contentType, bytes).object("spec", 2);
  const resource = spec?.object("resourceAttributes", 1);
  const nonResource = spec?.object("nonResourceAttributes", 2);
  if (resource && nonResource) throw new BodyError("it has both resourceAttributes and nonResourceAttributes");
  if (nonResource) return { spec: { nonResourceAttributes: withoutEmpty(readAll(nonResource, NON_RESOURCE_FIELDS)) } };
  if (!resource) return { spec: {} };
  const asked = readAll(resource, RESOURCE_FIELDS);
  const { version: _version, ...resourceAttributes } = asked;
  return { resourceAttributes, spec: { resourceAttributes: withoutEmpty(asked) } };
}

function readAll<Key extends string>(fields: BodyFields, numbers: Record<Key, number>): Record<Key, string> {
  const entries = Object.entries<number>(numbers).map(([key, number]) => [key, fields.text(key, number)]);
  return Object.fromEntries(entries);
}

function withoutEmpty(texts: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(texts).filter(([, text]) => text !== ""));
}
