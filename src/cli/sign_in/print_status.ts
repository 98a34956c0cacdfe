import { formatDuration, MINUTE, SECOND } from "../../policy/duration.ts";
import { print, printFields, printTable } from "../output.ts";
import type { ClusterItem, Whoami } from "./standing.ts";

const MOST_NAMES = 10;

export function printStatus(server: string, whoami: Whoami, clusters: readonly ClusterItem[]): void {
  const names = clusters.slice(0, MOST_NAMES).map(({ name }) => name);
  if (clusters.length > MOST_NAMES) names.push(`and ${clusters.length - MOST_NAMES} more`);
  printFields({
    Gateway: server,
    User: whoami.user,
    Roles: whoami.roles.join(", ") || "[none]",
    Clusters: names.join(", ") || "[none]",
    "Token expires": withTimeLeft(whoami.expires),
    "Login expires": whoami.login_expires ? withTimeLeft(whoami.login_expires) : undefined,
  });
  if (whoami.grants.length === 0) return;
  print();
  printTable(
    ["GRANT", "ROLES", "RESOURCES", "EXPIRES"],
    whoami.grants.map(({ id, roles, resources, expires }) => [id, roles, resources, withTimeLeft(expires)]),
  );
}

function withTimeLeft(time: string): string {
  const left = Math.max(0, Date.parse(time) - Date.now());
  const step = left < 2 * MINUTE ? SECOND : MINUTE;
  return `${time.replace(/\.\d+/, "")} (in ${formatDuration(Math.round(left / step) * step)})`;
}
