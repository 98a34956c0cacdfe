import type { Deployment } from "../config/deployment.ts";
import { describeError, type Log } from "../config/log.ts";
import { isWildcard, StartError } from "./address.ts";
import type { KeyPair } from "./authority.ts";
import { readKeyPair } from "./key_pair.ts";
import type { Listener } from "./listener.ts";
import { openAuthority, ownCertificate } from "./own_authority.ts";

export interface Tls {
  /** The certificate to trust, when Postern is its own authority. */
  readonly ca?: string;
  /** What the listener serves now. */
  certificate: KeyPair;
  /** What it should serve: the files' content, or a certificate of our own that is not about to expire. */
  read(): Promise<KeyPair>;
}

/** Undefined for `tls: off`. */
export async function openTls(deployment: Deployment): Promise<Tls | undefined> {
  const { tls, dataDir } = deployment;
  if (tls === "off") return undefined;
  if (tls !== "auto") {
    const read = () => readKeyPair(tls.certFile, tls.keyFile);
    return { read, certificate: await read() };
  }
  try {
    const authority = await openAuthority(dataDir, Date.now());
    const read = () => ownCertificate(dataDir, { authority, hosts: hostsOf(deployment), now: Date.now() });
    return { ca: authority.cert, read, certificate: await read() };
  } catch (error) {
    if (error instanceof StartError) throw error;
    throw new StartError(`Cannot keep certificates in data_dir ${dataDir}: ${describeError(error)}`);
  }
}

/** Gives a function that hands a renewed certificate to the listener. A pair that is half written is left for later. */
export function certificateRenewal(tls: Tls, listener: Listener, log: Log): () => Promise<void> {
  let lastFault: string | undefined;
  return async () => {
    try {
      const renewed = await tls.read();
      if (renewed.cert !== tls.certificate.cert) {
        if (!listener.setCertificate) throw new Error("this listener takes a new certificate only when it restarts");
        listener.setCertificate(renewed);
        tls.certificate = renewed;
        log.info("Serving a renewed certificate");
      }
      lastFault = undefined;
    } catch (error) {
      if (describeError(error) !== lastFault) log.warn("Keeping the certificate in use", { error });
      lastFault = describeError(error);
    }
  };
}

function hostsOf({ listen, publicUrl }: Deployment): string[] {
  const publicHost = publicUrl && new URL(publicUrl).hostname.replace(/^\[|\]$/g, "");
  const hosts = [publicHost, listen.host, "localhost", "127.0.0.1", "::1"];
  return [...new Set(hosts.filter((host): host is string => host !== undefined && !isWildcard(host)))];
}
