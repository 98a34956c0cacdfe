import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { newCertificate } from "../../tests/support/certificates.ts";
import { newIssuerKey } from "../../tests/support/key_server.ts";
import { folderWith } from "../../tests/support/temp_folder.ts";
import { deploymentJsonSchema } from "./deployment_schema.ts";
import { DeploymentError, loadDeployment, parseDeployment } from "./load_deployment.ts";

const pem = await newCertificate();
const FILES = {
  "corp-keys.json": JSON.stringify({ keys: [(await newIssuerKey("one")).jwk] }),
  "ca.pem": pem.ca,
  "cert.pem": pem.cert,
  "key.pem": pem.key,
  "other-key.pem": (await newCertificate()).key,
  "eu.token": "secret\n",
  "empty": "",
  "policies/a.yaml": "",
};
const ENV = {
  OPS_WEBHOOK: "https://hooks.example/T1?key=2",
  DENO_KV_ACCESS_TOKEN: "a-long-store-token",
  SECRET: "s3cret",
};
const FULL = `site: main
listen: "[::]:0"
public_url: https://gateway.example.com/
tls: { cert_file: cert.pem, key_file: key.pem }
data_dir: data
store: { url: "https://kv.internal:4512" }
policies: policies
issuers:
  - name: corp
    issuer: https://login.example.com
    audience: postern
    jwks_file: corp-keys.json
    client_id: postern
    client_secret_env: SECRET
    scopes: [email]
    require: { hd: [example.com] }
  - { name: ci, issuer: "http://ci.internal", allow_http: true, audience: [a, b] }
origins:
  eu: { url: "https://10.0.0.1:6443/", ca_file: ca.pem, token_file: eu.token, server_name: kubernetes }
  us: { url: "https://proxy.us.example.com/edge", kind: proxy, assertion: { audience: us } }
audit: { file: audit.jsonl, retention: 30d }
integrations:
  ops: { webhook_url_env: OPS_WEBHOOK, format: slack }
metrics_listen: :9090
trusted_proxies: [10.0.0.0/8, "::1"]
limits: { streams_per_user: 5, request_body_size: 1MiB }
`;

Deno.test("loadDeployment() reads every key, with paths from the file's folder", async () => {
  using folder = folderWith({ ...FILES, "deploy.yml": FULL });
  const deployment = await loadDeployment(folder.path("deploy.yml"), { env: ENV });
  assert.partialDeepStrictEqual(deployment, {
    listen: { host: "::", port: 0 },
    publicUrl: "https://gateway.example.com",
    tls: { certFile: folder.path("cert.pem"), keyFile: folder.path("key.pem") },
    dataDir: folder.path("data"),
    store: { url: "https://kv.internal:4512" },
    policies: folder.path("policies"),
    issuers: [
      {
        audiences: ["postern"],
        usernameClaim: "sub",
        usernamePrefix: "",
        clientSecret: "s3cret",
        scopes: ["openid", "email"],
      },
      { audiences: ["a", "b"], usernamePrefix: "ci:", mfa: { claim: "amr", values: ["mfa", "otp", "hwk"] } },
    ],
    audit: { file: folder.path("audit.jsonl"), retention: 30 * 86_400_000 },
    metricsListen: { host: "0.0.0.0", port: 9090 },
    trustedProxies: [{ address: "10.0.0.0", prefix: 8, family: "ipv4" }, {
      address: "::1",
      prefix: 128,
      family: "ipv6",
    }],
    limits: { streamsPerUser: 5, requestBodySize: 2 ** 20, connectionsPerAddress: 10_000 },
  });
  assert.partialDeepStrictEqual(deployment.origins.get("eu"), {
    url: "https://10.0.0.1:6443",
    kind: "api_server",
    ca: pem.ca,
    serverName: "kubernetes",
  });
  assert.partialDeepStrictEqual(deployment.origins.get("us"), {
    url: "https://proxy.us.example.com/edge",
    assertion: { audience: "us" },
  });
  assert.equal(deployment.integrations.get("ops").webhookUrl, ENV.OPS_WEBHOOK);
});

