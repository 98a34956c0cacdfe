import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import { parseDuration } from "../../policy/duration.ts";
import { quote } from "../../policy/problem.ts";
import { type Lock, LOCK_FIELDS, LockIndex, type LockTarget } from "../../store/lock.ts";
import { MAX_LOCK_MESSAGE, MAX_LOCK_TARGET } from "../../store/locks.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute, type Route } from "../route.ts";
import { flag, pageOf, pageQuery, timestamp, toTimestamp } from "../schemas.ts";
import { lockOut, Rights, rightsNow, rightsOf } from "./permission.ts";

const name = z.string().min(1).max(MAX_LOCK_TARGET).optional();
const targetSchema = z
  .strictObject({ user: name, role: name, kube_cluster: name, access_request: name, token_id: name })
  .refine((target) => Object.values(target).some(Boolean), `expected one of ${LOCK_FIELDS.join(", ")}`)
  .describe("With several fields, the lock holds where all of them match");

const lockSchema = z.object({
  id: z.string(),
  target: targetSchema,
  message: z.string(),
  author: z.string(),
  created: timestamp,
  expires: timestamp.nullable().describe("Null: until it is removed"),
});
export type LockView = z.infer<typeof lockSchema>;

const newLockSchema = lockSchema.extend({
  warnings: z.array(z.string()).describe("Parts of the target that name nothing, and may be misspelt"),
});
export type NewLockView = z.infer<typeof newLockSchema>;

const params = z.object({ id: z.string() });

export function lockView({ id, target, message, author, created, expires }: Lock): LockView {
  const end = expires === undefined ? null : toTimestamp(expires);
  return { id, target, message, author, created: toTimestamp(created), expires: end };
}

export function noSuchLock(id: string): ApiError {
  return new ApiError(404, `There is no lock ${quote(id)}`);
}

/** A lock refuses the API too. One on a grant only takes the grant away, but the right to unlock may come from it. */
function wouldLockOut(target: LockTarget, rights: Rights): boolean {
  const { caller } = rights;
  const index = new LockIndex([{ id: "", target, message: "", author: "", created: 0 }]);
  const { user, tokenId } = caller.identity;
  if (index.find({ user, tokenId, roles: caller.user.roles }, 0)) return true;
  const after = new Rights(caller, (subject) => index.find(subject, 0));
  return rights.maySome("delete", "lock") && !after.maySome("delete", "lock");
}

function warningsAbout({ role, kube_cluster: cluster }: LockTarget, { bundle: { policy } }: Caller): string[] {
  return [
    ...role === undefined || policy.roles.has(role) ? [] : [`The active bundle has no role ${quote(role)}`],
    ...cluster === undefined || policy.clusters.has(cluster)
      ? []
      : [`The active bundle has no cluster ${quote(cluster)}`],
  ];
}

async function permitted(context: ApiContext, caller: Caller, verb: string, id: string): Promise<LockView> {
  const rights = rightsOf(context, caller);
  rights.demandSome(verb, "lock");
  const lock = await context.store.locks.get(id);
  if (!lock) throw noSuchLock(id);
  rights.demand(verb, "lock", lockView(lock));
  return lockView(lock);
}

export const createLockRoute = defineRoute({
  method: "POST",
  path: "/v1/admin/locks",
  summary: "Lock a user, role, cluster, access request or token",
  description: "Needs `create` on `lock`. Honours `Idempotency-Key`. Answers 409 if it would lock the caller.",
  query: z.object({ force: flag.default(false).describe("Go ahead even if it locks the caller") }),
  body: z.strictObject({
    target: targetSchema,
    message: z.string().max(MAX_LOCK_MESSAGE).default("").describe("Shown to whoever is refused"),
    ttl: z.string().refine(parseDuration, "expected a duration above zero, such as 90m").optional()
      .describe("Default: until it is removed"),
  }),
  response: newLockSchema,
  status: 201,
  async run(context, caller, { query, body: { target, message, ttl }, headers }) {
    const author = caller.user.name;
    const rights = rightsOf(context, caller);
    const wanted = { target, message, author };
    rights.demand("create", "lock", wanted);
    if (!query.force && wouldLockOut(target, rights)) {
      throw lockOut(`This lock would hold for ${quote(author)} too, who could then not remove it`);
    }
    const lifetime = ttl === undefined ? undefined : parseDuration(ttl);
    const expires = lifetime === undefined ? undefined : Date.now() + lifetime;
    const lock = await context.store.locks.create({
      ...wanted,
      expires,
      ttl: lifetime,
      idempotencyKey: headers.get("idempotency-key") ?? undefined,
      confirm: () => rightsNow(context, caller).demand("create", "lock", wanted),
    });
    return { ...lockView(lock), warnings: warningsAbout(target, caller) };
  },
});

export const listLocksRoute = defineRoute({
  method: "GET",
  path: "/v1/admin/locks",
  summary: "List the locks in force, newest first",
  description: "Needs `list` on `lock`.",
  query: pageQuery,
  response: pageOf(lockSchema),
  async run(context, caller, { query }) {
    const rights = rightsOf(context, caller);
    rights.demandSome("list", "lock");
    const where = (lock: Lock): boolean => rights.may("list", "lock", lockView(lock));
    const { items, next } = await context.store.locks.list({ ...query, where });
    return { items: items.map(lockView), next };
  },
});

export const getLockRoute = defineRoute({
  method: "GET",
  path: "/v1/admin/locks/{id}",
  summary: "Read a lock",
  description: "Needs `read` on `lock`.",
  params,
  response: lockSchema,
  run: (context, caller, { params }) => permitted(context, caller, "read", params.id),
});

export const deleteLockRoute = defineRoute({
  method: "DELETE",
  path: "/v1/admin/locks/{id}",
  summary: "Remove a lock",
  description: "Needs `delete` on `lock`.",
  params,
  response: z.void(),
  status: 204,
  async run(context, caller, { params: { id } }) {
    await permitted(context, caller, "delete", id);
    const confirm = (lock: Lock): void => rightsNow(context, caller).demand("delete", "lock", lockView(lock));
    await context.store.locks.remove(id, caller.user.name, confirm);
  },
});

export const lockRoutes: readonly Route[] = [createLockRoute, listLocksRoute, getLockRoute, deleteLockRoute];
