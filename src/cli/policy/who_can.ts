import type { Command } from "commander";
import { placeOf } from "../../analysis/finding.ts";
import type { Holders, Requester, RoleEntry, WhoCan } from "../../analysis/who_can.ts";
import { formatOption, subcommand } from "../options.ts";
import { type Format, print, printJson, safeText } from "../output.ts";
import { openBundle } from "./open_bundle.ts";

interface Options {
  readonly cluster: string;
  readonly request?: string;
  readonly format: Format;
}

export function defineWhoCan(parent: Command): void {
  subcommand(
    parent,
    "who-can <path>",
    "List the roles, users and claims that reach a cluster or may make a request",
    "postern policy who-can policies --cluster prod",
    'postern policy who-can policies --cluster prod --request "GET /api/v1/namespaces/payments/secrets/db"',
  )
    .requiredOption("--cluster <name>", "the cluster")
    .option("--request <line>", "a method and a path (default: any access to the cluster)")
    .addOption(formatOption())
    .action(run);
}

async function run(path: string, options: Options): Promise<void> {
  const { whoCan } = await import("../../analysis/who_can.ts");
  const result = whoCan(await openBundle(path), options);
  if (options.format === "json") return printJson(result);
  for (const line of render(result)) print(safeText(line));
}

function render({ roles, denied_by, users }: WhoCan): string[] {
  const allowing = roles.flatMap((role) => [
    heading(role),
    ...(role.caveat ? [`    not by itself: ${role.caveat}`] : []),
    ...ways(role).map((way) => `    held by ${way}`),
    ...role.requested_by.flatMap((requester) => [
      `    may be requested, ${wishes(requester)}, by role ${requester.role}`,
      ...ways(requester).map((way) => `      held by ${way}`),
    ]),
    ...(ways(role).length + role.requested_by.length === 0 ? ["    nobody holds it or may request it"] : []),
  ]);
  const denying = denied_by.flatMap((role) => [heading(role), ...ways(role).map((way) => `    held by ${way}`)]);
  return [
    ...(allowing.length > 0 ? ["Allowed by:", ...allowing] : ["No role allows it."]),
    ...(denying.length > 0 ? ["Denied, whatever else they hold, to holders of:", ...denying] : []),
    `Users of the bundle who can, without a request: ${users.join(", ") || "none"}`,
  ];
}

function heading({ role, file, line, when }: RoleEntry): string {
  return `  role ${role} (${placeOf({ file, line })})${when === "traits" ? ", depending on traits" : ""}`;
}

function wishes({ whole, for_resources }: Requester): string {
  const wish = (what: string, when: Requester["whole"]): string[] =>
    when === undefined ? [] : [when === "traits" ? `${what} depending on traits` : what];
  return [...wish("whole", whole), ...wish("for resources", for_resources)].join(" or ");
}

function ways({ users, claims }: Holders): string[] {
  return [
    ...users.map((user) => `user ${user}`),
    ...claims.map(({ connector, claim, value, exact }) =>
      `${connector} users with ${claim} ${exact ? "=" : "among some values of"} ${value}`
    ),
  ];
}
