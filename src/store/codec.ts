import { Buffer } from "node:buffer";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { StoreInputError } from "./errors.ts";
import type { Key, Value } from "./layout.ts";

/** Deno KV takes 64 KiB a value, once serialized. */
export const MAX_VALUE_BYTES = 60_000;
/** Text with one character outside Latin-1 is serialized with two bytes for every character. */
export const MAX_VALUE_CHARACTERS = MAX_VALUE_BYTES / 2;

/** A key and its new value. No value means that the key is deleted. */
export interface Mutation {
  readonly key: Key;
  readonly value?: Value;
}

/** How a mutation is spelt in the change log and in a backup. */
export type MutationJson = readonly [key: Key, value: string | { readonly base64: string } | null];

export function mutationToJson({ key, value }: Mutation): MutationJson {
  return [key, value instanceof Uint8Array ? { base64: Buffer.from(value).toString("base64") } : value ?? null];
}

export function mutationFromJson([key, value]: MutationJson): Mutation {
  if (value === null) return { key };
  return { key, value: typeof value === "string" ? value : new Uint8Array(Buffer.from(value.base64, "base64")) };
}

export function deflate(text: string): Uint8Array {
  // A view is serialized with the whole buffer behind it, so the result is copied to one of its own size.
  return new Uint8Array(deflateRawSync(text, { level: 1 }));
}

export function inflate(bytes: Uint8Array): string {
  return inflateRawSync(bytes).toString("utf8");
}

/** A record as one deflated value. `what` names it in the refusal. */
export function pack(record: unknown, what: string, limit: number = MAX_VALUE_BYTES): Uint8Array {
  const bytes = deflate(JSON.stringify(record));
  if (bytes.length <= limit) return bytes;
  throw new StoreInputError(
    "too_large",
    `Cannot store ${what}: it takes ${bytes.length} bytes compressed, and the limit is ${limit}`,
  );
}

export function unpack<T>(value: Value): T {
  return JSON.parse(inflate(value as Uint8Array));
}

export function parse<T>(value: Value): T;
export function parse<T>(value: Value | null | undefined): T | undefined;
export function parse<T>(value: Value | null | undefined): T | undefined {
  return value === null || value === undefined ? undefined : JSON.parse(value as string);
}

export function splitBytes(bytes: Uint8Array): Uint8Array[] {
  const parts: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += MAX_VALUE_BYTES) {
    parts.push(new Uint8Array(bytes.subarray(at, at + MAX_VALUE_BYTES)));
  }
  return parts;
}

export function splitText(text: string): string[] {
  const parts: string[] = [];
  for (let at = 0; at < text.length; at += MAX_VALUE_CHARACTERS) parts.push(text.slice(at, at + MAX_VALUE_CHARACTERS));
  return parts;
}

/** No less than what a mutation counts toward the size of an atomic write. */
export function sizeOf({ key, value = "" }: Mutation): number {
  return keySizeOf(key) + 16 + (typeof value === "string" ? value.length * 2 : value.length);
}

export function keySizeOf(key: Key): number {
  return key.reduce<number>((sum, part) => sum + (typeof part === "string" ? Buffer.byteLength(part) + 2 : 9), 0);
}
