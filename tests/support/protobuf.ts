import { Buffer } from "node:buffer";

export const PROTOBUF = "application/vnd.kubernetes.protobuf";

export function varint(value: number): Uint8Array {
  return value < 128 ? Uint8Array.of(value) : Uint8Array.of(value % 128 + 128, ...varint(Math.floor(value / 128)));
}

/** A length-delimited field: a string, or a message made of the given fields. */
export function field(number: number, ...parts: (string | Uint8Array)[]): Uint8Array {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([varint(number * 8 + 2), varint(content.length), content]);
}

/** Kubernetes' envelope around an object of a core kind. */
export function envelope(kind: string, object: Uint8Array[], ...more: Uint8Array[]): Uint8Array {
  return Buffer.concat([Buffer.from("k8s\0"), field(1, field(1, "v1"), field(2, kind)), field(2, ...object), ...more]);
}
