import assert from "node:assert/strict";
import { assertRefused, hold, load, role } from "../../tests/support/policies.ts";
import { HOUR } from "./duration.ts";
import { mergeOptions } from "./options.ts";

const merged = (...options) => mergeOptions(hold(options.map((item) => ({ options: item }))));

Deno.test("with no roles the defaults stand, and a zero session TTL is the default", () => {
  assert.equal(mergeOptions([]).max_session_ttl, 30 * HOUR);
  assert.equal(merged({ max_session_ttl: 0 }, { max_session_ttl: "48h" }).max_session_ttl, 30 * HOUR);
});

Deno.test("touch and PIN add up, and numbers name the levels", () => {
  const mfa = (...levels) => merged(...levels.map((level) => ({ require_session_mfa: level }))).require_session_mfa;
  assert.equal(mfa("hardware_key_touch", 4), "hardware_key_touch_and_pin");
  assert.equal(mfa("off", "Yes"), true);
  assert.equal(mfa(0, 2, 1), "hardware_key");
});

Deno.test("a silent role allows port forwarding, and prompts are sorted", () => {
  assert.equal(merged({ port_forwarding: false }, {}).port_forwarding, true);
  assert.equal(
    merged({ request_prompt: "b" }, {}, { request_prompt: "a" }, { request_prompt: "b" }).request_prompt,
    "a\nb",
  );
});

Deno.test("a certificate extension takes a template's first result, or is left out", () => {
  const specs = [{ options: { cert_extensions: [{ type: 0, mode: 0, name: "login", value: "{{external.id}}" }] } }];
  assert.deepEqual(mergeOptions(hold(specs, { id: ["a", "b"] })).cert_extensions, [
    { type: "ssh", mode: "extension", name: "login", value: "a" },
  ]);
  assert.deepEqual(mergeOptions(hold(specs)).cert_extensions, []);
});

Deno.test("a malformed option is refused with its value", () => {
  const faults = {
    max_session_ttl: "-1h",
    client_idle_timeout: 15,
    max_sessions: 1.5,
    forward_agent: "maybe",
    require_session_mfa: 6,
  };
  for (const [key, value] of Object.entries(faults)) {
    assertRefused(role({ options: { [key]: value } }), `spec.options.${key}`, new RegExp(`found "?${value}`));
  }
});

Deno.test("protections that Postern cannot give are listed and warned of", () => {
  const bundle = load(role({
    options: { require_session_mfa: "hardware_key", device_trust_mode: "required", pin_source_ip: true },
    allow: { require_session_join: [{ kinds: ["k8s"] }] },
  }));
  const expected = ["require_session_mfa", "device_trust_mode", "pin_source_ip", "require_session_join"];
  assert.deepEqual(bundle.roles.get("subject").unsupported, expected);
  assert.equal(bundle.warnings.length, 4);
  const [mild] = hold([{
    options: { require_session_mfa: true, device_trust_mode: "optional" },
    allow: { require_session_join: [{ kinds: ["ssh"] }] },
  }]);
  assert.deepEqual(mild.role.unsupported, []);
});
