import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute, type Input, type Route } from "../route.ts";
import { flag, pageOf, pageQuery, rawBody } from "../schemas.ts";
import { activateBundle, baseOf, type Change, diffBundles, filesOf, findBundle } from "./bundle_operations.ts";
import { listBundles, uploadBundle, type VersionName } from "./bundle_operations.ts";
import { bundleContentSchema, bundleDiffSchema, bundleSchema, type BundleView, uploadSchema } from "./bundle_views.ts";
import { rightsNow, rightsOf } from "./permission.ts";
import { recentTraffic } from "./recent_traffic.ts";

const RESOURCE = "policy_bundle";
const TYPES = ["application/yaml", "application/json", "application/gzip"];
const OLDER_TYPES = ["application/x-yaml", "text/yaml", "application/x-gzip"];
/** What does not compress grows a little in an archive. The limit on unpacked bytes is counted later. */
const MAX_BODY_BYTES = 17 * 1024 * 1024;

const versionName = z.coerce.string().regex(/^(\d{1,15}|active)$/, 'expected a version number or "active"')
  .transform((name): VersionName => name === "active" ? name : Number(name));
const params = z.object({ version: versionName });
const force = flag.default(false).describe("Go ahead even if the caller would lose the right to do this");

function expectedVersion(headers: Headers): number | undefined {
  const match = headers.get("if-match")?.trim() ?? "*";
  if (match === "*") return undefined;
  const version = /^(?:W\/)?("?)(\d{1,15})\1$/.exec(match)?.[2];
  if (version === undefined) throw new ApiError(400, 'Invalid If-Match: expected the active version, such as "3"');
  return Number(version);
}

function changeBy(
  context: ApiContext,
  caller: Caller,
  { headers, signal, query }: Input<unknown, { force: boolean }, unknown>,
  right: { verb: string; object: object },
): Change {
  const rights = rightsOf(context, caller);
  rights.demand(right.verb, RESOURCE, right.object);
  return {
    author: caller.user.name,
    keeper: query.force ? undefined : { identity: caller.identity, grants: rights.access.grants, ...right },
    ifActive: expectedVersion(headers),
    signal,
    confirm: () => rightsNow(context, caller).demand(right.verb, RESOURCE, right.object),
  };
}

async function permitted(context: ApiContext, caller: Caller, verb: string, name: VersionName): Promise<BundleView> {
  const rights = rightsOf(context, caller);
  rights.demandSome(verb, RESOURCE);
  const bundle = await findBundle(context, name);
  rights.demand(verb, RESOURCE, bundle);
  return bundle;
}

export const uploadBundleRoute = defineRoute({
  method: "POST",
  path: "/v1/admin/bundles",
  summary: "Upload a bundle, test it and activate it",
  description: 'Needs `create` on `policy_bundle`. Honours `If-Match: "<active version>"` and `Idempotency-Key`. ' +
    "Answers 200 for a dry run, 422 if the bundle does not load or fails its tests, and 409 if the caller would " +
    "lose this right.",
  query: z.object({
    dry_run: flag.default(false).describe("Check, compare and replay recent requests, but store nothing"),
    activate: flag.default(true),
    force,
  }),
  body: rawBody({ types: [...TYPES, ...OLDER_TYPES], limit: MAX_BODY_BYTES }),
  response: uploadSchema,
  status: 201,
  precheck: (context, caller) => rightsOf(context, caller).demandSome("create", RESOURCE),
  async run(context, caller, input) {
    const { query: { dry_run: dryRun, activate }, body, headers, answer } = input;
    const result = await uploadBundle(context, {
      ...changeBy(context, caller, input, { verb: "create", object: { author: caller.user.name } }),
      body,
      activate,
      dryRun,
      traffic: dryRun ? await recentTraffic(context, caller) : undefined,
      idempotencyKey: headers.get("idempotency-key") ?? undefined,
    });
    if (dryRun) answer.status = 200;
    else answer.headers.set("Location", `/v1/admin/bundles/${result.version}`);
    return result;
  },
});

export const listBundlesRoute = defineRoute({
  method: "GET",
  path: "/v1/admin/bundles",
  summary: "List bundle versions, newest first",
  description: "Needs `list` on `policy_bundle`.",
  query: pageQuery,
  response: pageOf(bundleSchema),
  async run(context, caller, { query }) {
    const rights = rightsOf(context, caller);
    rights.demandSome("list", RESOURCE);
    const { items, next } = await listBundles(context, query);
    return { items: items.filter((bundle) => rights.may("list", RESOURCE, bundle)), next };
  },
});

export const getBundleRoute = defineRoute({
  method: "GET",
  path: "/v1/admin/bundles/{version}",
  summary: "Read a bundle version and its files",
  description: "Needs `read` on `policy_bundle`. The version may be `active`. The `ETag` suits `If-Match`.",
  params,
  query: z.object({ files: flag.default(true).describe("False leaves the files out") }),
  response: bundleContentSchema,
  async run(context, caller, { params, query, answer }) {
    const bundle = await permitted(context, caller, "read", params.version);
    answer.headers.set("ETag", `"${bundle.version}"`);
    return { ...bundle, files: query.files ? await filesOf(context, bundle.version) : undefined };
  },
});

export const diffBundlesRoute = defineRoute({
  method: "GET",
  path: "/v1/admin/bundles/{version}/diff",
  summary: "Show how access differs between two versions",
  description: "Needs `read` on `policy_bundle`.",
  params,
  query: z.object({
    from: versionName.optional().describe("Default: the active version or, for that one, the version it replaced"),
  }),
  response: bundleDiffSchema,
  async run(context, caller, { params, query, signal }) {
    const to = (await permitted(context, caller, "read", params.version)).version;
    const base = query.from ?? await baseOf(context, to);
    const from = base === undefined ? undefined : (await permitted(context, caller, "read", base)).version;
    return await diffBundles(context, { from, to, signal });
  },
});

export const activateBundleRoute = defineRoute({
  method: "POST",
  path: "/v1/admin/bundles/{version}/activate",
  summary: "Make a stored version the active one",
  description: "Needs `update` on `policy_bundle`. The version is checked as an upload is, and `If-Match` is " +
    "honoured. To roll back, activate the active version's `previous`.",
  params,
  query: z.object({ force }),
  response: bundleSchema,
  async run(context, caller, input) {
    const object = await permitted(context, caller, "update", input.params.version);
    return await activateBundle(context, object.version, changeBy(context, caller, input, { verb: "update", object }));
  },
});

export const bundleRoutes: readonly Route[] = [
  uploadBundleRoute,
  listBundlesRoute,
  getBundleRoute,
  diffBundlesRoute,
  activateBundleRoute,
];
