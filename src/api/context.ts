import type { Deployment } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Authenticator } from "../identity/authenticator.ts";
import type { Signer } from "../identity/signer.ts";
import type { Store } from "../store/store.ts";

/** What every API operation and console page works with. There is one for each running server. */
export interface ApiContext {
  readonly deployment: Deployment;
  readonly store: Store;
  readonly gateway: Gateway;
  readonly signer: Signer;
  readonly authenticator: Authenticator;
  readonly log: Log;
  /** Where clients reach this gateway, with the real port and no trailing slash. */
  readonly publicUrl: string;
  /** The PEM certificate that clients must trust, when Postern is its own authority. */
  readonly caCertificate: string | undefined;
  /** Aborted when the server begins to stop. Streams and background work end on it. */
  readonly stopping: AbortSignal;
  /** Counts one write by this user. Gives 0, or the milliseconds to wait when they are over the limit. */
  chargeWrite(user: string): number;
}
