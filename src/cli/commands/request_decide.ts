import type { Command } from "commander";
import type { RequestView } from "../../api/requests/view.ts";
import { connect } from "../client.ts";
import { UsageError } from "../errors.ts";
import { type ClientOptions, commaList, formatOption, subcommand, withClientOptions } from "../options.ts";
import { print, printJson, safeText } from "../output.ts";
import { annotationPairs, type CommonOptions, EXAMPLE_ID, startTime } from "../request_options.ts";
import { progressLines } from "../request_output.ts";
import { requestPath } from "../request_wait.ts";

interface DecideOptions extends CommonOptions {
  readonly approve?: boolean;
  readonly deny?: boolean;
  readonly reason?: string;
  readonly roles?: string[];
  readonly annotations?: Record<string, string[]>;
  readonly assumeStartTime?: string;
}

export function defineDeciding(parent: Command): void {
  const add = (verb: string, description: string, flags: string): Command =>
    withClientOptions(subcommand(parent, `${verb} <id>`, description, `postern request ${verb} ${EXAMPLE_ID} ${flags}`))
      .option("--reason <text>", "why")
      .addOption(formatOption());
  const withAnnotations = (command: Command): Command =>
    command.option("--annotations <k=v,…>", "notes for filters and the audit trail", annotationPairs);
  const withTerms = (command: Command): Command =>
    withAnnotations(command)
      .option("--roles <a,b>", "grant only these of the requested roles", commaList)
      .option("--assume-start-time <time>", "keep the access idle until this RFC 3339 time", startTime);

  withTerms(add("review", "Review a request; its thresholds decide the outcome", '--approve --reason "On call"'))
    .option("--approve", "approve it")
    .option("--deny", "deny it")
    .action((id: string, options: DecideOptions) => {
      if (Boolean(options.approve) === Boolean(options.deny)) throw new UsageError("Give one of --approve and --deny");
      return decide(id, "reviews", options.approve ? "APPROVED" : "DENIED", options);
    });
  withTerms(add("approve", "As an admin, approve a request outright", "--roles prod-viewer"))
    .action((id: string, options: DecideOptions) => decide(id, "resolve", "APPROVED", options));
  withAnnotations(add("deny", "As an admin, deny a request outright, or end its grant", '--reason "Change freeze"'))
    .action((id: string, options: DecideOptions) => decide(id, "resolve", "DENIED", options));
  add("revoke", "Withdraw a pending request, or end a grant", '--reason "Done"')
    .action((id: string, options: DecideOptions) => decide(id, "revoke", undefined, options));

  withClientOptions(
    subcommand(
      parent,
      "rm <id>",
      "As an admin, delete a request and end its grant",
      `postern request rm ${EXAMPLE_ID}`,
    ),
  ).action(async (id: string, options: ClientOptions) => {
    await (await connect(options)).delete(requestPath(id));
    print(`Request ${safeText(id)} is deleted`);
  });
}

async function decide(id: string, action: string, state: string | undefined, options: DecideOptions): Promise<void> {
  const { reason, roles, annotations, assumeStartTime: assume_start_time } = options;
  // An empty variable in a script must not turn a narrow approval into a full one.
  if (roles?.length === 0) throw new UsageError("--roles names no role: leave it out to grant all that was asked for");
  const api = await connect(options);
  const body = { state, reason, roles, annotations, assume_start_time };
  const request = await api.post<RequestView>(`${requestPath(id)}/${action}`, body);
  if (options.format === "json") return printJson(request);
  print(`Request ${request.id} is ${request.state}`);
  if (request.state === "PENDING") { for (const line of progressLines(request)) print(`  ${safeText(line)}`); }
}
