import { type Command, Option } from "commander";
import { placeOf } from "../../analysis/finding.ts";
import type { Explanation } from "../../analysis/results.ts";
import { SilentExit, UsageError } from "../errors.ts";
import { type ClientOptions, commaList, formatOption, repeated, subcommand, withClientOptions } from "../options.ts";
import { type Format, paint, print, printFields, printJson, safeText } from "../output.ts";
import type { AskerOptions, QuestionOptions } from "./explain_input.ts";
import { openBundle } from "./open_bundle.ts";

type Options = ClientOptions & AskerOptions & QuestionOptions & { readonly format: Format };

export function defineExplain(parent: Command): void {
  const command = subcommand(
    parent,
    "explain [path]",
    "Say why one question is answered as it is, by a bundle or, with no path, by the gateway. Exits 1 on a refusal",
    'postern policy explain policies --user sample-developer --cluster prod --request "GET /api/v1/secrets"',
    "postern policy explain policies --roles developer --question 'request: {roles: [prod-editor]}'",
    'postern policy explain --cluster prod --request "DELETE /api/v1/namespaces/payments/pods/web-1"',
  )
    .option("--user <name>", "a user of the bundle or of its tests (default with no path: you)")
    .option("--roles <names>", "ask for someone with these roles", commaList)
    .option("--trait <name=value>", "a trait, with --roles; may be repeated", repeated)
    .addOption(new Option("--claims <json>", "ask for someone with these claims").conflicts(["roles", "trait"]))
    .option("--connector <name>", "the oidc document that maps --claims (default: the only one)")
    .option("--cluster <name>", "the cluster of a Kubernetes request")
    .option("--request <line>", 'its method and path (default: "GET /api")')
    .option("--as <user>", "as kubectl --as")
    .option("--as-group <group>", "as kubectl --as-group; may be repeated", repeated)
    .option("--items <names>", "what the cluster would list, each as namespace/name", commaList)
    .addOption(
      new Option("--question <yaml>", "any question of a policy test")
        .conflicts(["cluster", "request", "as", "asGroup", "items"]),
    )
    .addOption(formatOption());
  withClientOptions(command).action(run);
}

async function run(path: string | undefined, options: Options): Promise<void> {
  const explanation = path === undefined ? await askGateway(options) : await askBundle(path, options);
  if (options.format === "json") printJson(explanation);
  else await printExplanation(explanation);
  if (explanation.allow === false) throw new SilentExit(1);
}

async function askBundle(path: string, options: Options): Promise<Explanation> {
  if (options.server !== undefined) throw new UsageError("Give a bundle or --server, not both");
  const { readQuestion, readUser } = await import("./explain_input.ts");
  const { explain } = await import("../../analysis/explain.ts");
  const { TEST_SITE } = await import("../../analysis/policy_tests.ts");
  const { question } = readQuestion(options);
  const bundle = await openBundle(path);
  return explain(
    { bundle, site: TEST_SITE, now: Date.now() },
    { user: readUser(bundle, options), grants: [] },
    question,
  );
}

async function askGateway(options: Options): Promise<Explanation> {
  if (options.roles || options.trait || options.claims || options.connector) {
    throw new UsageError("--roles, --trait, --claims and --connector need the path of a bundle");
  }
  const { readQuestion } = await import("./explain_input.ts");
  const { connect } = await import("../client.ts");
  const body = { user: options.user, ...readQuestion(options).written };
  return await (await connect(options)).post<Explanation>("/v1/check", body);
}

async function printExplanation({ allow, reason, trace, error: _, ...facts }: Explanation): Promise<void> {
  const { flowText } = await import("../../analysis/flow_text.ts");
  const verdict = allow === undefined ? "" : `${allow ? paint("green", "ALLOWED") : paint("red", "REFUSED")}: `;
  print(verdict + safeText(reason));
  const { options = {}, ...plain } = facts;
  const fields = [
    ...Object.entries(plain),
    ...Object.entries(options).map(([key, value]) => [`options.${key}`, value]),
  ];
  if (fields.length > 0) printFields(Object.fromEntries(fields.map(([key, value]) => [key, flowText(value)])));
  for (const { role, effect, message, file, line, field, grant } of trace) {
    const mark = effect === "none" ? "  -  " : paint(effect === "allow" ? "green" : "red", effect.padEnd(5));
    print(`\n${mark} ${safeText(`role ${role}${grant ? ` (access request ${grant})` : ""}: ${message}`)}`);
    print(paint("dim", safeText(`      ${placeOf({ file, line })} ${field}`.trimEnd())));
  }
}
