import { createPrivateKey, createPublicKey, X509Certificate } from "node:crypto";
import { describeError } from "../config/log.ts";
import { decodeText } from "../config/text.ts";
import { StartError } from "./address.ts";
import type { KeyPair } from "./authority.ts";

const CERTIFICATES = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const PRIVATE_KEY = /-----BEGIN ((?:RSA |EC )?PRIVATE KEY)-----[^-]+-----END \1-----/;

/** Reads a certificate chain and its key, which may share a file, and checks that they belong together. */
export async function readKeyPair(certFile: string, keyFile: string): Promise<KeyPair> {
  const chain = (await readText(certFile)).match(CERTIFICATES);
  if (!chain) throw new StartError(`Cannot use ${certFile}: it holds no PEM certificate`);
  const key = (await readText(keyFile)).match(PRIVATE_KEY)?.[0];
  if (!key) throw new StartError(`Cannot use ${keyFile}: it holds no PEM private key without a passphrase`);

  const certified = parse(certFile, () => new X509Certificate(chain[0]).publicKey);
  const held = parse(keyFile, () => createPublicKey(createPrivateKey(key)));
  const form = { type: "spki", format: "der" } as const;
  if (!certified.export(form).equals(held.export(form))) {
    throw new StartError(`Cannot use ${keyFile}: it is not the key of the first certificate in ${certFile}`);
  }
  return { cert: `${chain.join("\n")}\n`, key: `${key}\n` };
}

async function readText(file: string): Promise<string> {
  try {
    return decodeText(await Deno.readFile(file), file).replaceAll("\r\n", "\n");
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "there is no such file" : describeError(error);
    throw new StartError(`Cannot read ${file}: ${cause}`);
  }
}

function parse<Result>(file: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new StartError(`Cannot use ${file}: it is damaged (${describeError(error)})`);
  }
}
