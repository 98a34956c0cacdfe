import assert from "node:assert/strict";
import { Ajv } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import { parse, parseAllDocuments } from "yaml";
import { deploymentJsonSchema } from "../../src/config/deployment_schema.ts";
import { bundleJsonSchema } from "../../src/policy/document_schemas.ts";

const ROOT = new URL("../../", import.meta.url);
const read = (path) => Deno.readTextFileSync(new URL(path, ROOT));
const committed = (name) => JSON.parse(read(`docs/schemas/${name}.schema.json`));
const documentsOf = (path) => parseAllDocuments(read(path), { merge: true }).map((document) => document.toJS());

function validatorOf(name) {
  const schema = committed(name);
  const Validator = schema.$schema.includes("2020") ? Ajv2020 : Ajv;
  return new Validator({ strict: false, validateFormats: false }).compile(schema);
}

for (const [name, schema] of [["bundle", bundleJsonSchema], ["deploy", deploymentJsonSchema]]) {
  Deno.test(`docs/schemas/${name}.schema.json is current`, () => {
    const advice = "The schema has changed: run `deno task schemas`";
    assert.ok(JSON.stringify(committed(name)) === JSON.stringify(schema()), advice);
  });
}

Deno.test("the bundle schema accepts the starter and the valid cases, and refuses faults of shape", () => {
  const validate = validatorOf("bundle");
  for (const folder of ["policies/v1", "tests/conformance/valid"]) {
    for (const { name } of Deno.readDirSync(new URL(folder, ROOT))) {
      for (const document of documentsOf(`${folder}/${name}`)) {
        assert.ok(validate(document), `${folder}/${name}: ${JSON.stringify(validate.errors)}`);
      }
    }
  }
  for (const name of ["roles-unknown-field", "roles-version", "roles-option-value", "requests-negative-count"]) {
    assert.ok(!documentsOf(`tests/conformance/invalid/${name}.yaml`).every((document) => validate(document)), name);
  }
});

Deno.test("the deploy schema accepts deploy.yml, and refuses a misspelt key", () => {
  const validate = validatorOf("deploy");
  const deployment = parse(read("deploy.yml"));
  assert.ok(validate(deployment), JSON.stringify(validate.errors));
  assert.equal(validate({ ...deployment, lisen: "127.0.0.1:0" }), false);
});
