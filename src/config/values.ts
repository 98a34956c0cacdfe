/** The small notations of deploy.yml. Each parser gives undefined for text that it cannot read. */
import { isIP } from "node:net";
import type { Address, Subnet } from "./deployment.ts";

const SIZE_UNITS = new Map([["B", 1], ["KB", 1e3], ["MB", 1e6], ["GB", 1e9], ["KiB", 2 ** 10], ["MiB", 2 ** 20], [
  "GiB",
  2 ** 30,
]]);

/** `host:port`, `[v6]:port`, or `:port` for every interface. */
export function parseAddress(text: string): Address | undefined {
  const match = /^(?:\[([^\]]+)\]|([\w.-]*)):(\d{1,5})$/.exec(text);
  if (!match) return undefined;
  const [, ipv6, host, port] = match;
  if (Number(port) > 65535 || (ipv6 !== undefined && isIP(ipv6) !== 6)) return undefined;
  return { host: ipv6 ?? (host || "0.0.0.0"), port: Number(port) };
}

/** An IP address, alone or with a prefix length. */
export function parseSubnet(text: string): Subnet | undefined {
  const [, address = "", length] = /^([\da-fA-F:.]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  const prefix = length === undefined ? bits : Number(length);
  if (version === 0 || prefix > bits) return undefined;
  return { address, prefix, family: version === 4 ? "ipv4" : "ipv6" };
}

/** Bytes, from a number or from text such as `64MiB`. */
export function parseSize(value: string | number): number | undefined {
  const [, digits, unit] = /^(\d{1,12}) ?([A-Za-z]*)$/.exec(String(value)) ?? [];
  const size = Number(digits) * (SIZE_UNITS.get(unit || "B") ?? NaN);
  return size > 0 && Number.isSafeInteger(size) ? size : undefined;
}