Deno.test("loadDeployment() reads a file as editors save it", async () => {
  using folder = folderWith({ ...FILES, "deploy.yml": FULL });
  const clean = await loadDeployment(folder.path("deploy.yml"), { env: ENV });
  for (
    const saved of [
      `\ufeff${FULL.replaceAll("\n", "\r\n")}`,
      Buffer.from(`\ufeff${FULL}`, "utf16le"),
      `---\n${FULL}---\n`,
    ]
  ) {
    assert.deepEqual(await loadDeployment(folder.write("deploy.yml", saved), { env: ENV }), clean);
  }
});

Deno.test("parseDeployment() gives the defaults for an empty file or empty sections", () => {
  using folder = folderWith();
  for (const text of ["", "# nothing\n", "origins:\n  # eu: {}\nissuers:\n"]) {
    const { site, listen, tls, policies, origins } = parseDeployment(text, folder.path("deploy.yml"), { env: {} });
    assert.deepEqual([site, listen, tls, policies, origins.size], [
      "main",
      { host: "127.0.0.1", port: 8443 },
      "auto",
      undefined,
      0,
    ]);
  }
});

Deno.test("parseDeployment() names the file, line and field of a fault, with a hint", () => {
  using folder = folderWith(FILES);
  const origin = (fields) => `origins:\n  eu: { ${fields} }`;
  const at = "url: https://eu.example";
  const issuer = (fields) => `issuers:\n  - { name: a, audience: x, ${fields} }`;
  const cases = [
    ["lisen: x", "lisen", /Did you mean "listen"/],
    ["listen: 8443", "listen", /host:port/],
    ["listen: localhost:70000", "listen", /host:port/],
    ["tls: false", "tls", /auto, off, or both/],
    ["tls: { cert_file: cert.pem, key_file: other-key.pem }", "tls.key_file", /does not belong/],
    ["public_url: https://a.example/postern", "public_url", /under a path/],
    ["policies: polices", "policies", /no such folder/],
    ["audit: { retention: soon }", "audit.retention", /such as 90d/],
    ["trusted_proxies: [10.0.0.0/33]", "trusted_proxies[0]", /10.0.0.0\/8/],
    ["limits: { streams_per_user: 0 }", "limits.streams_per_user", /above 0/],
    ["limits: { request_body_size: big }", "limits.request_body_size", /64MiB/],
    ["store: { url: 'https://kv.example' }", "store.url", /DENO_KV_ACCESS_TOKEN is not set/],
    [
      "integrations: { a: { webhook_url_env: 'https://hooks.example/hunter2' } }",
      "integrations.a.webhook_url_env",
      /not its value/,
    ],
    [origin("token_file: eu.token"), "origins.eu.url", /no address/],
    [origin("url: http://10.0.0.1"), "origins.eu.url", /allow_http: true/],
    [origin("url: http://127.0.0.1.example"), "origins.eu.url", /allow_http: true/],
    [origin("url: eu.example:6443"), "origins.eu.url", /begins with https/],
    [origin("url: 'https://me:hunter2@eu.example'"), "origins.eu.url", /password/],
    [origin(`${at}, token: hunter2`), "origins.eu.token", /"token_env"/],
    [origin(`${at}, kind: prxy`), "origins.eu.kind", /Did you mean "proxy"/],
    [origin(`${at}, token_file: gone`), "origins.eu.token_file", /gone: there is no such file/],
    [origin(`${at}, token_file: empty`), "origins.eu.token_file", /is empty/],
    [origin(`${at}, token_file: policies`), "origins.eu.token_file", /is a folder/],
    [origin(`${at}, token_file: key.pem`), "origins.eu.token_file", /on one line/],
    [origin(`${at}, token_env: UNSET`), "origins.eu.token_env", /UNSET is not set/],
    [origin(`${at}, ca_file: eu.token`), "origins.eu.ca_file", /BEGIN CERTIFICATE/],
    [origin(`${at}, cert_file: cert.pem`), "origins.eu.cert_file", /"key_file"/],
    [origin(`${at}, context: x`), "origins.eu.context", /"kubeconfig"/],
    [origin(`${at}, token_file: eu.token, assertion: { audience: x }`), "origins.eu.assertion", /one credential/],
    [origin("in_cluster: true"), "origins.eu.in_cluster", /not a pod/],
    [issuer("issuer: http://login.example"), "issuers[0].issuer", /allow_http/],
    [issuer("issuer: x, jwks_file: ca.pem"), "issuers[0].jwks_file", /not a JSON Web Key Set/],
    [issuer("issuer: https://token.actions.githubusercontent.com"), "issuers[0].issuer", /Every repository/],
    [issuer("issuer: https://a.example, require: { a: { b: c } }"), "issuers[0].require.a", /"a.b"/],
    [issuer("issuer: https://a.example, require: null"), "issuers[0].require", /expected a map/],
    [
      `${issuer("issuer: https://a.example")}\n  - { name: a, audience: x, issuer: 'https://b.example' }`,
      "issuers[1].name",
      /Two issuers/,
    ],
    [
      `${issuer("issuer: https://a.example")}\n  - { name: b, audience: x, issuer: 'https://a.example' }`,
      "issuers[1].audience",
      /already takes/,
    ],
    ["site: a\n---\nsite: b", "", /second YAML document/],
  ];
  const file = folder.path("deploy.yml");
  for (const [text, field, message] of cases) {
    assert.throws(() => parseDeployment(`# first line\n${text}\n`, file, { env: {} }), (error) => {
      assert.deepEqual(error.problems.map((problem) => [problem.file, problem.line, problem.field]), [[
        file,
        text.split("\n").length + 1,
        field,
      ]]);
      assert.match(error.message, message);
      assert.doesNotMatch(error.message, /hunter2/);
      return true;
    }, text);
  }
});

