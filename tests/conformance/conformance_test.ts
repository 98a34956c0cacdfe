import assert from "node:assert/strict";
import { runPolicyTests } from "../../src/analysis/policy_tests.ts";
import { loadBundle } from "../../src/policy/bundle.ts";
import { BundleError } from "../../src/policy/problem.ts";

function filesOf(folder) {
  const url = new URL(`${folder}/`, import.meta.url);
  const names = [...Deno.readDirSync(url)].map((entry) => entry.name).sort();
  assert.ok(names.length > 0, `${folder}/ has no cases`);
  return names.map((path) => ({ path, text: Deno.readTextFileSync(new URL(path, url)) }));
}

for (const file of filesOf("valid")) {
  Deno.test(`every case of valid/${file.path} passes`, () => {
    const { cases } = runPolicyTests(loadBundle([file]));
    const failures = cases.filter(({ ok }) => !ok).map(({ line, name, message }) =>
      `line ${line}: ${name}\n${message}`
    );
    assert.ok(cases.length > 0, "it has no cases");
    assert.ok(failures.length === 0, failures.join("\n\n"));
  });
}

for (const file of filesOf("invalid")) {
  Deno.test(`invalid/${file.path} is refused, and the error names the fault`, () => {
    const [, mention] = /^# mentions: (.+)$/m.exec(file.text);
    assert.throws(() => loadBundle([file]), (error) => {
      assert.ok(error instanceof BundleError, error);
      // The file's own name is left out, since it may hold the very word.
      const naming = error.problems.find(({ field, message }) => `${field}: ${message}`.includes(mention));
      assert.ok(naming, `no problem mentions "${mention}":\n${error.message}`);
      assert.equal(naming.file, file.path);
      assert.ok(naming.line > 0);
      return true;
    });
  });
}
