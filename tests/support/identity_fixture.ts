import { stringify } from "yaml";
import { parseDeployment } from "../../src/config/load_deployment.ts";
import { createLog } from "../../src/config/log.ts";
import { createAuthenticator } from "../../src/identity/authenticator.ts";
import { createSigner } from "../../src/identity/signer.ts";
import { generateKeys } from "../../src/identity/signing_key.ts";

export const START = Date.parse("2030-01-01T00:00:00Z");

/** An authenticator and a signer for these `issuers` of deploy.yml, on a clock (`now`) and `keys` that a test sets. */
export async function identityFixture(issuers = [], { publicUrl = "https://gateway.example", cacheSize } = {}) {
  const state = { now: START, keys: await generateKeys(START), logs: [] };
  const shared = { keys: () => state.keys, now: () => state.now };
  const authenticator = createAuthenticator({
    ...shared,
    cacheSize,
    issuers: parseDeployment(stringify({ issuers }), "/nowhere/deploy.yml", { env: {} }).issuers,
    log: createLog({ write: (line) => state.logs.push(JSON.parse(line)) }),
  });
  return Object.assign(state, {
    authenticator,
    signer: createSigner({ ...shared, site: "main", publicUrl }),
    /** The usual claims of a token from this issuer, issued now and good for a week. */
    claims(iss, more) {
      const iat = state.now / 1000;
      return { iss, aud: "postern", sub: "ana", iat, exp: iat + 7 * 86_400, ...more };
    },
    [Symbol.dispose]: () => authenticator.close(),
  });
}
