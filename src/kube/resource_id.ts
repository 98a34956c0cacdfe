import { kindByResource, kindByShort, KUBE_KINDS } from "../policy/kube_kinds.ts";
import { KUBE_VERBS, type Pattern } from "../policy/model.ts";
import { ANY, compileGlob, EMPTY, literalPattern } from "../policy/pattern.ts";
import type { Entry, KubeObject } from "./entries.ts";
import { scopeOf } from "./scope.ts";
import { quote } from "./status.ts";

/** Something that can be requested: `/SITE/KIND/CLUSTER[/NAMESPACE][/NAME]`. Absent parts are `""`. */
export interface ResourceId extends KubeObject {
  readonly site: string;
  readonly cluster: string;
  /** As written: `kube_cluster`, `pod`, `kube:ns:widgets.example.org`. */
  readonly kind: string;
  /** The plural of the URL; `""` for a whole cluster. */
  readonly resource: string;
}

export const CLUSTER_KIND = "kube_cluster";

const LONG_KIND = /^kube:(cw|ns):([a-z0-9-]+)(?:\.([a-z0-9][a-z0-9.-]*))?$/;
const EVERY_VERB = new Set(KUBE_VERBS);

/** Gives the ID, or else the sentence that says what is wrong with it. */
export function parseResourceId(text: string): ResourceId | string {
  const [lead, site, kind = "", ...rest] = text.split("/");
  const fault = (what: string): string => `Resource ID ${quote(text)} ${what}`;
  if (lead !== "" || rest.length === 0) return fault("is not of the form /SITE/KIND/CLUSTER[/NAMESPACE][/NAME]");
  const type = readKind(kind);
  if (!type) {
    const kinds = [CLUSTER_KIND, ...KUBE_KINDS.map(({ short }) => short)].join(", ");
    return fault(`has the unknown kind ${quote(kind)}. Use ${kinds}, kube:ns:PLURAL.GROUP or kube:cw:PLURAL.GROUP`);
  }
  const parts = ["CLUSTER", ...(type.namespaced ? ["NAMESPACE"] : []), ...(type.resource ? ["NAME"] : [])];
  if (rest.length !== parts.length || site === "" || rest.includes("")) {
    return fault(`is not of the form /SITE/${kind}/${parts.join("/")}`);
  }
  return {
    site,
    // A cluster named by an ARN holds a slash, which an ID spells %2F.
    cluster: rest[0].replace(/%2F|%25/g, decodeURIComponent),
    kind,
    resource: type.resource,
    group: type.group,
    namespace: type.namespaced ? rest[1] : "",
    name: type.resource ? rest[rest.length - 1] : "",
  };
}

/** The one spelling of an ID, with the short kind where there is one. With no object, the ID of the cluster. */
export function formatResourceId(site: string, cluster: string, object?: KubeObject): string {
  const clusterPart = cluster.replace(/\/|%(?=2F|25)/g, encodeURIComponent);
  if (!object?.resource) return `/${site}/${CLUSTER_KIND}/${clusterPart}`;
  const { resource, group, namespace, name } = object;
  const known = kindByResource(resource, group);
  const kind = known?.clusterWide === (namespace === "")
    ? known.short
    : `kube:${namespace ? "ns" : "cw"}:${resource}${group && `.${group}`}`;
  return `/${site}/${kind}/${clusterPart}/${namespace && `${namespace}/`}${name}`;
}

/** What an ID below a cluster holds, as entries with every verb. Its namespace and name are globs. */
export function entriesOfResource({ resource, group, namespace, name }: ResourceId): Entry[] {
  const object: Entry = {
    kind: resource,
    group: literalPattern(group),
    namespace: namespace === "" ? EMPTY : someNamespace(namespace),
    name: compileGlob(name),
    verbs: EVERY_VERB,
  };
  if (resource !== "namespaces" || group !== "") return [object];
  return [object, { kind: "*", group: ANY, namespace: someNamespace(name), name: ANY, verbs: EVERY_VERB }];
}

/** In a role, the namespace `*` also reaches what is cluster-wide. In an ID it does not. */
function someNamespace(glob: string): Pattern {
  return glob === "*" ? { kind: "regexp", text: "^.+$", matches: (value) => value !== "" } : compileGlob(glob);
}

function readKind(kind: string): { resource: string; group: string; namespaced: boolean } | undefined {
  if (kind === CLUSTER_KIND) return { resource: "", group: "", namespaced: false };
  const short = kindByShort(kind);
  if (short) return { resource: short.plural, group: short.group, namespaced: !short.clusterWide };
  const [, written, resource, group = ""] = LONG_KIND.exec(kind) ?? [];
  if (!written) return undefined;
  const namespaced = written === "ns";
  // Otherwise kube:ns:namespaces/CLUSTER/a/b would look like something in a, and open all of b.
  if (scopeOf(group, resource) === (namespaced ? "cluster" : "namespace")) return undefined;
  return { resource, group, namespaced };
}
