import { type Command, Option } from "commander";
import type { Requestable } from "../../api/requests/requestable.ts";
import type { SearchPage } from "../../api/requests/search.ts";
import type { RequestView } from "../../api/requests/view.ts";
import { REQUEST_STATES } from "../../requests/model.ts";
import { connect } from "../client.ts";
import { formatOption, positiveInteger, subcommand, withClientOptions } from "../options.ts";
import { note, printJson, printList, safeText } from "../output.ts";
import { type CommonOptions, EXAMPLE_ID } from "../request_options.ts";
import { formatTime, printDetails, printRequest } from "../request_output.ts";
import { requestPath } from "../request_wait.ts";

const CELL_WIDTH = 48;
const SEARCH_PAGE_SIZE = 1000;

interface ListOptions extends CommonOptions {
  readonly state?: string;
  readonly user?: string;
  readonly mine?: boolean;
  readonly reviewable?: boolean;
  readonly limit: number;
}

interface SearchOptions extends CommonOptions {
  readonly kind: string;
  readonly cluster?: string;
  readonly namespace?: string;
  readonly search?: string;
  readonly labels?: string;
  readonly apiVersion?: string;
  readonly preview?: boolean;
}

export function defineListing(parent: Command): void {
  const add = (usage: string, description: string, ...examples: string[]): Command =>
    withClientOptions(subcommand(parent, usage, description, ...examples)).addOption(formatOption());

  add("ls", "List the requests that you may see, newest first", "postern request ls --reviewable")
    .addOption(new Option("--state <state>", `only those in this state: ${REQUEST_STATES.join(", ")}`))
    .option("--user <name>", "only those of this user")
    .option("--mine", "only your own")
    .option("--reviewable", "only those that wait for your review")
    .option("--limit <count>", "the most to list", positiveInteger, 100)
    .action(list);

  add("show <id>", "Show a request, its reviews and what it opens", `postern request show ${EXAMPLE_ID}`)
    .action(async (id: string, options: CommonOptions) => {
      const request = await (await connect(options)).get<RequestView>(requestPath(id));
      if (options.format === "json") return printJson(request);
      printRequest(request);
      printDetails(request);
    });

  add("roles", "List the roles that you may request", "postern request roles").action(listRoles);

  add(
    "search",
    "Find clusters and objects to request",
    "postern request search --kind kube_cluster",
    "postern request search --kind pod --cluster prod --namespace payments",
  )
    .requiredOption("--kind <kind>", "kube_cluster, namespace, pod, …, or kube:ns:PLURAL.GROUP or kube:cw:PLURAL.GROUP")
    .option("--cluster <name>", "only in this cluster")
    .option("--namespace <name>", "only in this namespace")
    .option("--search <text>", "only those whose namespace/name holds this text")
    .option("--labels <k=v,…>", "only those with these labels")
    .option("--api-version <version>", "the version of a custom resource (default: v1)")
    .option("--preview", "as a reviewer: look through your preview_as_roles")
    .action(search);
}

function shorten(text: string): string {
  const characters = [...text];
  return characters.length > CELL_WIDTH ? `${characters.slice(0, CELL_WIDTH - 1).join("")}…` : text;
}

async function list(options: ListOptions): Promise<void> {
  const { user, mine, reviewable, limit, format } = options;
  const query = { state: options.state?.toUpperCase(), user, mine, reviewable };
  const requests = await (await connect(options)).list<RequestView>("/v1/requests", query, limit + 1);
  printList(requests.slice(0, limit), {
    format,
    empty: "No requests.",
    columns: {
      ID: (request) => request.id,
      USER: (request) => request.user,
      ROLES: (request) => shorten(request.roles.join(",")),
      RESOURCES: (request) => shorten(request.resources.join(",")),
      STATUS: (request) => request.state,
      CREATED: (request) => formatTime(request.created),
      REASON: (request) => shorten(request.reason),
    },
  });
  if (requests.length > limit) note(`These are the newest ${limit}: raise --limit for more.`);
}

async function listRoles(options: CommonOptions): Promise<void> {
  const { roles, kinds } = await (await connect(options)).get<Requestable>("/v1/requestable");
  printList(roles, {
    format: options.format,
    empty: "There is no role that you may request.",
    columns: {
      ROLE: (role) => role.name,
      DURATION: (role) => role.duration,
      REASON: (role) => role.reason_required ? "required" : "optional",
      DESCRIPTION: (role) => role.description,
    },
  });
  const kind = kinds.includes("namespace") ? "namespace" : kinds[0];
  if (kind) note(`You may request resources: postern request search --kind ${safeText(kind)}`);
}

async function search(options: SearchOptions): Promise<void> {
  const api = await connect(options);
  const { kind, cluster, namespace, search, labels, preview, apiVersion: api_version } = options;
  const query = { kind, cluster, namespace, search, labels, preview, api_version, limit: SEARCH_PAGE_SIZE };
  const items: SearchPage["items"] = [];
  const warnings = new Set<string>();
  let cursor: string | undefined;
  do {
    const page = await api.get<SearchPage>("/v1/requestable/resources", { ...query, cursor });
    items.push(...page.items);
    for (const warning of page.warnings) warnings.add(warning);
    cursor = page.next ?? undefined;
  } while (cursor !== undefined);

  for (const warning of warnings) note(`WARNING: ${safeText(warning)}`);
  printList(items, {
    format: options.format,
    empty: "Nothing found.",
    columns: {
      NAME: (item) => item.name,
      NAMESPACE: (item) => item.namespace,
      CLUSTER: (item) => item.cluster,
      LABELS: (item) => shorten(Object.entries(item.labels).map((label) => label.join("=")).join(",")),
      REQUESTABLE: (item) => item.requestable ? "yes" : "no",
      "RESOURCE ID": (item) => item.id,
    },
  });
}
