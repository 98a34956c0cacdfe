import { z } from "zod";
import { CLUSTER_KIND } from "../../kube/resource_id.ts";
import { formatDuration } from "../../policy/duration.ts";
import { accessDuration } from "../../requests/clocks.ts";
import { kindsLeft } from "../../requests/kinds.ts";
import { MAX_PENDING_PER_USER } from "../../requests/limits.ts";
import { type Requester, requesterOf } from "../../requests/requestable.ts";
import { needsReason, promptsFor, requestAccessOf, suggestedReviewersOf } from "../../requests/terms.ts";
import type { Role } from "../../policy/role.ts";
import { defineRoute } from "../route.ts";
import { rightsOf } from "./fields.ts";
import { names } from "./view.ts";

const offerSchema = z.object({
  name: z.string(),
  description: z.string(),
  duration: z.string().describe("The longest access to this role"),
  reason_required: z.boolean(),
  prompts: names.describe("To show when this role is chosen, those of every request included"),
});

const requestableSchema = z.object({
  request_access: z.enum(["optional", "always", "reason"]).describe("What a client does at sign-in"),
  reason_required: z.boolean().describe("For every request"),
  prompts: names.describe("For every request"),
  roles: z.array(offerSchema),
  search_roles: z.array(offerSchema).describe("The roles through which resources are requested"),
  kinds: names.describe("The kinds of resource that may be requested, `kube_cluster` among them"),
  picker: z.enum(["cluster_or_namespaces", "cluster", "namespaces", "other_kinds", "none"])
    .describe("What a form that knows only clusters and namespaces may offer"),
  preview_roles: names.describe("The roles through which the caller, as a reviewer, may look at resources"),
  suggested_reviewers: names,
  max_pending: z.number(),
});

export type Requestable = z.infer<typeof requestableSchema>;

export const requestableRoute = defineRoute({
  method: "GET",
  path: "/v1/requestable",
  summary: "What the caller may request, and on what terms",
  response: requestableSchema,
  run(_context, caller): Requestable {
    const requester = requesterOf(caller.bundle.policy, caller.user);
    const kinds = kindsLeft(requester);
    return {
      request_access: requestAccessOf(requester),
      reason_required: needsReason(requester, []),
      prompts: promptsFor(requester, []),
      roles: requester.requestable.map((role) => offerOf(requester, role)),
      search_roles: requester.searchRoles.map((role) => offerOf(requester, role)),
      kinds,
      picker: pickerFor(kinds),
      preview_roles: rightsOf(caller).previewRoles.map(({ name }) => name),
      suggested_reviewers: suggestedReviewersOf(requester),
      max_pending: MAX_PENDING_PER_USER,
    };
  },
});

function offerOf(requester: Requester, { name, description }: Role): z.infer<typeof offerSchema> {
  return {
    name,
    description,
    duration: formatDuration(accessDuration(requester, [name])),
    reason_required: needsReason(requester, [name]),
    prompts: promptsFor(requester, [name]),
  };
}

function pickerFor(kinds: readonly string[]): Requestable["picker"] {
  if (kinds.includes(CLUSTER_KIND)) return kinds.includes("namespace") ? "cluster_or_namespaces" : "cluster";
  if (kinds.includes("namespace")) return "namespaces";
  return kinds.length > 0 ? "other_kinds" : "none";
}
