/** Recording 1,000 request events, against only turning them into JSON, and against one stamped the plain way. */

import { openStore } from "../../src/store/store.ts";

const EVENTS = 1000;
const dataDir = Deno.makeTempDirSync({ prefix: "postern-bench-" });
addEventListener("unload", () => Deno.removeSync(dataDir, { recursive: true }));
const { audit } = await openStore({ dataDir, background: false });

const events = Array.from({ length: EVENTS }, (_, n) => ({
  event: "kube.request",
  user: `user-${n}@example.com`,
  kubernetes_cluster: "prod-eu",
  method: "GET",
  verb: "get",
  request_path: `/api/v1/namespaces/payments/pods/web-${n}`,
  response_code: 200,
  allow: true,
  kubernetes_user: `user-${n}@example.com`,
  kubernetes_groups: ["developers", "viewers"],
  roles: ["developer"],
  bundle: 12,
}));

Deno.bench("JSON.stringify alone", { baseline: true }, () => {
  for (const event of events) JSON.stringify(event);
});

Deno.bench("JSON.stringify with a new date and UUID", () => {
  for (const event of events) JSON.stringify({ time: new Date().toISOString(), uid: crypto.randomUUID(), ...event });
});

Deno.bench("audit.record, compressing included", async (bench) => {
  bench.start();
  for (const event of events) audit.record(event);
  const flushed = audit.flush();
  bench.end();
  await flushed;
});

Deno.bench("audit.record, compressing and storing included", async () => {
  for (const event of events) audit.record(event);
  await audit.flush();
});
