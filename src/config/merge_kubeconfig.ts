import { type Document, isMap, isSeq, parse, parseDocument, type YAMLMap, YAMLSeq } from "yaml";
import { formatKubeconfig, type KubeconfigData } from "./build_kubeconfig.ts";

export interface MergeOptions {
  readonly gatewayUrl: string;
  /** The texts of the other files in `KUBECONFIG`, whose names are taken too. */
  readonly others?: readonly string[];
  /** `set`: use the addition's. `ours`: only if the current one is not this gateway's. `keep`: only if there is none. */
  readonly currentContext: "set" | "ours" | "keep";
}

export interface Merged {
  readonly text: string;
  /** The names that the addition's contexts ended up with, in their order. */
  readonly contexts: readonly string[];
  readonly currentContext: string | undefined;
  readonly previousContext: string | undefined;
}

type Section = "clusters" | "contexts" | "users";
const SECTIONS: readonly Section[] = ["clusters", "contexts", "users"];

/** Adds one gateway's entries to a kubeconfig's text. Every other entry, field and comment stays as it is. */
export function mergeKubeconfig(text: string, addition: KubeconfigData, options: MergeOptions): Merged {
  const document = read(text);
  const named = withFreeNames(addition, [document, ...(options.others ?? []).map(read)], options.gatewayUrl);
  const added = read(formatKubeconfig(named));
  for (const key of ["apiVersion", "kind"]) if (!document.has(key)) document.set(key, added.get(key, true));
  for (const section of SECTIONS) for (const entry of entriesOf(added, section)) put(document, section, entry);

  const previousContext = textOf(document.get("current-context"));
  const isOurs = find(document, "contexts", previousContext)?.getIn(["context", "user"]) === addition.users[0].name;
  const isKept = previousContext !== undefined && { set: false, ours: isOurs, keep: true }[options.currentContext];
  if (!isKept && added.has("current-context")) document.set("current-context", added.get("current-context", true));

  const yaml = document.toString({
    lineWidth: 0,
    indentSeq: /^ +- (name|cluster|context):/m.test(text) && !/^- /m.test(text),
  });
  const merged = /^\s*\{\s*"/.test(text) ? `${JSON.stringify(parse(yaml), null, 2)}\n` : yaml;
  return {
    text: text.includes("\r\n") ? merged.replaceAll("\n", "\r\n") : merged,
    contexts: named.contexts.map(({ name }) => name),
    currentContext: textOf(document.get("current-context")),
    previousContext,
  };
}

/** Whether writing `replacement` over this text would lose nothing but the same gateway's entries. */
export function holdsOnlyOurs(text: string, replacement: KubeconfigData): boolean {
  try {
    const document = read(text);
    if (!document.has("users")) return text.trim() === "";
    const gateways = new Set(replacement.clusters.map(({ cluster }) => gatewayOf(cluster.server)));
    return entriesOf(document, "users").every((entry) => entry.get("name") === replacement.users[0].name) &&
      entriesOf(document, "clusters").every((entry) =>
        gateways.has(gatewayOf(String(entry.getIn(["cluster", "server"]))))
      );
  } catch {
    return false;
  }
}

function gatewayOf(server: string): string {
  return server.split("/v1/teleport/")[0];
}

/** With the failsafe schema every scalar is text, so none is rewritten in another notation. */
function read(text: string): Document {
  const document: Document = parseDocument(text.replaceAll("\r\n", "\n"), { schema: "failsafe", logLevel: "error" });
  const [error] = document.errors;
  if (error) throw new Error(`it is not one valid YAML document (line ${error.linePos?.[0].line})`);
  if (isEmpty(document.toJS())) document.contents = document.createNode({});
  if (!isMap(document.contents)) throw new Error("it is not a kubeconfig");
  for (const section of SECTIONS) {
    if (!isSeq(document.get(section)) && !isEmpty(document.get(section))) {
      throw new Error(`its "${section}" is not a list`);
    }
  }
  return document;
}

/** A name that already stands for something else gets the gateway's host after it. */
function withFreeNames(addition: KubeconfigData, documents: readonly Document[], gatewayUrl: string): KubeconfigData {
  const user = addition.users[0].name;
  const isFree = (name: string, server: string): boolean =>
    documents.every((document) => {
      const cluster = find(document, "clusters", name);
      const context = find(document, "contexts", name);
      const isSameCluster = !cluster || cluster.getIn(["cluster", "server"]) === server;
      return isSameCluster && (!context || context.getIn(["context", "user"]) === user);
    });
  const names = new Map(addition.clusters.map(({ name, cluster }) => {
    let free = name;
    for (let tries = 1; !isFree(free, cluster.server); tries++) {
      free = `${name}@${new URL(gatewayUrl).host}${tries > 1 ? `-${tries}` : ""}`;
    }
    return [name, free];
  }));
  const current = addition["current-context"];
  return {
    ...addition,
    clusters: addition.clusters.map((entry) => ({ ...entry, name: names.get(entry.name)! })),
    contexts: addition.contexts.map(({ name, context }) => ({
      name: names.get(name)!,
      context: { ...context, cluster: names.get(name)! },
    })),
    "current-context": current && names.get(current),
  };
}

function put(document: Document, section: Section, entry: YAMLMap): void {
  if (entriesOf(document, section).length === 0) document.set(section, new YAMLSeq());
  const existing = find(document, section, textOf(entry.get("name")));
  if (!existing) return (document.get(section) as YAMLSeq).add(entry);
  const key = section.slice(0, -1);
  const body = existing.get(key);
  if (section === "users" || !isMap(body)) return existing.set(key, entry.get(key));
  // A namespace or a proxy that the user has set stays. The old CA goes, as kubectl takes only one.
  for (const old of ["certificate-authority", "certificate-authority-data", "insecure-skip-tls-verify"]) {
    body.delete(old);
  }
  for (const { key: field, value } of (entry.get(key) as YAMLMap).items) body.set(field, value);
}

function entriesOf(document: Document, section: Section): YAMLMap[] {
  const list = document.get(section);
  return isSeq(list) ? list.items.filter(isMap) : [];
}

function find(document: Document, section: Section, name: string | undefined): YAMLMap | undefined {
  return entriesOf(document, section).find((entry) => name !== undefined && entry.get("name") === name);
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === "" || value === "null" || value === "~";
}

function textOf(value: unknown): string | undefined {
  return isEmpty(value) ? undefined : String(value);
}
