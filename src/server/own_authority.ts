import { X509Certificate } from "node:crypto";
import { join } from "node:path";
import { describeError } from "../config/log.ts";
import { StartError } from "./address.ts";
import type { KeyPair } from "./authority.ts";
import { readKeyPair } from "./key_pair.ts";

const RENEW_BEFORE = 30 * 86_400_000;

/** Where clients find the certificate to trust. */
export function caFileOf(dataDir: string): string {
  return join(dataDir, "ca.pem");
}

/** The X.509 library is large, and most starts find their certificates on disk. */
function loadIssuing(): Promise<typeof import("./authority.ts")> {
  return import("./authority.ts");
}

/** The authority in `dataDir`, made on first use. Its key and certificate share a file, so they always match. */
export async function openAuthority(dataDir: string, now: number): Promise<KeyPair> {
  const file = join(dataDir, "ca-key.pem");
  await Deno.mkdir(dataDir, { recursive: true, mode: 0o700 });
  if (await readIfPresent(file) === undefined) {
    const { cert, key } = await (await loadIssuing()).createAuthority(now);
    await writeWhole(file, cert + key, { mode: 0o600, replace: false });
  }
  const authority = await readKeyPair(file, file).catch((error) => {
    throw new StartError(`${describeError(error)}. Restore the file, or delete it to make a new CA`);
  });
  if (Date.parse(new X509Certificate(authority.cert).validTo) < now) {
    throw new StartError(`The CA in ${file} has expired. Delete the file to make a new one`);
  }
  const caFile = caFileOf(dataDir);
  if (await readIfPresent(caFile) !== authority.cert) {
    await writeWhole(caFile, authority.cert, { mode: 0o644, replace: true });
  }
  return authority;
}

/** The server's certificate: the one on disk while it fits, else a new one. */
export async function ownCertificate(
  dataDir: string,
  { authority, hosts, now }: { authority: KeyPair; hosts: readonly string[]; now: number },
): Promise<KeyPair> {
  const file = join(dataDir, "server-key.pem");
  const heading = `# ${hosts.join(" ")} ${new X509Certificate(authority.cert).fingerprint256}\n`;
  if ((await readIfPresent(file))?.startsWith(heading)) {
    const kept = await readKeyPair(file, file).catch(() => undefined);
    if (kept && Date.parse(new X509Certificate(kept.cert).validTo) - now > RENEW_BEFORE) return kept;
  }
  const issued = await (await loadIssuing()).issueCertificate(authority, hosts, now);
  await writeWhole(file, heading + issued.cert + issued.key, { mode: 0o600, replace: true });
  return issued;
}

async function readIfPresent(file: string): Promise<string | undefined> {
  try {
    return await Deno.readTextFile(file);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

/** Instances that share the folder never see half a file. Without `replace`, the first to write wins. */
async function writeWhole(file: string, text: string, options: { mode: number; replace: boolean }): Promise<void> {
  const draft = `${file}.${crypto.randomUUID()}`;
  await Deno.writeTextFile(draft, text, { mode: options.mode });
  if (options.replace) return await Deno.rename(draft, file);
  try {
    await Deno.link(draft, file);
  } catch (error) {
    // Some mounted volumes have no hard links.
    if (!(error instanceof Deno.errors.AlreadyExists)) return await Deno.rename(draft, file);
  }
  await Deno.remove(draft);
}
