/** The property tests of every parser, with `SOAK_TIMES` as many cases and the seed `SOAK_SEED`. */

import assert from "node:assert/strict";
import { join } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import { findDenoDir, ROOT, startProcess } from "../support/process.ts";
import { note } from "./promises.ts";

const TIMES = Deno.env.get("SOAK_TIMES") ?? "100";
const SEED = Deno.env.get("SOAK_SEED") ?? "1";

const PARSERS = {
  "paths": ["kube/route", "kube/request_info", "kube/resource_id"],
  "patterns": ["policy/pattern"],
  "expressions": ["policy/expression"],
  "templates": ["policy/template"],
  "YAML and bundles": ["policy/yaml_source", "policy/bundle"],
  "list and watch filters": ["kube/list_filter", "kube/watch_filter"],
  "protobuf, JSON and YAML bodies": ["kube/body_name", "kube/body_protobuf", "kube/access_review"],
  "WebSocket and SPDY frames": ["kube/websocket_frames", "gateway/activity"],
  "archives": ["api/admin/archive"],
  "tokens and forwarded addresses": ["identity/authenticator", "server/client_address"],
};

export default async function () {
  const imports = {
    ...manifest.imports,
    "fast-check": import.meta.resolve("./more_cases.ts"),
    "fast-check/original": manifest.imports["fast-check"],
  };
  const importMap = `data:application/json,${encodeURIComponent(JSON.stringify({ imports }))}`;
  const env = { DENO_DIR: findDenoDir(), SOAK_TIMES: TIMES, SOAK_SEED: SEED };
  // A copy, since Deno would write the other import map into it.
  const lock = await Deno.makeTempFile({ suffix: ".lock" });
  addEventListener("unload", () => Deno.removeSync(lock));
  await Deno.copyFile(join(ROOT, "deno.lock"), lock);
  for (const [parser, modules] of Object.entries(PARSERS)) {
    const files = modules.map((name) => join("src", `${name}_test.ts`));
    const args = ["test", "-A", "--no-check", `--lock=${lock}`, "--import-map", importMap, ...files];
    const tests = startProcess(Deno.execPath(), args, { cwd: ROOT, env });
    // A parser that hangs meets the run's time limit.
    addEventListener("unload", () => tests.kill("SIGKILL"));
    const { code, stdout, stderr } = await tests.exited;
    const cases = [...stdout.matchAll(/^cases: (\d+)$/gm)].reduce((sum, [, count]) => sum + Number(count), 0);
    if (code === 0) {
      assert.ok(cases > 0, `No property of ${parser} was run`);
      note(parser, cases, "cases");
    } else {
      console.log(`  BROKEN ${parser}\n${stdout.split(" ERRORS ").at(-1)}${stderr}`);
      Deno.exitCode = 1;
    }
  }
}
