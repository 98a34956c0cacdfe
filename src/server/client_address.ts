import { BlockList, isIP } from "node:net";
import type { Subnet } from "../config/deployment.ts";
import type { HeaderLines } from "../gateway/exchange.ts";

const MAPPED_PREFIX = "::ffff:";

export interface Proxies {
  includes(address: string): boolean;
  /** The nearest address that is not a trusted proxy's. What stands before it in `X-Forwarded-For` is hearsay. */
  clientAddress(peer: string, headers: HeaderLines): string;
}

export function trustProxies(subnets: readonly Subnet[]): Proxies {
  if (subnets.length === 0) return { includes: () => false, clientAddress: plainAddress };
  const trusted = new BlockList();
  for (const { address, prefix, family } of subnets) trusted.addSubnet(address, prefix, family);

  function includes(address: string): boolean {
    const plain = plainAddress(address);
    const version = isIP(plain);
    return version !== 0 && trusted.check(plain, version === 4 ? "ipv4" : "ipv6");
  }

  function clientAddress(peer: string, headers: HeaderLines): string {
    let address = plainAddress(peer);
    const hops = forwardedFor(headers);
    while (hops.length > 0 && includes(address)) {
      const hop = plainAddress(withoutPort(hops.pop()!.trim()));
      if (!isIP(hop)) break;
      address = hop;
    }
    return address;
  }

  return { includes, clientAddress };
}

/** A listener on `::` sees IPv4 clients in their IPv6 form. */
export function plainAddress(address: string): string {
  return address.startsWith(MAPPED_PREFIX) && address.includes(".") ? address.slice(MAPPED_PREFIX.length) : address;
}

/** Azure's load balancers add the client's port. */
function withoutPort(hop: string): string {
  const match = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop);
  return match ? match[1] ?? match[2] : hop;
}

function forwardedFor(headers: HeaderLines): string[] {
  const values: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    if (headers[index].toLowerCase() === "x-forwarded-for") values.push(headers[index + 1]);
  }
  return values.flatMap((value) => value.split(","));
}
