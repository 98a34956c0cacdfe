import type { Address } from "../config/deployment.ts";
import { describeError } from "../config/log.ts";

/** A fault that stops the start and that the operator can mend. */
export class StartError extends Error {
  override readonly name: string = "StartError";
}

export class AddressInUseError extends StartError {
  override readonly name = "AddressInUseError";
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** A URL at which a listener on this address can be reached from its own machine. */
export function urlOf({ host, port }: Address, isSecure: boolean): string {
  return `${isSecure ? "https" : "http"}://${formatAddress({ host: isWildcard(host) ? "127.0.0.1" : host, port })}`;
}

/** Why `key` of deploy.yml cannot be listened on. Node and Deno name the same faults differently. */
export function listenFailure(error: unknown, address: Address, key: string): StartError {
  const codes = [(error as { code?: string }).code, (error as Error).name];
  const is = (...names: string[]) => names.some((name) => codes.includes(name));
  const failure = `Cannot listen on ${formatAddress(address)}`;
  if (is("EADDRINUSE", "AddrInUse")) {
    return new AddressInUseError(`${failure}: the port is in use. Stop what holds it, or change "${key}"`);
  }
  if (is("EACCES", "PermissionDenied")) {
    return new StartError(`${failure}: permission denied. Ports below 1024 need privileges; change "${key}"`);
  }
  if (is("EADDRNOTAVAIL", "AddrNotAvailable")) {
    return new StartError(`${failure}: this machine has no such address. Change "${key}"`);
  }
  return new StartError(`${failure}: ${describeError(error)}`);
}
