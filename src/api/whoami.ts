import { z } from "zod";
import { isPinned } from "../identity/identity.ts";
import { REQUEST_ACCESS_MODES } from "../policy/options_schema.ts";
import { requesterOf } from "../requests/requestable.ts";
import { requestAccessOf } from "../requests/terms.ts";
import { defineRoute } from "./route.ts";
import { timestamp, toTimestamp } from "./schemas.ts";

const names = z.array(z.string()).readonly();

export const whoamiSchema = z.object({
  user: z.string(),
  issuer: z.string().nullable().describe("Its name in deploy.yml, or null for a token from `postern token`"),
  roles: names.describe("Standing roles. Those of approved requests are under `grants`"),
  traits: z.record(z.string(), names),
  grants: z.array(z.object({ id: z.string(), roles: names, resources: names, starts: timestamp, expires: timestamp })),
  expires: timestamp.describe("When this token ends"),
  login_expires: timestamp.describe("When `max_session_ttl` calls for a new sign-in"),
  token_id: z.string().nullable(),
  request_access: z.enum(REQUEST_ACCESS_MODES).describe("`optional` for a pinned token, which can request nothing"),
  request_prompts: names,
});

export const whoamiRoute = defineRoute({
  method: "GET",
  path: "/v1/whoami",
  summary: "Show the caller's roles, traits and grants",
  takesPinned: true,
  response: whoamiSchema,
  run: (_context, { identity, user, access, grants, options, bundle, loginExpires }) => ({
    user: user.name,
    issuer: identity.issuer ?? null,
    roles: access.roles.map((role) => role.name),
    traits: Object.fromEntries(user.traits),
    grants: grants.map(({ id, roles, resources, starts, ends }) => ({
      id,
      roles,
      resources,
      starts: toTimestamp(starts),
      expires: toTimestamp(ends),
    })),
    expires: toTimestamp(identity.expires),
    login_expires: toTimestamp(loginExpires),
    token_id: identity.tokenId ?? null,
    request_access: isPinned(identity) ? "optional" : requestAccessOf(requesterOf(bundle.policy, user)),
    request_prompts: options.request_prompt.split("\n").filter((prompt) => prompt !== ""),
  }),
});
