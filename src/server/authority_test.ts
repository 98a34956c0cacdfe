import assert from "node:assert/strict";
import * as authority from "./authority.ts";
import { SubjectAlternativeNameExtension, X509Certificate } from "@peculiar/x509";

Deno.test("issueCertificate() names each address as it was meant, however it is written", async () => {
  const hosts = ["gateway.example.com", "127.0.0.1", "::1", "::ffff:192.0.2.1"];
  const { cert } = await authority.issueCertificate(await authority.createAuthority(Date.now()), hosts, Date.now());
  const { names } = new X509Certificate(cert).getExtension(SubjectAlternativeNameExtension);
  assert.deepEqual(names.items.map(({ value }) => value), [...hosts.slice(0, 3), "::ffff:c000:201"]);
});
