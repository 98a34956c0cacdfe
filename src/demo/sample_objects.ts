export interface KubeObject {
  readonly kind: string;
  readonly apiVersion: "v1";
  readonly metadata: {
    readonly name: string;
    readonly namespace?: string;
    readonly uid: string;
    readonly resourceVersion: string;
    readonly creationTimestamp: string;
    readonly labels: Readonly<Record<string, string>>;
    readonly annotations: Readonly<Record<string, string>>;
  };
  readonly spec?: object;
  readonly status?: { readonly phase: string; readonly [field: string]: unknown };
  readonly type?: string;
  readonly data?: Readonly<Record<string, string>>;
}

export interface Change {
  readonly type: "ADDED" | "DELETED";
  readonly object: KubeObject;
}

/** The pods of each namespace. The starter policies give their developer `payments`. */
const PODS: Readonly<Record<string, readonly string[]>> = {
  billing: ["invoices-0", "ledger-0"],
  default: [],
  "kube-system": ["coredns-0"],
  payments: ["api-0", "api-1", "worker-0"],
};
const NOTE = { "postern/demo": "A stand-in made by postern demo. Nothing runs here." };

/** The objects of one stand-in cluster. */
export class SampleObjects {
  readonly watchers = new Set<(change: Change) => void>();
  readonly #objects: KubeObject[] = [];
  #version = 0;

  constructor() {
    for (const [namespace, pods] of Object.entries(PODS)) {
      const metadata = this.#metadata(namespace, undefined, { "kubernetes.io/metadata.name": namespace });
      this.#objects.push({ kind: "Namespace", apiVersion: "v1", metadata, status: { phase: "Active" } });
      for (const name of pods) this.#objects.push(this.#pod(name, namespace));
      if (pods.length > 0) this.#objects.push(this.#secret(namespace));
    }
  }

  get resourceVersion(): string {
    return String(this.#version);
  }

  filter(matches: (object: KubeObject) => boolean): KubeObject[] {
    return this.#objects.filter(matches);
  }

  /** Deletes a pod and makes another of the same name, as a StatefulSet would, so that the demo never runs out. */
  replacePod(pod: KubeObject): void {
    const successor = this.#pod(pod.metadata.name, pod.metadata.namespace);
    this.#objects[this.#objects.indexOf(pod)] = successor;
    for (const tell of this.watchers) {
      tell({ type: "DELETED", object: pod });
      tell({ type: "ADDED", object: successor });
    }
  }

  #pod(name: string, namespace: string | undefined): KubeObject {
    const app = name.replace(/-\d+$/, "");
    const metadata = this.#metadata(name, namespace, { app });
    const container = { name: app, image: `example.com/${app}:1.0` };
    const startedAt = metadata.creationTimestamp;
    return {
      kind: "Pod",
      apiVersion: "v1",
      metadata,
      spec: { nodeName: "stand-in", containers: [container] },
      status: {
        phase: "Running",
        startTime: startedAt,
        conditions: [{ type: "Ready", status: "True" }],
        containerStatuses: [{ ...container, ready: true, restartCount: 0, state: { running: { startedAt } } }],
      },
    };
  }

  #secret(namespace: string): KubeObject {
    const metadata = this.#metadata("database", namespace, {});
    return { kind: "Secret", apiVersion: "v1", metadata, type: "Opaque", data: { password: btoa("only a sample") } };
  }

  #metadata(name: string, namespace: string | undefined, labels: Record<string, string>): KubeObject["metadata"] {
    return {
      name,
      namespace,
      uid: crypto.randomUUID(),
      resourceVersion: String(++this.#version),
      creationTimestamp: new Date().toISOString().replace(/\.\d+/, ""),
      labels,
      annotations: NOTE,
    };
  }
}
