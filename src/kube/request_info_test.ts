import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readRequest } from "./request.ts";

/** The API server's `RequestInfo`, from a path that it has decoded. A Namespace is within itself there. */
function requestInfo(method, path, query) {
  let parts = path.replace(/^\/+|\/+$/g, "").split("/");
  if (parts.length < (parts[0] === "apis" ? 4 : 3) || !["api", "apis"].includes(parts[0])) return undefined;
  const group = parts[0] === "apis" ? parts[1] : "";
  parts = parts.slice(parts[0] === "apis" ? 3 : 2);
  const byMethod = { GET: "get", HEAD: "get", POST: "create", PUT: "update", PATCH: "patch", DELETE: "delete" };
  let verb = ["watch", "proxy"].includes(parts[0]) ? parts.shift() : byMethod[method];
  const namespace = parts[0] === "namespaces" ? parts[1] ?? "" : "";
  if (parts[0] === "namespaces" && parts.length > 2 && !["status", "finalize"].includes(parts[2])) {
    parts = parts.slice(2);
  }
  const [resource, name = "", subresource = ""] = verb === "proxy" ? parts.slice(0, 2) : parts;
  const watch = new URLSearchParams(query).get("watch")?.toLowerCase() ?? "0";
  if (name === "" && verb === "get") verb = ["0", "false"].includes(watch) ? "list" : "watch";
  if (name === "" && verb === "delete") verb = "deletecollection";
  return { verb, group, resource, namespace, name, subresource };
}

Deno.test("readRequest() names the object and verb that the API server would, or refuses the request", async () => {
  const methods = fc.constantFrom("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE");
  const prefixes = fc.constantFrom("/api/v1", "/api/v1", "/apis/apps/v1", "/%61pi/v1", "/apis", "/api", "/logs");
  const words = "namespaces namespaces n%61mespaces pods secrets watch w%61tch proxy status finalize exec a b .. %2f";
  const segments = fc.array(fc.constantFrom(...words.split(" "), ""), { maxLength: 6 });
  const queries = fc.array(
    fc.constantFrom("watch", "watch=1", "watch=0", "watch=False", "%77atch=x", "Watch=1", "a=b"),
  );
  const sessions = { "pods/exec": "exec", "pods/proxy": "proxy" };
  let resources = 0;
  await fc.assert(
    fc.property(methods, prefixes, segments, queries, (method, prefix, rest, pairs) => {
      const [path, query] = [[prefix, ...rest].join("/"), pairs.join("&")];
      const request = readRequest(method, `${path}?${query}`);
      if (request.allowed === false) return;
      const info = requestInfo(method, decodeURIComponent(path), query);
      assert.equal(request.shape === "open", info === undefined);
      if (info === undefined) return;
      resources++;
      if (info.group === "") info.verb = sessions[`${info.resource}/${info.subresource}`] ?? info.verb;
      const { verb, group, resource, namespace, name, subresource } = request;
      const within = namespace || (resource === "namespaces" ? name : "");
      assert.deepEqual({ verb, group, resource, namespace: within, name, subresource }, info);
    }),
    { seed: 4, numRuns: 5000 },
  );
  assert.ok(resources > 1000, `only ${resources} requests were for a resource`);
});
