import { exportJWK, generateKeyPair, SignJWT } from "jose";

/** An identity provider that is only a key: list it with `jwks_file`, and mint whatever tokens a test needs. */
export async function createIssuer(
  { name = "test", url = `https://${name}.issuer.example`, audience = "postern" } = {},
) {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const header = { alg: "ES256", kid: crypto.randomUUID() };
  return {
    name,
    url,
    audience,
    jwks: { keys: [{ ...await exportJWK(publicKey), ...header, use: "sig" }] },
    /** Valid for an hour unless the claims say otherwise. A claim set to `undefined` is left out. */
    token(claims = {}) {
      const now = Math.floor(Date.now() / 1000);
      const usual = { iss: url, aud: audience, iat: now, exp: now + 3600, jti: crypto.randomUUID() };
      return new SignJWT({ ...usual, ...claims }).setProtectedHeader(header).sign(privateKey);
    },
  };
}
