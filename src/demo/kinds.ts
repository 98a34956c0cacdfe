import type { KubeObject } from "./sample_objects.ts";

export interface Kind {
  readonly kind: string;
  readonly namespaced: boolean;
  readonly shortNames: readonly string[];
  readonly verbs: readonly string[];
  /** What `kubectl get` shows between the name and the age. */
  readonly columns: Readonly<Record<string, (object: KubeObject) => string | number | undefined>>;
}

const READ = ["get", "list", "watch"];

/** Kinds with no objects, which `kubectl describe` lists along the way. */
function empty(kind: string): Kind {
  return { kind, namespaced: true, shortNames: [], verbs: READ, columns: {} };
}

/** By their plural. All are of the core group. */
export const KINDS: ReadonlyMap<string, Kind> = new Map<string, Kind>([
  ["namespaces", {
    kind: "Namespace",
    namespaced: false,
    shortNames: ["ns"],
    verbs: READ,
    columns: { Status: ({ status }) => status?.phase },
  }],
  ["pods", {
    kind: "Pod",
    namespaced: true,
    shortNames: ["po"],
    verbs: [...READ, "delete"],
    columns: { Ready: () => "1/1", Status: ({ status }) => status?.phase, Restarts: () => 0 },
  }],
  ["secrets", {
    kind: "Secret",
    namespaced: true,
    shortNames: [],
    verbs: READ,
    columns: { Type: ({ type }) => type, Data: ({ data }) => Object.keys(data ?? {}).length },
  }],
  ["events", empty("Event")],
  ["limitranges", empty("LimitRange")],
  ["resourcequotas", empty("ResourceQuota")],
]);

/** The Table that kubectl asks for, with as much of each object as `includeObject` says. */
export function tableOf(kind: Kind, objects: readonly KubeObject[], includeObject: string | undefined): object {
  const columns: Kind["columns"] = { Name: ({ metadata }) => metadata.name, ...kind.columns, Age: ageOf };
  const include = (object: KubeObject) =>
    includeObject === "Object"
      ? object
      : { kind: "PartialObjectMetadata", apiVersion: "meta.k8s.io/v1", metadata: object.metadata };
  return {
    kind: "Table",
    apiVersion: "meta.k8s.io/v1",
    columnDefinitions: Object.keys(columns).map((name) => ({
      name,
      type: "string",
      format: name === "Name" ? "name" : "",
    })),
    rows: objects.map((object) => ({
      cells: Object.values(columns).map((cell) => cell(object)),
      object: includeObject === "None" ? null : include(object),
    })),
  };
}

function ageOf({ metadata }: KubeObject): string {
  const seconds = Math.floor((Date.now() - Date.parse(metadata.creationTimestamp)) / 1000);
  if (seconds < 120) return `${seconds}s`;
  return seconds < 3 * 3600 ? `${Math.floor(seconds / 60)}m` : `${Math.floor(seconds / 3600)}h`;
}
