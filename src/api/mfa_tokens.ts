import { z } from "zod";
import { hasFreshSecondFactor } from "../identity/identity.ts";
import { LARGEST_TOKEN } from "../identity/jws.ts";
import { ApiError } from "./errors.ts";
import { defineRoute } from "./route.ts";
import { timestamp, toTimestamp } from "./schemas.ts";

const name = z.string().min(1).max(1024);

export const mfaTokenRoute = defineRoute({
  method: "POST",
  path: "/v1/mfa-tokens",
  summary: "Exchange a fresh sign-in with a second factor for a token that meets require_session_mfa on one cluster",
  description: "The new token has the caller's name, roles and token id, and ends five minutes after the sign-in.",
  takesPinned: true,
  body: z.strictObject({ cluster: name, site: name.optional().describe("Default: the deployment's") }),
  response: z.object({ token: z.string(), expires: timestamp }),
  status: 201,
  async run({ deployment, signer, store }, { identity }, { body }) {
    // The token adds no right but the proof, so whether the cluster exists is left to the cluster route to hide.
    const pins = { site: body.site ?? identity.pins.site ?? deployment.site, cluster: body.cluster };
    if ((identity.pins.site ?? pins.site) !== pins.site || (identity.pins.cluster ?? pins.cluster) !== pins.cluster) {
      throw new ApiError(403, "Your token is pinned to another site or cluster");
    }
    if (!hasFreshSecondFactor(identity, Date.now())) {
      const why = identity.mfa ? "your sign-in is more than five minutes old" : "your token shows no second factor";
      throw new ApiError(403, `Cannot give an MFA token: ${why}. Sign in again with a second factor`, {
        code: "mfa_required",
      });
    }
    const { token, expires } = await signer.mfaToken(identity, pins);
    if (token.length > LARGEST_TOKEN) {
      throw new ApiError(413, "Cannot give an MFA token: your token has too many claims");
    }
    store.audit.record({
      event: "mfa_token.create",
      user: identity.user,
      kubernetes_cluster: pins.cluster,
      expires: toTimestamp(expires),
    });
    return { token, expires: toTimestamp(expires) };
  },
});
