import { failure, streamOfLines } from "./answers.ts";
import { type Kind, tableOf } from "./kinds.ts";
import type { Change, KubeObject, SampleObjects } from "./sample_objects.ts";

type Test = (object: KubeObject) => boolean;

export interface Reading {
  readonly request: Request;
  readonly kind: Kind;
  readonly namespace: string | undefined;
}

/** One object, as itself or as the Table that was asked for. */
export function present({ request, kind }: Reading, object: KubeObject): object {
  return wantsTable(request) ? tableOf(kind, [object], includeObject(request)) : object;
}

export function listOrWatch(objects: SampleObjects, reading: Reading): Response {
  const { request, kind, namespace } = reading;
  const query = new URL(request.url).searchParams;
  const tests = [
    ...selector(query.get("labelSelector"), ({ metadata }, key) => metadata.labels[key]),
    ...selector(query.get("fieldSelector"), fieldOf),
  ];
  if (tests.includes(undefined)) return failure(400, "the demo's stand-in knows only = and != in selectors");
  const matches: Test = (object) =>
    object.kind === kind.kind && (namespace === undefined || object.metadata.namespace === namespace) &&
    tests.every((test) => test!(object));
  const items = objects.filter(matches);

  if (!["true", "1"].includes(query.get("watch") ?? "")) {
    const list = wantsTable(request)
      ? tableOf(kind, items, includeObject(request))
      : { kind: `${kind.kind}List`, apiVersion: "v1", items };
    return Response.json({ ...list, metadata: { resourceVersion: objects.resourceVersion } });
  }
  const since = Number(query.get("resourceVersion"));
  const show = wantsTable(request) ? tablePresenter(kind, includeObject(request)) : (object: KubeObject) => object;
  return streamOfLines("application/json", (send) => {
    const tell = ({ type, object }: Change) => {
      if (matches(object)) send(JSON.stringify({ type, object: show(object) }));
    };
    for (const object of items) if (Number(object.metadata.resourceVersion) > since) tell({ type: "ADDED", object });
    objects.watchers.add(tell);
    return () => objects.watchers.delete(tell);
  });
}

function tablePresenter(kind: Kind, include: string | undefined): (object: KubeObject) => object {
  return (object) => ({
    ...tableOf(kind, [object], include),
    metadata: { resourceVersion: object.metadata.resourceVersion },
  });
}

function wantsTable(request: Request): boolean {
  return /^[^,]*;as=Table\b/.test(request.headers.get("accept") ?? "");
}

function includeObject(request: Request): string | undefined {
  return new URL(request.url).searchParams.get("includeObject") ?? undefined;
}

function fieldOf({ metadata, status }: KubeObject, field: string): string | undefined {
  const { name, namespace } = metadata;
  return new Map([["metadata.name", name], ["metadata.namespace", namespace], ["status.phase", status?.phase]])
    .get(field);
}

/** A test for each term, or undefined for a term of another form. */
function selector(
  text: string | null,
  valueOf: (object: KubeObject, key: string) => string | undefined,
): (Test | undefined)[] {
  return (text ? text.split(",") : []).map((term) => {
    const [, key, operator, value] = /^([^=!]+)(!=|==?)(.*)$/.exec(term) ?? [];
    return key === undefined ? undefined : (object) => (valueOf(object, key) === value) !== (operator === "!=");
  });
}
