/** The store with 100,000 past requests, against the same store with 1,000. Filling it takes about a minute. */

import { Rights } from "../../src/requests/rights.ts";
import { connect } from "../../src/store/connect.ts";
import { entriesOf } from "../../src/store/requests.ts";
import { openStore } from "../../src/store/store.ts";
import { person, role, worldOf } from "../support/request_world.ts";
import { sampleRequest } from "../support/store.ts";

const OPEN = 100;
const REQUESTS_PER_USER = 100;
const FEW_RUNS = { n: 200, warmup: 20 };

async function storeWith(past: number) {
  const options = { dataDir: Deno.makeTempDirSync({ prefix: "postern-bench-" }), background: false };
  addEventListener("unload", () => Deno.removeSync(options.dataDir, { recursive: true }));
  const store = await openStore(options);
  const database = await connect(options);
  const start = Date.now() - past;
  for (let at = 0; at < past; at += 100) {
    const requests = Array.from({ length: 100 }, (_, n) => {
      const [user, created] = [`user-${(at + n) % (past / REQUESTS_PER_USER)}`, start + at + n];
      return sampleRequest({
        user,
        roles: [n < 6 ? "db" : "prod"],
        created,
        closed: created,
        state: n % 10 === 0 ? "DENIED" : "EXPIRED",
      });
    });
    await database.commit([], requests.flatMap(entriesOf));
  }
  database.close();
  for (let n = 0; n < OPEN; n++) {
    const state = n % 2 === 0 ? "PENDING" : "APPROVED";
    await store.requests.create(sampleRequest({ user: `user-${n % 10}`, state }), { events: [] });
  }
  return { past, options, store };
}

type Subject = Awaited<ReturnType<typeof storeWith>>;

const { bundle } = worldOf(
  ...["db", "web"].map((name) => role(`${name}-lead`, { review_requests: { roles: [name] } })),
);
const [reviewer, outsider] = ["db-lead", "web-lead"].map((held) => new Rights(bundle, person("rae", [held])));

const work: Record<string, (subject: Subject) => Promise<unknown>> = {
  "list the newest 50": ({ store }) => store.requests.list({ limit: 50 }),
  "list 50 of one user": ({ store }) => store.requests.list({ user: "user-3", limit: 50 }),
  "list 50 for a reviewer of one in 17": ({ store }) =>
    store.requests.list({ limit: 50, isVisible: (facts) => reviewer.maySee(facts, "list") }),
  "one page for a reviewer of none": ({ store }) =>
    store.requests.list({ limit: 50, isVisible: (facts) => outsider.maySee(facts, "list") }),
  "list the pending": ({ store }) => store.requests.list({ state: "PENDING" }),
  "find what is due": ({ store }) => store.requests.due(Date.now()),
  "open the store": async ({ options }) => (await openStore(options)).close(),
  "create, approve and revoke": async ({ store }) => {
    const events = [{ event: "access_request.update", user: "user-3" }];
    const { id } = await store.requests.create(sampleRequest({ user: "user-3" }), { events, maxPending: 100 });
    for (const state of ["APPROVED", "REVOKED"] as const) {
      await store.requests.update(id, (request) => ({ request: { ...request, state }, events }));
    }
  },
};

const subjects = [await storeWith(1000), await storeWith(100_000)];

for (const [group, run] of Object.entries(work)) {
  for (const subject of subjects) {
    const options = { group, baseline: subject === subjects[0], ...FEW_RUNS };
    Deno.bench(`${group}, ${subject.past} past`, options, async () => void await run(subject));
  }
}

for (const { store, past } of subjects) {
  Deno.bench(`a user's active grants, ${past} past`, { group: "decide", baseline: store === subjects[0].store }, () => {
    if (store.snapshot.activeGrantsOf("user-3", Date.now()).length !== OPEN / 10) throw new Error("Grants are missing");
  });
}
