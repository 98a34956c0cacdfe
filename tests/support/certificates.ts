import { createAuthority, issueCertificate } from "../../src/server/authority.ts";

/** `{ca, cert, key}` in PEM, from a new authority. */
export async function newCertificate(hosts = ["127.0.0.1", "localhost"]) {
  const authority = await createAuthority(Date.now());
  return { ca: authority.cert, ...await issueCertificate(authority, hosts, Date.now()) };
}
