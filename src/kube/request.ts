import { isRefusal, quote, type Refusal, refuse } from "./status.ts";
import { checkQuery, isSwitchedOn, readQuery, readTarget, type Target } from "./target.ts";

/** What a request asks for, in the terms that roles use. Absent parts are `""`. */
export interface KubeRequest {
  /** `open` needs no `kubernetes_resources` entry: a non-resource path, or `kubectl auth can-i`. */
  readonly shape: "open" | "object" | "collection";
  /** The verb that roles must grant. On a non-resource path, the method in lower case. */
  readonly verb: string;
  /** Adding an ephemeral container is a way to run a command, so it needs `exec` as well as its own verb. */
  readonly alsoExec: boolean;
  readonly group: string;
  readonly version: string;
  readonly resource: string;
  /** Empty for a Namespace object too: that one is cluster-wide, and has a `name`. */
  readonly namespace: string;
  readonly name: string;
  readonly subresource: string;
  /** From the body of a create. Only deny entries see it. */
  readonly generateName?: string;
}

/** The question of a `SelfSubjectAccessReview`. */
export interface ResourceAttributes {
  readonly verb: string;
  readonly group: string;
  readonly resource: string;
  readonly namespace: string;
  readonly name: string;
  readonly subresource: string;
}

const METHOD_VERBS: ReadonlyMap<string, string> = new Map([
  ["GET", "get"],
  ["HEAD", "get"],
  ["POST", "create"],
  ["PUT", "update"],
  ["PATCH", "patch"],
  ["DELETE", "delete"],
]);

const SUBRESOURCE_VERBS: ReadonlyMap<string, string> = new Map([
  ["pods/exec", "exec"],
  ["pods/attach", "exec"],
  ["pods/portforward", "portforward"],
  ["pods/proxy", "proxy"],
  ["services/proxy", "proxy"],
  ["nodes/proxy", "proxy"],
]);

/** Here the place of the resource holds a metric's name, or a resource with its group. */
const DOTTED_GROUPS: ReadonlySet<string> = new Set(["custom.metrics.k8s.io", "external.metrics.k8s.io"]);

/** Reads a method and a raw target (without the cluster's prefix) as the API server would. */
export function readRequest(method: string, rawTarget: string): KubeRequest | Refusal {
  const target = readTarget(rawTarget);
  return isRefusal(target) ? target : readCheckedRequest(method, target);
}

export function readCheckedRequest(method: string, { segments, query }: Target): KubeRequest | Refusal {
  let at = segments[0] === "api" ? 2 : segments[0] === "apis" ? 3 : segments.length;
  if (at >= segments.length) return METHOD_VERBS.has(method) ? nonResource(method) : badMethod(method);
  const group = at === 3 ? segments[1] : "";
  const version = segments[at - 1];

  const legacyVerb = segments[at] === "watch" || segments[at] === "proxy" ? segments[at++] : undefined;
  if (at === segments.length) return refuse(400, `the path names no resource after /${legacyVerb}`);
  if (legacyVerb === "watch" && method !== "GET") return badMethod(method);

  let namespace = "";
  if (segments[at] === "namespaces") {
    const third = segments[at + 2];
    const isWithin = third !== undefined && third !== "status" && third !== "finalize";
    // Another group's resource may be called namespaces too. The API server looks for its object a in the namespace a.
    if (isWithin || group !== "") namespace = segments[at + 1] ?? "";
    if (isWithin) at += 2;
  }
  const resource = segments[at];
  // The API server finds a custom resource by "<resource>.<group>", so widgets.example in org is widgets in example.org.
  if (resource.includes(".") && !DOTTED_GROUPS.has(group)) {
    return refuse(400, `the resource ${quote(resource)} holds a dot: give the whole API group after /apis/`);
  }
  let name = segments[at + 1] ?? "";
  const subresource = legacyVerb === "proxy" ? "" : segments[at + 2] ?? "";

  const special = subresourceVerb(group, resource, subresource);
  const isProxy = (special ?? legacyVerb) === "proxy";
  if (!METHOD_VERBS.has(method) && !isProxy && subresource !== "proxy") return badMethod(method);
  // An aggregated API's proxy may take any method. One that Kubernetes has no verb for needs the verb `proxy`.
  let verb = special ?? legacyVerb ?? METHOD_VERBS.get(method) ?? "proxy";

  if (isProxy) {
    const parts = name.split(":");
    if (parts.length > 3) return refuse(400, `${quote(name)} is not name, name:port or scheme:name:port`);
    name = parts[parts.length === 3 ? 1 : 0];
  }

  let shape: KubeRequest["shape"] = "object";
  if (name === "" && (verb === "get" || verb === "watch" || verb === "delete")) {
    const fault = checkQuery(query);
    if (fault) return fault;
    shape = "collection";
    if (verb === "delete") verb = "deletecollection";
    else if (verb === "get") verb = query !== "" && isSwitchedOn(readQuery(query), "watch") ? "watch" : "list";
  } else if (
    verb === "create" && resource === "selfsubjectaccessreviews" && group === "authorization.k8s.io" &&
    name === "" && namespace === ""
  ) {
    shape = "open";
  }
  const alsoExec = needsExecToo(group, resource, subresource);
  return { shape, verb, alsoExec, group, version, resource, namespace, name, subresource };
}

