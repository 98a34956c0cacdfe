import { Buffer } from "node:buffer";
import { Hono } from "hono";
import { failure, streamOfLines } from "./answers.ts";
import { listOrWatch, present } from "./collections.ts";
import { DISCOVERY } from "./discovery.ts";
import { KINDS } from "./kinds.ts";
import { type KubeObject, SampleObjects } from "./sample_objects.ts";
import { execInStandIn } from "./shell.ts";

const LOG_INTERVAL = 2000;
const ONLY_A_STAND_IN =
  "this is a stand-in cluster of postern demo: it can read namespaces, pods and secrets, and delete or exec into pods";

export interface StandIn extends Disposable {
  readonly url: string;
  /** The credential that it expects, so that nothing but the gateway reaches it. */
  readonly token: string;
}

/** Just enough of an API server for a first look with kubectl. It has no RBAC: whatever the gateway sends is done. */
export function startStandIn(cluster: string): StandIn {
  const token = crypto.randomUUID();
  const app = createApp(cluster);
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) =>
      request.headers.get("authorization") === `Bearer ${token}` ? app.fetch(request) : failure(401, "Unauthorized"),
  );
  return { url: `http://127.0.0.1:${server.addr.port}`, token, [Symbol.dispose]: () => void server.shutdown() };
}

function createApp(cluster: string): Hono {
  const objects = new SampleObjects();
  const app = new Hono({ strict: false });
  for (const [path, document] of Object.entries(DISCOVERY)) app.get(path, () => Response.json(document));

  app.post("/apis/authentication.k8s.io/v1/selfsubjectreviews", ({ req }) => {
    const status = { userInfo: impersonated(req.raw) };
    return Response.json({ kind: "SelfSubjectReview", apiVersion: "authentication.k8s.io/v1", status });
  });
  app.post("/apis/authorization.k8s.io/v1/selfsubjectaccessreviews", () => {
    const status = { allowed: true };
    return Response.json({ kind: "SelfSubjectAccessReview", apiVersion: "authorization.k8s.io/v1", status });
  });

  function serve(request: Request, address: Record<string, string | undefined>): Response {
    const { resource = "", namespace, name, subresource } = address;
    const kind = KINDS.get(resource);
    if (!kind) return failure(404, ONLY_A_STAND_IN);
    const reading = { request, kind, namespace };
    const isRead = request.method === "GET";
    if (name === undefined) return isRead ? listOrWatch(objects, reading) : failure(405, ONLY_A_STAND_IN);

    const [object] = objects.filter((other) =>
      other.kind === kind.kind && other.metadata.namespace === namespace && other.metadata.name === name
    );
    if (!object) return failure(404, `${resource} ${JSON.stringify(name)} not found`);
    if (isRead && subresource === undefined) return Response.json(present(reading, object));
    if (resource !== "pods") return failure(405, ONLY_A_STAND_IN);
    if (subresource === "exec") return execInStandIn(request, { pod: name, user: impersonated(request).username });
    if (subresource === "log") return logOf(cluster, object, request);
    if (subresource !== undefined || request.method !== "DELETE") return failure(405, ONLY_A_STAND_IN);
    objects.replacePod(object);
    return Response.json(object);
  }

  app.all("/api/v1/namespaces/:namespace/:resource/:name?/:subresource?", ({ req }) => serve(req.raw, req.param()));
  app.all("/api/v1/:resource/:name?", ({ req }) => serve(req.raw, req.param()));
  return app.notFound(() => failure(404, ONLY_A_STAND_IN));
}

function impersonated({ headers }: Request): { username: string; groups: string[] } {
  const text = (name: string) => Buffer.from(headers.get(name) ?? "", "latin1").toString();
  const groups = text("impersonate-group").split(", ").filter((group) => group !== "");
  return { username: text("impersonate-user"), groups: [...groups, "system:authenticated"] };
}

function logOf(cluster: string, { metadata }: KubeObject, request: Request): Response {
  const first = `${metadata.creationTimestamp} ${metadata.name} started in the stand-in cluster ${cluster}`;
  if (new URL(request.url).searchParams.get("follow") !== "true") return new Response(`${first}\n`);
  return streamOfLines("text/plain", (send) => {
    send(first);
    const timer = setInterval(() => send(`${new Date().toISOString()} sample line`), LOG_INTERVAL);
    return () => clearInterval(timer);
  });
}
