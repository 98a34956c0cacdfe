/** What a loaded bundle is made of. Maps, not objects, hold users' keys, so `__proto__` is plain text. */

export type Labels = ReadonlyMap<string, string>;
export type Traits = ReadonlyMap<string, readonly string[]>;

/** A place in a bundle. */
export interface Source {
  readonly file: string;
  readonly line: number;
  /** A path such as `spec.allow.kubernetes_resources[0].verbs`. */
  readonly field: string;
}

/** A load error or a warning. The message names the document, the bad value and, where one is near, the valid name. */
export interface Problem extends Source {
  readonly message: string;
}

export interface BundleFile {
  /** Relative to the bundle's folder, with `/` between parts. */
  readonly path: string;
  readonly text: string;
}

export interface Pattern {
  /** `any` is a `*` that the role's author wrote. A trait `*` in an allow rule is a `literal`. */
  readonly kind: "any" | "literal" | "glob" | "regexp";
  /** For a `literal`, the one value that it matches. An absent field is the literal `""`. */
  readonly text: string;
  matches(value: string): boolean;
}

/** Someone who asks: a name, the standing roles and the traits. */
export interface User {
  readonly name: string;
  readonly roles: readonly string[];
  readonly traits: Traits;
}

export interface Cluster {
  readonly name: string;
  /** Absent: the deployment's own site. */
  readonly site?: string;
  /** A key of `origins` in deploy.yml. */
  readonly origin: string;
  readonly labels: Labels;
  readonly at: Source;
}

export const KUBE_VERBS = [
  "get",
  "list",
  "watch",
  "create",
  "update",
  "patch",
  "delete",
  "deletecollection",
  "exec",
  "portforward",
  "proxy",
] as const;
export type KubeVerb = typeof KUBE_VERBS[number];

/** One `kubernetes_resources` entry in its v8 form, with version defaults and templates applied. */
export interface KubeEntry {
  /** The plural of the URL, or `*`. */
  readonly kind: string;
  readonly group: Pattern;
  readonly namespace: Pattern;
  readonly name: Pattern;
  /** `*`, and a deny without verbs, are spelt out as every verb. An allow without verbs has none. */
  readonly verbs: ReadonlySet<KubeVerb>;
  readonly at: Source;
}

export type TargetKind = "kubernetes" | "node" | "app" | "db" | "windows_desktop";

/** The label map and label expression of one side of a role, for one kind of target and one user. */
export interface LabelSelector {
  /** True when the role says nothing of this kind of target. It then matches nothing. */
  readonly isEmpty: boolean;
  readonly at: Source;
  matches(labels: Labels): boolean;
  /** Why `matches` answers as it does, as a phrase for a trace. */
  explain(labels: Labels): string;
}

/** `allow` or `deny` of a role, with one user's traits filled in. */
export interface Conditions {
  readonly labels: Readonly<Record<TargetKind, LabelSelector>>;
  readonly logins: readonly string[];
  readonly desktopLogins: readonly string[];
  /** Exact names. The wildcard is not among them. */
  readonly kubeUsers: readonly string[];
  /** Whether `kubernetes_users` has the wildcard. In allow, only the role's own text can give it. */
  readonly anyKubeUser: boolean;
  readonly kubeGroups: readonly string[];
  readonly kubeResources: readonly KubeEntry[];
}
