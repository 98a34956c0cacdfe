import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** The certificates in a PEM text, and nothing else that it holds. Throws unless there is one and all can be read. */
export function certificatesIn(pem: string, name: string): string {
  const blocks = pem.replaceAll("\r", "").match(CERTIFICATE) ?? [];
  if (blocks.length === 0) throw new Error(`Cannot use ${name}: it has no "-----BEGIN CERTIFICATE-----" block`);
  try {
    for (const block of blocks) new X509Certificate(block);
  } catch {
    throw new Error(`Cannot use ${name}: a certificate in it is damaged`);
  }
  return `${blocks.join("\n")}\n`;
}

/** Throws unless the key belongs to the first certificate. The two differ for a moment while they are renewed. */
export function assertKeyPair(cert: string, key: string): void {
  const certificate = new X509Certificate(certificatesIn(cert, "the certificate"));
  let publicKey: KeyObject;
  try {
    publicKey = createPublicKey(createPrivateKey(key));
  } catch {
    throw new Error("Cannot use the key: it is not a private key in PEM form without a passphrase");
  }
  const form = { type: "spki", format: "pem" } as const;
  if (publicKey.export(form) !== certificate.publicKey.export(form)) {
    throw new Error("Cannot use the key: it does not belong to the certificate");
  }
}
