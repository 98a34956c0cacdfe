import { createLockRoute, deleteLockRoute, listLocksRoute } from "../../api/admin/locks.ts";
import { rightsOf } from "../../api/admin/permission.ts";
import { ApiError } from "../../api/errors.ts";
import { Force, Once, onceHeaders, PostForm, SelectField, TextField } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Card, Chips, Empty, Refusal } from "../ui/parts.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { attempt, call, field, gather, redirect, type Visit } from "../visit.ts";

const PATH = "/console/locks";
const PAGE_SIZE = 100;
const TARGETS = {
  user: "User",
  role: "Role",
  kube_cluster: "Cluster",
  access_request: "Access request",
  token_id: "Token ID",
};

export async function locksPage(visit: Visit, error?: ApiError): Promise<Response> {
  const rights = rightsOf(visit.context, visit.caller);
  const mayCreate = rights.maySome("create", "lock");
  const read = (cursor?: string) => call(visit, listLocksRoute, { query: { limit: PAGE_SIZE, cursor } });
  const locks = await attempt(() => gather(read, { cursor: field(visit, "cursor"), wanted: PAGE_SIZE }));
  if (locks instanceof ApiError && !mayCreate) throw error ?? locks;
  return page(
    visit,
    {
      title: "Locks",
      lead: "A lock refuses new requests and ends open streams, at once.",
      section: "locks",
      status: error?.status,
    },
    <>
      <Refusal error={error} />
      {mayCreate && (
        <Card title="New lock">
          <PostForm csrf={visit.csrf} action={PATH} class="stack">
            <Once />
            <div class="filters">
              <SelectField visit={visit} name="kind" label="Lock a" options={TARGETS} />
              <TextField visit={visit} name="name" label="Name or ID" required />
              <TextField
                visit={visit}
                name="ttl"
                label="For how long"
                placeholder="Until it is removed"
                choices={["1h", "8h", "7d"]}
              />
            </div>
            <TextField visit={visit} name="message" label="Message" hint="Shown to whoever is refused" />
            {error?.code === "lock_out" && <Force />}
            <div class="row">
              <button type="submit" class="danger">Lock</button>
            </div>
          </PostForm>
        </Card>
      )}
      {locks instanceof ApiError ? <Refusal error={locks} /> : (
        <Card title="In force">
          <Table
            items={locks.items}
            columns={{
              "Target": ({ target }) => (
                <Chips values={Object.entries(target).map(([kind, name]) => `${kind} ${name}`)} />
              ),
              "Message": ({ message }) => message,
              "By": ({ author }) => author,
              "Since": ({ created }) => <Time at={created} show="ago" />,
              "Ends": ({ expires }) => expires === null ? "when removed" : <Time at={expires} show="left" />,
              "": (lock) =>
                rights.may("delete", "lock", lock) && (
                  <PostForm csrf={visit.csrf} action={PATH}>
                    <input type="hidden" name="remove" value={lock.id} />
                    <button
                      type="submit"
                      class="small"
                      aria-label={`Remove the lock on ${Object.values(lock.target).join(" and ")}`}
                    >
                      Remove
                    </button>
                  </PostForm>
                ),
            }}
            empty={<Empty icon="locks" title="Nothing is locked" />}
          />
          <Pager visit={visit} next={locks.next} />
        </Card>
      )}
    </>,
  );
}

export function changeLocks(visit: Visit): Promise<Response> {
  const id = field(visit, "remove");
  return id === undefined ? createLock(visit) : removeLock(visit, id);
}

async function createLock(visit: Visit): Promise<Response> {
  const target = { [field(visit, "kind") ?? "user"]: field(visit, "name") };
  const lock = await attempt(() =>
    call(visit, createLockRoute, {
      query: { force: field(visit, "force") },
      body: { target, message: field(visit, "message"), ttl: field(visit, "ttl") },
      headers: onceHeaders(visit),
    })
  );
  if (lock instanceof ApiError) return await locksPage(visit, lock);
  return redirect(`${PATH}?done=${lock.warnings.length > 0 ? "locked-unknown" : "locked"}`);
}

async function removeLock(visit: Visit, id: string): Promise<Response> {
  const result = await attempt(() => call(visit, deleteLockRoute, { params: { id } }));
  return result instanceof ApiError ? await locksPage(visit, result) : redirect(`${PATH}?done=unlocked`);
}
