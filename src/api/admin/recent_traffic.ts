import type { Caller } from "../../gateway/caller.ts";
import type { AuditEvent } from "../../store/audit_event.ts";
import type { AuditQuery } from "../../store/audit_query.ts";
import type { ApiContext } from "../context.ts";
import type { Traffic } from "./inspection.ts";
import { rightsOf } from "./permission.ts";

const MAX_REQUESTS = 5000;
const MAX_LOGINS = 2000;
/** Each costs a search of the trail. */
const MAX_USERS_LOOKED_UP = 20;

/** The newest requests among the events that the caller may list, with what it takes to replay them. */
export async function recentTraffic({ store, deployment }: ApiContext, caller: Caller): Promise<Traffic | undefined> {
  const rights = rightsOf({ store }, caller);
  if (!rights.maySome("list", "event")) return undefined;
  const visible = async (query: AuditQuery): Promise<AuditEvent[]> =>
    (await store.audit.query(query)).items.filter((event) => rights.may("list", "event", event));

  const requests = await visible({ event: "kube.request", limit: MAX_REQUESTS });
  const signedIn = new Set(requests.filter(({ issuer }) => issuer !== undefined).map(({ user }) => user));
  const logins = signedIn.size === 0 ? [] : await visible({ event: "user.login", limit: MAX_LOGINS });
  const unseen = signedIn.difference(new Set(logins.map(({ user }) => user)));
  for (const user of [...unseen].slice(0, MAX_USERS_LOOKED_UP)) {
    logins.push(...await visible({ event: "user.login", user, limit: 1 }));
  }
  const grants = new Map(requests.map(({ user = "" }) => [user, store.snapshot.grantsOf(user)]));
  return { site: deployment.site, requests, logins: logins.filter(({ user }) => signedIn.has(user)), grants };
}
