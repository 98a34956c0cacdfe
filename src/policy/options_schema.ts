import { z } from "zod";
import { count, duration, fields, flag, nonEmptyText, optional, readBoolean, scalar, text } from "./schema_parts.ts";

/** In the order of the numbers that also name them. */
export const MFA_LEVELS = [
  false,
  true,
  "hardware_key",
  "hardware_key_touch",
  "hardware_key_pin",
  "hardware_key_touch_and_pin",
] as const;
export type MfaLevel = typeof MFA_LEVELS[number];

export const DEVICE_TRUST_MODES = ["off", "optional", "required-for-humans", "required"] as const;
export const REQUEST_ACCESS_MODES = ["optional", "always", "reason"] as const;

const mfaLevel = scalar<MfaLevel>(
  `one of ${MFA_LEVELS.join(", ")}`,
  { enum: [...MFA_LEVELS, "yes", "no", "on", "off", ...MFA_LEVELS.keys()] },
  (value) => readBoolean(value) ?? MFA_LEVELS.find((level, index) => level === value || String(index) === value),
);

/** Exports write an unset choice as `""`. */
function choice<const Value extends string>(values: readonly Value[]): z.ZodType<Value | undefined> {
  return z.enum([...values, ""]).transform((value) => values.find((known) => known === value));
}

const strictness = choice(["best_effort", "strict"]);
const enabled = fields(optional({ enabled: flag }));

/** The options that roles merge. */
export const mergedOptionFields = optional({
  max_session_ttl: duration,
  client_idle_timeout: duration,
  max_sessions: count,
  max_connections: count,
  max_kubernetes_connections: count,
  forward_agent: flag,
  permit_x11_forwarding: flag,
  disconnect_expired_cert: flag,
  pin_source_ip: flag,
  port_forwarding: flag,
  ssh_file_copy: flag,
  desktop_clipboard: flag,
  create_host_user: flag,
  lock: strictness,
  require_session_mfa: mfaLevel,
  // A tool that reads YAML 1.1 writes `off` back as `false`.
  device_trust_mode: z.preprocess((input) => input === false ? "off" : input, choice(DEVICE_TRUST_MODES)),
  enhanced_recording: z.array(z.enum(["command", "disk", "network"])),
  record_session: fields(optional({ default: strictness, ssh: strictness, desktop: flag })),
  cert_extensions: z.array(fields(optional({ type: text, mode: text, name: text, value: text }))),
  request_access: choice(REQUEST_ACCESS_MODES),
  request_prompt: text,
});

export const optionsSchema = fields({
  ...mergedOptionFields,
  ...optional({
    request_mode: fields(optional({
      kubernetes_resources: z.array(fields({ kind: nonEmptyText, name: text.optional() })),
    })),
    cert_format: text,
    mfa_verification_interval: duration,
    desktop_directory_sharing: flag,
    create_desktop_user: flag,
    create_db_user: flag,
    create_db_user_mode: text,
    create_host_user_mode: text,
    create_host_user_default_shell: text,
    idp: fields(optional({ saml: enabled })),
    ssh_port_forwarding: fields(optional({ local: enabled, remote: enabled })),
  }),
});

export type OptionsSpec = z.output<typeof optionsSchema>;
