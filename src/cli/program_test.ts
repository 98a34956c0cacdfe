import assert from "node:assert/strict";
import manifest from "../../deno.json" with { type: "json" };
import { findDenoDir, ROOT, runPostern, runProcess } from "../../tests/support/process.ts";
import { completionScript } from "./completion_script.ts";
import { describeError } from "./errors.ts";
import { buildProgram } from "./program.ts";

const program = await buildProgram();

function* walk(command, path = ["postern"]) {
  yield [command, path.join(" ")];
  for (const child of command.commands) yield* walk(child, [...path, child.name()]);
}

function helpOf(command) {
  let help = "";
  command.configureOutput({ writeOut: (text) => help += text }).outputHelp();
  return help;
}

Deno.test("Every command has a description and an example, whose options exist", () => {
  const commands = [...walk(program)];
  assert.ok(commands.length > 30);
  for (const [command, path] of commands) {
    assert.notEqual(command.description(), "", path);
    const examples = helpOf(command).split(/^Examples?:$/m)[1]?.split("\n").filter((line) => line.includes(path));
    assert.ok(examples?.length > 0, `${path} has no example`);
    const known = [...walk(command)].flatMap(([{ options }]) => options.map(({ long }) => long));
    for (const example of examples) {
      const own = example.slice(example.indexOf(path)).split(/[|)>]/)[0];
      for (const flag of own.match(/(?<= )--[a-z-]+/g) ?? []) assert.ok(known.includes(flag), `${path}: ${flag}`);
    }
  }
});

Deno.test("Every listing has --format", () => {
  const listings = [...walk(program)].filter(([command]) => /^(ls|locks|clusters|audit)$/.test(command.name()));
  assert.ok(listings.length >= 7);
  for (const [command, path] of listings) assert.match(helpOf(command), /--format.*json/s, path);
});

Deno.test("The manual names every command", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/cli.md", import.meta.url));
  for (const command of program.commands) assert.ok(manual.includes(`\`${command.name()}`), command.name());
});

Deno.test("A usage error exits 2, --version exits 0, and no arguments means serve", async () => {
  const misspelt = await runPostern(["bundel"]);
  assert.deepEqual([misspelt.code, misspelt.stdout], [2, ""]);
  assert.match(misspelt.stderr, /^ERROR: unknown command 'bundel'\n.*bundle/);
  assert.partialDeepStrictEqual(await runPostern(["--version"]), { code: 0, stdout: `${manifest.version}\n` });
  const bare = await runPostern([]);
  assert.equal(bare.code, 1);
  assert.match(bare.stderr, /^ERROR: .*deploy\.yml/);
});

Deno.test("A reader that has gone is no error", async () => {
  const script = 'set -o pipefail; "$0" run -A main.ts --version | true';
  const options = { cwd: ROOT, env: { DENO_DIR: findDenoDir() } };
  assert.partialDeepStrictEqual(await runProcess("bash", ["-c", script, Deno.execPath()], options), {
    code: 0,
    stderr: "",
  });
});

Deno.test("describeError() says each problem once, with its place, and as text", () => {
  const problems = [{ file: "a\x1b.yaml", line: 3, field: "spec.x", message: "unknown field" }];
  const expected = "ERROR: Cannot load\n  a\\u001b.yaml:3: spec.x: unknown field";
  for (const message of ["Cannot load", "Cannot load\n  a\x1b.yaml:3: spec.x: unknown field"]) {
    assert.equal(describeError(Object.assign(new Error(message), { problems })), expected);
  }
});

Deno.test("Completion in bash offers commands, options and their choices", async () => {
  const offer = async (...words) => {
    const ask = 'COMP_WORDS=(postern "$@"); COMP_CWORD=$#; _postern; echo "${COMPREPLY[*]}"';
    const { stdout } = await runProcess("bash", ["-s", "--", ...words], {
      stdin: completionScript(program, "bash") + ask,
    });
    return stdout.trim();
  };
  assert.equal(await offer("bun"), "bundle");
  assert.equal(await offer("bundle", "r"), "rollback");
  assert.equal(await offer("bundle", "push", "--force", "--dr"), "--dry-run");
  assert.equal(await offer("locks", "--format", ""), "text json");
  assert.equal(await offer("locks", "--format", "=", "j"), "json");
  assert.equal(await offer("bundle", "push", "poli"), "");
});
