import type { CredentialSource, Secret } from "./deployment.ts";
import { assertKeyPair } from "./pem.ts";
import { readSmallFile } from "./small_file.ts";

/** A credential's texts at one moment. */
export interface Material {
  readonly token?: string;
  readonly cert?: string;
  readonly key?: string;
}

export function readMaterial({ token, cert, key }: CredentialSource): Material {
  return { token: token && textOf(token).trim(), cert: cert && textOf(cert), key: key && textOf(key) };
}

/** Throws, without quoting a secret, if this could not be sent. */
export function assertUsable({ token, cert, key }: Material): void {
  if (token === "") throw new Error("Cannot use the token: it is empty");
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new Error("Cannot use the token: it must be the token alone, on one line, in ASCII and without spaces");
  }
  if (cert !== undefined || key !== undefined) assertKeyPair(cert ?? "", key ?? "");
}

export function isSameMaterial(a: Material, b: Material): boolean {
  return a.token === b.token && a.cert === b.cert && a.key === b.key;
}

function textOf(secret: Secret): string {
  return "text" in secret ? secret.text : readSmallFile(secret.file);
}
