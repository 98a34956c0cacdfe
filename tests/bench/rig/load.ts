/** Sends every user's request, over and over, to one side. */

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { request } from "../../support/client.ts";
import { CORES, cpuTime, runOn } from "./programs.ts";
import { inTurns, median, rounded } from "./rounds.ts";
import { h2Client, need } from "./tools.ts";
import { podJson, podPath } from "./workload.ts";

const SECONDS = Number(Deno.env.get("BENCH_SECONDS") ?? 2);
const LEAD_IN = Number(Deno.env.get("BENCH_LEAD_IN") ?? 4);
const CONNECTIONS = 32;
/** Enough for every token to be verified, and for the compiler to settle. */
const WARM_UP_REQUESTS = 40_000;
const WRK_SCRIPT = fileURLToPath(new URL("requests.lua", import.meta.url));

/** Every side must return the pod, and those that check must refuse the same requests. */
export async function checkAnswers(stage, side) {
  const get = (path, token) =>
    request(`https://127.0.0.1:${side.port}`, "GET", path, { ca: stage.certificate.ca, token });
  for (const { path, token } of stage.requests.slice(0, 20)) {
    const { status, text } = await get(path, token);
    assert.ok(status === 200 && text === podJson(), `${side.name} answered ${status}: ${text.slice(0, 300)}`);
  }
  if (!side.checks) return;
  const [{ path, token }, other] = stage.requests;
  const refused = {
    "another team's pod": await get(podPath("cluster-0", "team-2-web"), token),
    "a cluster with other labels": await get(podPath("cluster-1", "team-0-web"), token),
    "a secret": await get(path.replace("/pods/", "/secrets/"), token),
    "a wrong signature": await get(path, token.replace(/[^.]+$/, other.token.split(".")[2])),
  };
  for (const [what, { status }] of Object.entries(refused)) {
    assert.ok(status === 401 || status === 403, `${side.name} answered ${status} for ${what}`);
  }
}

/** Gives `requests`, `seconds`, `cpu` in microseconds and, for HTTP/1.1, `p50` and `p99` in microseconds. */
export async function load(stage, side, options = {}) {
  const { protocol = "HTTP/1.1", connections = CONNECTIONS, seconds = SECONDS, reconnect = false } = options;
  const [address, file] = [`127.0.0.1:${side.port}`, stage.path("requests.txt")];
  const [command, ...args] = protocol === "h2"
    ? [h2Client(), address, stage.path("ca.pem"), file, `${connections}`, `${seconds}`]
    : [
      need("wrk"),
      "-t1",
      `-c${connections}`,
      `-d${seconds}`,
      "--timeout=30",
      "-s",
      WRK_SCRIPT,
      `https://${address}`,
      file,
    ];
  if (reconnect) args.push("close");
  const used = () => side.programs.reduce((sum, program) => sum + cpuTime(program), 0);
  const before = used();
  const result = JSON.parse((await runOn(CORES.load, command, args)).trim().split("\n").at(-1));
  assert.equal(result.failures, 0, `${side.name} failed ${result.failures} requests`);
  return { ...result, cpu: used() - before };
}

/** Each run starts at the first user, so they are few and long. */
export async function warmUp(stage, side, options) {
  let left = side.isCompiled ? stage.requests.length : WARM_UP_REQUESTS;
  for (const seconds of side.isCompiled ? [1, 4, 16] : [8, 4, 8, 16, 32]) {
    left -= (await load(stage, side, { ...options, seconds })).requests;
    if (left <= 0) return;
  }
  console.error(`${side.name} is not warm, since the machine is too busy: do not trust its figures`);
}

/** A Deno process is slow for some seconds after it has waited for its turn, so it is timed after a lead-in. */
export async function steadyLoad(stage, side, options = {}) {
  if (!side.isCompiled && LEAD_IN > 0) await load(stage, side, { protocol: options.protocol, seconds: LEAD_IN });
  return await load(stage, side, options);
}

/** Requests per CPU second, by the side's name, and the rows of a table. */
export async function compareThroughput(stage, sides, options) {
  for (const side of sides) await warmUp(stage, side, options);
  const results = await inTurns(sides, (side) => steadyLoad(stage, side, options));
  const rates = {};
  const rows = {};
  for (const [name, rounds] of Object.entries(results)) {
    const each = rounds.map(({ requests, cpu }) => requests / cpu * 1e6);
    rates[name] = median(each);
    rows[name] = {
      "requests per CPU second": rounded(rates[name]),
      "lowest": rounded(Math.min(...each)),
      "highest": rounded(Math.max(...each)),
      "CPU µs per request": rounded(1e6 / rates[name]),
      "requests per second": rounded(median(rounds.map(({ requests, seconds }) => requests / seconds))),
    };
  }
  return { rates, rows };
}
