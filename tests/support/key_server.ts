import { exportJWK, generateKeyPair, SignJWT } from "jose";

/** A key pair that mints tokens. A claim or header set to `undefined` is left out. */
export async function newIssuerKey(kid, alg = "ES256") {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  return {
    jwk: { ...await exportJWK(publicKey), kid, use: "sig" },
    sign: (claims, header) => new SignJWT(claims).setProtectedHeader({ alg, kid, ...header }).sign(privateKey),
  };
}

/** An issuer on loopback that serves only discovery and `keys`. Set `fault` to a function to answer in their place. */
export function startKeyServer(keys) {
  const state = { keys, fault: undefined, requests: 0 };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: () => {} }, (request) => {
    const isDiscovery = request.url.endsWith("/.well-known/openid-configuration");
    if (isDiscovery) state.requests++;
    if (state.fault) return state.fault(request);
    if (isDiscovery) return Response.json({ issuer: state.url, jwks_uri: `${state.url}/keys` });
    return Response.json({ keys: state.keys.map((key) => key.jwk) });
  });
  return Object.assign(state, {
    url: `http://127.0.0.1:${server.addr.port}`,
    [Symbol.asyncDispose]: () => server.shutdown(),
  });
}
