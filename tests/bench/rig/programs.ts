/** Programs on one core each, and what Linux says that they use. */

import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { findDenoDir, ROOT, runProcess, startProcess } from "../../support/process.ts";
import { waitFor } from "../../support/wait.ts";
import { need } from "./tools.ts";

const MICROSECONDS_PER_TICK = 10_000;

const allowed = status("self", "Cpus_allowed_list").split(",").flatMap((range) => {
  const [first, last = first] = range.split("-").map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});

/** What is measured has one core, and the load and the origin share another. */
export const CORES = { measured: `${allowed.at(-1)}`, load: `${allowed[0]}`, all: allowed.join() };

export function startOn(cores, command, args, options) {
  return startProcess(need("taskset"), ["-c", cores, command, ...args], options);
}

/** Gives what the program printed. */
export async function runOn(cores, command, args, options) {
  const { code, stdout, stderr } = await runProcess(need("taskset"), ["-c", cores, command, ...args], options);
  if (code !== 0) throw new Error(`Failed: ${command} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** Runs a script on the measured core, and gives what it printed. */
export function runDeno(script, args, { config = join(ROOT, "deno.json") } = {}) {
  // Deno may have packages to fetch, so it keeps the caller's settings.
  const options = { env: { ...Deno.env.toObject(), DENO_DIR: findDenoDir() } };
  return runOn(CORES.measured, Deno.execPath(), ["run", "-A", "--config", config, script, ...args], options);
}

/** In microseconds: every thread, in user and in kernel mode. */
export function cpuTime({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) * MICROSECONDS_PER_TICK;
}

export function residentMegabytes({ pid }) {
  return parseInt(status(pid, "VmRSS")) * 1024 / 1e6;
}

export async function listening(program, port) {
  await waitFor(() => {
    if (program.hasExited) throw new Error(`Exited before it listened:\n${program.stdout}${program.stderr}`);
    return new Promise((resolve) => {
      const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy())).on("error", () => resolve(false));
    });
  }, `port ${port}`);
  return program;
}

function status(pid, field) {
  return readFileSync(`/proc/${pid}/status`, "utf8").match(new RegExp(`^${field}:\\s*(.*)`, "m"))[1];
}
