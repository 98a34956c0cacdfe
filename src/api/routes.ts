import { loginRoutes } from "./login.ts";
import { mfaTokenRoute } from "./mfa_tokens.ts";
import type { Route } from "./route.ts";
import { wellKnownRoutes } from "./well_known.ts";

/** Every operation of the API. */
export const routes: readonly Route[] = [
  ...wellKnownRoutes,
  ...loginRoutes,
  mfaTokenRoute,
];
