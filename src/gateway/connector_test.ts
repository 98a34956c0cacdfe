import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { findDenoDir, ROOT, runProcess } from "../../tests/support/process.ts";

const ATTEMPTS = 300;

if (Deno.args[0] === "--measure") {
  const { connectorFor } = await import("./connector.ts");
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const address = { protocol: "https:", hostname: "127.0.0.1", port: listener.addr.port };
  listener.close();
  const connect = connectorFor({}, { allowH2: false });
  const heapAfterAttempts = async () => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) await new Promise((resolve) => connect(address, resolve));
    // undici lets go of its timers within a second.
    await new Promise((resolve) => setTimeout(resolve, 1200));
    globalThis.gc();
    return Deno.memoryUsage().heapUsed;
  };
  const before = await heapAfterAttempts();
  console.log(`${(await heapAfterAttempts() - before) / ATTEMPTS}`);
}

Deno.test("connectorFor() keeps nothing of a connection that was refused", async () => {
  const args = ["run", "-A", "--v8-flags=--expose-gc", fileURLToPath(import.meta.url), "--measure"];
  const { stdout, stderr } = await runProcess(Deno.execPath(), args, { cwd: ROOT, env: { DENO_DIR: findDenoDir() } });
  assert.ok(parseFloat(stdout) < 3000, `bytes kept of each: ${stdout}${stderr}`);
});
