import type { Command } from "commander";
import type { RequestView } from "../../api/requests/view.ts";
import { type ApiClient, connect } from "../client.ts";
import { UsageError } from "../errors.ts";
import { commaList, formatOption, repeated, subcommand, withClientOptions } from "../options.ts";
import { type Format, note, print, printJson } from "../output.ts";
import { type CommonOptions, durationText, EXAMPLE_ID, startTime } from "../request_options.ts";
import { printDetails, printRequest } from "../request_output.ts";
import { requestPath, requireApproval, waitForRequest } from "../request_wait.ts";

interface CreateOptions extends CommonOptions {
  readonly roles?: string[];
  readonly resource?: string[];
  readonly reason?: string;
  readonly reviewers?: string[];
  readonly maxDuration?: string;
  readonly sessionTtl?: string;
  readonly requestTtl?: string;
  readonly assumeStartTime?: string;
  readonly nowait?: boolean;
  readonly dryRun?: boolean;
}

export function defineAsking(parent: Command): void {
  withClientOptions(
    subcommand(
      parent,
      "create",
      "Ask for roles or Kubernetes resources, and wait for the outcome",
      'postern request create --roles prod-editor --reason "Ticket 4121"',
      "postern request create --resource /main/pod/prod/payments/api-0 --max-duration 30m --nowait",
    )
      .option("--roles <a,b>", "the roles; '*' is every role that you may request", commaList)
      .option("--resource <id>", 'a resource ID, as "postern request search" prints it (repeatable)', repeated)
      .option("--reason <text>", "why you need it")
      .option("--reviewers <a,b>", "whom to suggest as reviewers", commaList)
      .option("--max-duration <duration>", "end access this long from now, at the latest", durationText)
      .option("--session-ttl <duration>", "shorten access to roles that have no max_duration", durationText)
      .option("--request-ttl <duration>", "how long the request waits for review", durationText)
      .option("--assume-start-time <time>", "keep the access idle until this RFC 3339 time", startTime)
      .option("--nowait", "do not wait for the outcome")
      .option("--dry-run", "print the expanded request, and store nothing")
      .addOption(formatOption()),
  ).action(create);

  withClientOptions(
    subcommand(parent, "wait <id>", "Wait until a request is decided", `postern request wait ${EXAMPLE_ID}`)
      .addOption(formatOption()),
  ).action(async (id: string, options: CommonOptions) => {
    const api = await connect(options);
    await finish(api, await api.get<RequestView>(requestPath(id)), options.format);
  });
}

async function create(options: CreateOptions): Promise<void> {
  if (!options.roles?.length && !options.resource) {
    throw new UsageError('Give --roles or --resource. "postern request roles" lists what you may ask for');
  }
  const api = await connect(options);
  if (!options.dryRun) note("Creating request...");
  const request = await api.post<RequestView>("/v1/requests", {
    roles: options.roles,
    resources: options.resource,
    reason: options.reason,
    suggested_reviewers: options.reviewers,
    max_duration: options.maxDuration,
    session_ttl: options.sessionTtl,
    request_ttl: options.requestTtl,
    assume_start_time: options.assumeStartTime,
    dry_run: options.dryRun,
  });
  if (options.format === "text") printRequest(request);
  if (!options.nowait && !options.dryRun) return await finish(api, request, options.format);

  if (options.format === "json") printJson(request);
  else if (options.dryRun) printDetails(request);
  if (options.dryRun) note("Dry run: nothing was stored.");
  else if (request.state === "DENIED") requireApproval(request);
}

async function finish(api: ApiClient, request: RequestView, format: Format): Promise<void> {
  const decided = await waitForRequest(api, request);
  if (format === "json") printJson(decided);
  const outcome = requireApproval(decided);
  if (format === "text") print(outcome);
}