Deno.test("parseDeployment() reports every missing secret at once, and none to a command that only opens the store", () => {
  using folder = folderWith();
  const text =
    "origins:\n  a: { url: 'https://a.example', token_env: A }\n  b: { url: 'https://b.example', token_file: b }";
  assert.throws(
    () => parseDeployment(text, folder.path("deploy.yml"), { env: {} }),
    /:2: origins.a.*\n.*:3: origins.b/,
  );
  assert.equal(parseDeployment(text, folder.path("deploy.yml"), { env: {}, storeOnly: true }).origins.size, 2);
});

Deno.test("loadDeployment() says what to do when there is no file", async () => {
  using folder = folderWith();
  await assert.rejects(loadDeployment(folder.path("deploy.yml")), {
    name: "DeploymentError",
    message: /no such file.*postern init/,
  });
});

Deno.test("parseDeployment() meets any damage to a file with a DeploymentError or a deployment", async () => {
  using folder = folderWith(FILES);
  const damage = fc.tuple(
    fc.nat(FULL.length),
    fc.nat(12),
    fc.oneof(fc.string({ maxLength: 4 }), fc.constantFrom("null", "[]", "{}", "\n")),
  );
  await fc.assert(
    fc.property(damage, ([at, length, text]) => {
      try {
        assert.ok(
          parseDeployment(FULL.slice(0, at) + text + FULL.slice(at + length), folder.path("d.yml"), { env: ENV })
            .listen,
        );
      } catch (error) {
        if (!(error instanceof DeploymentError && error.problems.length > 0)) throw error;
      }
    }),
    { seed: 11, numRuns: 400 },
  );
});

Deno.test("deploymentJsonSchema() closes every object and requires nothing at the top", () => {
  const schema = deploymentJsonSchema();
  assert.deepEqual([schema.additionalProperties, schema.required], [false, undefined]);
  assert.deepEqual(schema.properties.issuers.items.required, ["name", "issuer", "audience"]);
  assert.equal(schema.properties.origins.additionalProperties.additionalProperties, false);
});
