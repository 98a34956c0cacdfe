import { Readable } from "node:stream";
import type { Origin } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import { openCredential, type OriginCredential } from "../config/origin_credentials.ts";
import type { Signer } from "../identity/signer.ts";
import type { Principals } from "../kube/principals.ts";
import { clusterPath } from "../kube/route.ts";
import { ConnectionPool } from "./connection_pool.ts";
import type { HeaderLines } from "./exchange.ts";
import { OriginError } from "./origin_error.ts";
import { type OriginHandler, OriginRequest } from "./origin_request.ts";
import { toHeaderValue } from "./request_headers.ts";
import type { OriginHeaders } from "./response_headers.ts";

/** A request that has been allowed. */
export interface Outgoing {
  readonly site: string;
  readonly cluster: string;
  readonly method: string;
  /** Without the cluster's prefix. */
  readonly target: string;
  /** Free of credentials and impersonation. */
  readonly headers: HeaderLines;
  readonly principals: Principals;
  readonly body?: Readable | Uint8Array;
  readonly upgrade?: string;
  readonly clientAddress?: string;
  readonly auditId?: string;
  /** A watch or a followed log is never timed out. */
  readonly isStream?: boolean;
}

export interface OriginResponse {
  readonly status: number;
  readonly headers: OriginHeaders;
  /** Read it to its end, or destroy it. */
  readonly body: Readable;
}

/** Reaches one origin of deploy.yml as the decided Kubernetes user. */
export class OriginLink {
  readonly name: string;
  readonly #origin: Origin;
  readonly #signer: Signer;
  readonly #credential: ReturnType<typeof openCredential>;
  readonly #url: URL;
  readonly #basePath: string;
  #pooled?: { readonly tls: OriginCredential["tls"]; readonly pool: ConnectionPool };

  constructor(origin: Origin, { signer, log }: { signer: Signer; log: Log }) {
    this.name = origin.name;
    this.#origin = origin;
    this.#signer = signer;
    this.#credential = openCredential(origin, log);
    this.#url = new URL(origin.url);
    this.#basePath = this.#url.pathname.replace(/\/$/, "");
  }

  send(outgoing: Outgoing, handler: OriginHandler): OriginRequest {
    const request = new OriginRequest(handler);
    const failLater = (cause: unknown): void =>
      queueMicrotask(() => request.fail(new OriginError("credential", { cause })));
    try {
      const { user, groups } = outgoing.principals;
      const credential = this.#credential.current();
      const assertion = this.#origin.assertion && this.#signer.assertion(this.#origin.assertion.audience, user, groups);
      if (credential instanceof Promise || assertion instanceof Promise) {
        Promise.all([credential, assertion]).then((ready) => this.#start(request, outgoing, ...ready)).catch(failLater);
      } else this.#start(request, outgoing, credential, assertion);
    } catch (error) {
      failLater(error);
    }
    return request;
  }

  /** `send` for those who read the response. Rejects with `OriginError`, and the body fails with one. */
  fetch(outgoing: Outgoing, signal?: AbortSignal): Promise<OriginResponse> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => request.fail(new OriginError("cancelled"));
      const body: Readable = new Readable({
        read: () => request.resume(),
        destroy(error, done): void {
          signal?.removeEventListener("abort", abort);
          request.abort();
          done(error);
        },
      }).on("error", () => {});
      const request = this.send(outgoing, {
        onHead: (status, headers) => resolve({ status, headers, body }),
        onData: (chunk) => void (body.push(chunk) || request.pause()),
        onEnd: () => void body.push(null),
        onError(cause): void {
          const error = OriginError.from(cause);
          reject(error);
          body.destroy(error);
        },
      });
      signal?.addEventListener("abort", abort);
    });
  }

  /** Tells the credential's source that the origin answered 401, so that it gets a new one. */
  credentialRefused(): OriginError {
    this.#credential.refused();
    return new OriginError("unauthorized");
  }

  close(): void {
    this.#pooled?.pool.close();
  }

  #start(request: OriginRequest, outgoing: Outgoing, credential: OriginCredential, assertion?: string): void {
    const { method, target, principals, body, upgrade } = outgoing;
    const headers = outgoing.headers.slice();
    if (outgoing.clientAddress) headers.push("x-forwarded-for", outgoing.clientAddress);
    if (outgoing.auditId) headers.push("audit-id", outgoing.auditId);
    if (assertion !== undefined) headers.push("authorization", `Bearer ${assertion}`);
    else {
      if (credential.authorization) headers.push("authorization", credential.authorization);
      // Without a user, the request would run as Postern itself. The API server does not split groups on commas.
      headers.push("impersonate-user", toHeaderValue(principals.user));
      for (const group of principals.groups) headers.push("impersonate-group", toHeaderValue(group));
    }
    if (this.#pooled?.tls !== credential.tls) {
      this.close();
      this.#pooled = { tls: credential.tls, pool: new ConnectionPool(this.#url.origin, credential.tls) };
    }
    const prefix = this.#origin.kind === "proxy" ? clusterPath(outgoing.site, outgoing.cluster) : "";
    const path = this.#basePath + prefix + target;
    const headersTimeout = outgoing.isStream && !upgrade ? 0 : undefined;
    request.start(this.#pooled.pool, { method, path, headers, body, upgrade, headersTimeout });
  }
}
