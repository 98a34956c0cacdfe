import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { anyDamage } from "../../tests/support/chunks.ts";
import { envelope, field, PROTOBUF } from "../../tests/support/protobuf.ts";
import { BodyError, readAccessReview } from "./access_review.ts";

const read = (type, body) => readAccessReview(type, Buffer.from(body));
const review = (...spec) => envelope("SelfSubjectAccessReview", [field(1), field(2, ...spec)]);
const asked = { namespace: "shop", verb: "get", version: "v1", resource: "pods", subresource: "log", name: "web" };
const bodies = [
  ["application/json", JSON.stringify({ spec: { resourceAttributes: asked } })],
  ["application/yaml", stringify({ spec: { resourceAttributes: asked } })],
  [
    PROTOBUF,
    review(field(1, ...["shop", "get", "", "v1", "pods", "log", "web"].map((text, at) => field(at + 1, text)))),
  ],
];

Deno.test("readAccessReview() reads the same question from JSON, YAML and protobuf", () => {
  for (const [type, body] of bodies) {
    assert.deepEqual(read(type, body), {
      resourceAttributes: {
        namespace: "shop",
        verb: "get",
        group: "",
        resource: "pods",
        subresource: "log",
        name: "web",
      },
      spec: { resourceAttributes: asked },
    });
  }
});

Deno.test("readAccessReview() gives no resource for a question about a path, or for no question", () => {
  assert.deepEqual(read(PROTOBUF, review(field(2, field(1, "/healthz"), field(2, "get")))), {
    spec: { nonResourceAttributes: { path: "/healthz", verb: "get" } },
  });
  assert.deepEqual(read("application/json", "{}"), { spec: {} });
});

Deno.test("readAccessReview() refuses two questions in one", () => {
  assert.throws(() => read(PROTOBUF, review(field(1), field(2))), /both resourceAttributes and/);
  assert.throws(() => read(PROTOBUF, review(field(1), field(1))), /repeats the field "resourceAttributes"/);
  assert.throws(() => read(undefined, '{"spec":{"resourceAttributes":{"verb":"get","Verb":"delete"}}}'), /"Verb"/);
});

Deno.test("readAccessReview() reads a damaged body as strings or throws a BodyError", async () => {
  for (const [type, body] of bodies) {
    await fc.assert(
      fc.property(anyDamage(body), (damaged) => {
        try {
          return Object.values(read(type, damaged).resourceAttributes ?? {}).every((text) => typeof text === "string");
        } catch (error) {
          return error instanceof BodyError;
        }
      }),
      { seed: 4, numRuns: 500 },
    );
  }
});