/** The request that a `can-i` question stands for. With no name it is a collection, whatever the verb. */
export function requestInQuestion(attributes: ResourceAttributes): KubeRequest {
  const { group, resource, namespace, name, subresource } = attributes;
  return {
    shape: name === "" ? "collection" : "object",
    verb: subresourceVerb(group, resource, subresource) ?? attributes.verb,
    alsoExec: needsExecToo(group, resource, subresource),
    group,
    version: "",
    resource,
    namespace,
    name,
    subresource,
  };
}

export function isAccessReview(request: KubeRequest): boolean {
  return request.shape === "open" && request.resource !== "";
}

/** Whether the object's name is in the body. To create a custom resource, the API server ignores one in the path. */
export function isNamedByBody(request: KubeRequest): boolean {
  return request.shape === "object" && request.verb === "create" && request.subresource === "";
}

/** Whether this is an exec, attach or port-forward. */
export function isSession(request: KubeRequest): boolean {
  return request.verb === "exec" || request.verb === "portforward";
}

/** The path of the collection that a request is about or within. */
export function collectionPath({ group, version, namespace, resource }: KubeRequest): string {
  const parts = [
    ...(group ? ["apis", group] : ["api"]),
    version,
    ...(namespace ? ["namespaces", namespace] : []),
    resource,
  ];
  return `/${parts.map(encodeURIComponent).join("/")}`;
}

/** The name that a `fieldSelector` picks. It is for the audit trail only: a list stays a list. */
export function selectedName(query: string): string | undefined {
  if (query === "") return undefined;
  const selector = readQuery(query).find((pair) => pair.name === "fieldSelector")?.value ?? "";
  const name = /(?:^|,)metadata\.name==?([^,/%\\=]+)(?:,|$)/.exec(selector)?.[1];
  return name === "." || name === ".." ? undefined : name;
}

function subresourceVerb(group: string, resource: string, subresource: string): string | undefined {
  return subresource === "" || group !== "" ? undefined : SUBRESOURCE_VERBS.get(`${resource}/${subresource}`);
}

function needsExecToo(group: string, resource: string, subresource: string): boolean {
  return subresource === "ephemeralcontainers" && resource === "pods" && group === "";
}

function nonResource(method: string): KubeRequest {
  return {
    shape: "open",
    verb: method.toLowerCase(),
    alsoExec: false,
    group: "",
    version: "",
    resource: "",
    namespace: "",
    name: "",
    subresource: "",
  };
}

function badMethod(method: string): Refusal {
  return refuse(405, `the method ${quote(method)} is not allowed on this path`);
}
