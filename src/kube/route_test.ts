import assert from "node:assert/strict";
import * as fc from "fast-check";
import { clusterPath, parseRoute } from "./route.ts";
import { MAX_TARGET_LENGTH, readQuery, readTarget } from "./target.ts";

const SEEDED = { seed: 20261221, numRuns: 2000 };

Deno.test("parseRoute() gives back any names that clusterPath() encoded, and the rest unchanged", async () => {
  const name = fc.string({ unit: "grapheme", minLength: 1, maxLength: 30 });
  await fc.assert(
    fc.property(name, name, (site, cluster) => {
      const route = parseRoute(`${clusterPath(site, cluster)}/api/%76%31?a=%2F`);
      assert.deepEqual([route.site, route.cluster, route.rest], [site, cluster, "/api/%76%31?a=%2F"]);
    }),
    SEEDED,
  );
});

Deno.test("parseRoute() refuses every other spelling of a name", () => {
  for (const segment of ["", "bWFpbg==", "bWFpbh", "bW+pbg", "b", "bWFp%62g", "_w", "bWFp.bg"]) {
    assert.equal(parseRoute(`/v1/teleport/${segment}/bWFpbg/api`).code, 400, segment);
    assert.equal(parseRoute(`/v1/teleport/bWFpbg/${segment}/api`).code, 400, segment);
  }
  for (const target of ["/v1/teleport", "/v1/teleport/bWFpbg?x/y", "/v1/teleport/YQ/YQ/v1/%74eleport/YQ/YQ"]) {
    assert.equal(parseRoute(target).code, 400, target);
  }
});

Deno.test("readTarget() refuses what could be read two ways, and takes ordinary escapes", () => {
  const refused = ["/a/../b", "/%2e%2E/", "/./", "/a%2Fb", "/a\\b", "/%5c", "//api", "/a//", "/%zz", "/%00", "/%ff"];
  for (const target of [...refused, "/%252e", "/a#b", "/a?b#c", "/a b", "/é", "/%c2%85", "*", "http://host/api"]) {
    assert.equal(readTarget(target).code, 400, target);
  }
  assert.deepEqual(readTarget("/%73ecrets/system%3Anode/a..b/?x").segments, ["secrets", "system:node", "a..b"]);
  assert.equal(readTarget(`/${"a".repeat(MAX_TARGET_LENGTH)}`).code, 414);
});

Deno.test("readTarget() accepts only paths that a URL parser splits the same way", async () => {
  const piece = fc.constantFrom(..."/ / / a b . .. %2e %2E %2f %5c \\ % %25 %41 %c3%a9 %c3 ? # ; + \t".split(" "));
  let accepted = 0;
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 7 }), (pieces) => {
      const raw = `/${pieces.join("")}`;
      const target = readTarget(raw);
      if (target.allowed === false) return;
      accepted++;
      const { host, pathname } = new URL(raw, "https://origin.example");
      const segments = decodeURIComponent(pathname).split("/").filter(Boolean);
      assert.deepEqual([host, segments], ["origin.example", target.segments]);
    }),
    { ...SEEDED, numRuns: 20_000 },
  );
  assert.ok(accepted > 1000);
});

Deno.test("readQuery() decodes names too, and leaves out the pairs that the API server drops", () => {
  const pairs = readQuery("%77atch&?watch=1&a=b+c%21=&&x=1;y=2&z=%zz");
  assert.deepEqual(pairs.map(({ name, value }) => [name, value]), [["watch", ""], ["?watch", "1"], ["a", "b c!="]]);
});
