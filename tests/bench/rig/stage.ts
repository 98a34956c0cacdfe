import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { newCertificate } from "../../support/certificates.ts";
import { createIssuer } from "../../support/issuer.ts";
import { userAt, USERS, USUAL_SIZE } from "./workload.ts";

/** A temporary folder with a certificate and every user's request. What is given to `use` ends with it. */
export async function createStage({ users = USERS, size = USUAL_SIZE } = {}) {
  const parts = new AsyncDisposableStack();
  const dir = await Deno.makeTempDir({ prefix: "postern-bench-" });
  parts.defer(() => Deno.remove(dir, { recursive: true }));
  const path = (name) => join(dir, name);
  const write = (name, text) => (writeFileSync(path(name), text), path(name));

  const certificate = await newCertificate();
  for (const [name, pem] of Object.entries(certificate)) write(`${name}.pem`, pem);
  const issuer = await createIssuer();
  const requests = [];
  async function renewTokens() {
    for (let index = 0; index < users; index++) {
      const { name, groups, path } = userAt(index, size);
      requests[index] = { path, token: await issuer.token({ sub: name, email: name, email_verified: true, groups }) };
    }
    write("requests.txt", requests.map(({ path, token }) => `${path} ${token}\n`).join(""));
  }
  await renewTokens();

  return {
    path,
    write,
    certificate,
    issuer,
    requests,
    renewTokens,
    use: (part) => parts.use(part),
    [Symbol.asyncDispose]: () => parts.disposeAsync(),
  };
}
