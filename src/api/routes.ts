import { auditRoutes } from "./admin/audit.ts";
import { bundleRoutes } from "./admin/bundles.ts";
import { lockRoutes } from "./admin/locks.ts";
import { sessionRoutes } from "./admin/sessions.ts";
import { loginRoutes } from "./login.ts";
import { mfaTokenRoute } from "./mfa_tokens.ts";
import { checkRoute } from "./check.ts";
import { clustersRoute } from "./clusters.ts";
import { healthRoutes } from "./health.ts";
import { requestRoutes } from "./requests/routes.ts";
import type { Route } from "./route.ts";
import { whoamiRoute } from "./whoami.ts";
import { wellKnownRoutes } from "./well_known.ts";

/** Every operation of the API. */
export const routes: readonly Route[] = [
  ...healthRoutes,
  whoamiRoute,
  clustersRoute,
  checkRoute,
  ...wellKnownRoutes,
  ...loginRoutes,
  mfaTokenRoute,
  ...requestRoutes,
  ...bundleRoutes,
  ...lockRoutes,
  ...auditRoutes,
  ...sessionRoutes,
];
