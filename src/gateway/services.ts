import type { Deployment } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import type { Authenticator } from "../identity/authenticator.ts";
import type { Signer } from "../identity/signer.ts";
import type { Store } from "../store/store.ts";

/** What the gateway is built from. */
export interface Services {
  readonly deployment: Deployment;
  readonly store: Store;
  readonly authenticator: Authenticator;
  readonly signer: Signer;
  readonly log: Log;
}
