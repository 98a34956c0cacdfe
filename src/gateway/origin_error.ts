import { quote, type Refusal, refuse } from "../kube/status.ts";

/** What users are told. Addresses and the details of certificates go only to the log. */
const FAULTS = {
  unreachable: "its API server cannot be reached",
  certificate:
    "the TLS certificate of its API server is not trusted: check ca_file and url of its origin in deploy.yml",
  timeout: "its API server did not answer in time",
  closed: "its API server closed the connection before the reply was whole",
  malformed: "its API server sent a reply that Postern cannot read",
  credential: "Postern cannot get its own credential for it: check its origin in deploy.yml",
  unauthorized: "its API server refused Postern's own credential: check its origin in deploy.yml",
  unconfigured: "deploy.yml has no origin for it",
  declined: "its API server declined the request",
  cancelled: "the request was cancelled",
} as const;

export class OriginError extends Error {
  override readonly name = "OriginError";
  readonly fault: keyof typeof FAULTS;

  constructor(fault: keyof typeof FAULTS, { cause, detail }: { cause?: unknown; detail?: string } = {}) {
    super(detail ? `${FAULTS[fault]}: ${detail}` : FAULTS[fault], { cause });
    this.fault = fault;
  }

  /** Sorts an error of undici or of a socket. */
  static from(cause: unknown): OriginError {
    if (cause instanceof OriginError) return cause;
    const { code, name, message } = cause as NodeJS.ErrnoException;
    const text = `${code} ${name} ${message}`;
    if (/CERT|certificate|UNABLE_TO_|SELF_SIGNED|UnknownIssuer/i.test(text)) {
      return new OriginError("certificate", { cause });
    }
    if (/HEADERS_TIMEOUT/.test(text)) return new OriginError("timeout", { cause });
    if (/UND_ERR_SOCKET|ECONNRESET|EPIPE|LENGTH_MISMATCH/.test(text)) return new OriginError("closed", { cause });
    return new OriginError(/Parser|OVERFLOW/.test(text) ? "malformed" : "unreachable", { cause });
  }

  /** It never has `Retry-After`: kubectl would repeat a write that may have landed. */
  refusalFor(cluster: string): Refusal {
    return refuse(this.fault === "timeout" ? 504 : 502, `kubernetes cluster ${quote(cluster)}: ${this.message}`);
  }
}
