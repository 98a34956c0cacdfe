import { assertUsable, isSameMaterial, type Material, readMaterial } from "./credential_material.ts";
import type { ExecPlugin, Origin } from "./deployment.ts";
import { runExecPlugin } from "./exec_plugin.ts";
import type { Log } from "./log.ts";

export interface OriginCredential {
  /** The whole value of the header. */
  readonly authorization?: string;
  /** The same object until one of its members changes, so a new one calls for new connections. */
  readonly tls: { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly servername?: string };
}

export interface CredentialHandle {
  /** The same object while nothing has changed. A promise, which may be rejected, only while waiting for a plugin. */
  current(): OriginCredential | Promise<OriginCredential>;
  /** Says that the origin answered 401, so that a new credential is looked for. */
  refused(): void;
}

const FILE_CHECK_INTERVAL = 100;
const PLUGIN_COOLDOWN = 5_000;
const RENEW_AHEAD = 60_000;

export function openCredential(origin: Origin, log?: Log, now: () => number = Date.now): CredentialHandle {
  const warn = (error: unknown): void =>
    log?.warn("cannot renew an origin's credential", { origin: origin.name, error });
  const { exec } = origin.credential;
  return exec ? fromPlugin(origin, exec, warn, now) : fromFiles(origin, warn, now);
}

/** Files are read again rather than watched: a mounted Secret changes by a swap of links, which watchers miss. */
function fromFiles(origin: Origin, warn: (error: unknown) => void, now: () => number): CredentialHandle {
  const hasFiles = Object.values(origin.credential).some((secret) => secret && "file" in secret);
  let material = readMaterial(origin.credential);
  let credential = credentialOf(origin, material);
  let checkedAt = now();
  let isFailing = false;

  function readAgain(): void {
    checkedAt = now();
    try {
      const next = readMaterial(origin.credential);
      if (!isSameMaterial(material, next)) {
        assertUsable(next);
        material = next;
        credential = credentialOf(origin, next, credential);
      }
      isFailing = false;
    } catch (error) {
      // A file is empty or missing for a moment while it is replaced, so the last good credential stays.
      if (!isFailing) warn(error);
      isFailing = true;
    }
  }

  return {
    current() {
      if (hasFiles && Math.abs(now() - checkedAt) >= FILE_CHECK_INTERVAL) readAgain();
      return credential;
    },
    refused: () => void (checkedAt = -Infinity),
  };
}

function fromPlugin(
  origin: Origin,
  plugin: ExecPlugin,
  warn: (error: unknown) => void,
  now: () => number,
): CredentialHandle {
  let credential: OriginCredential | undefined;
  let expires = -Infinity;
  let renewAt = -Infinity;
  let attempt: Promise<OriginCredential> | undefined;
  let nextAttemptAt = -Infinity;

  async function renew(): Promise<OriginCredential> {
    const result = await runExecPlugin(plugin);
    const { cert, key } = result.cert ? result : readMaterial(origin.credential);
    const material = { token: result.token, cert, key };
    assertUsable(material);
    expires = result.expires ?? Infinity;
    renewAt = expires - Math.min(RENEW_AHEAD, (expires - now()) / 2);
    return credential = credentialOf(origin, material, credential);
  }

  /** The run that is under way or has just ended, so that no flood of requests becomes a flood of processes. */
  function latestAttempt(): Promise<OriginCredential> {
    if (attempt && now() < nextAttemptAt) return attempt;
    nextAttemptAt = Infinity;
    attempt = renew();
    attempt.then(
      () => nextAttemptAt = Math.min(now() + PLUGIN_COOLDOWN, Math.max(expires, now() + FILE_CHECK_INTERVAL)),
      (error) => {
        nextAttemptAt = now() + PLUGIN_COOLDOWN;
        warn(error);
      },
    );
    return attempt;
  }

  return {
    current() {
      if (!credential || now() >= expires) return latestAttempt();
      if (now() >= renewAt) latestAttempt();
      return credential;
    },
    refused: () => void (expires = -Infinity),
  };
}

function credentialOf(origin: Origin, { token, cert, key }: Material, previous?: OriginCredential): OriginCredential {
  const authorization = token === undefined ? undefined : `Bearer ${token}`;
  if (previous && previous.tls.cert === cert && previous.tls.key === key) {
    return previous.authorization === authorization ? previous : { authorization, tls: previous.tls };
  }
  const { ca, serverName: servername } = origin;
  return { authorization, tls: { ...ca && { ca }, ...cert && { cert, key }, ...servername && { servername } } };
}
