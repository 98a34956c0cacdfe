/** Role options: their defaults, and how those of several roles merge. */

import { HOUR } from "./duration.ts";
import type { User } from "./model.ts";
import {
  DEVICE_TRUST_MODES,
  MFA_LEVELS,
  type MfaLevel,
  type OptionsSpec,
  REQUEST_ACCESS_MODES,
} from "./options_schema.ts";
import { compileTemplate, expandText } from "./template.ts";

export type Strictness = "best_effort" | "strict";

export interface CertExtension {
  readonly type: string;
  readonly mode: string;
  readonly name: string;
  readonly value: string;
}

/** Durations are milliseconds. For a timeout or a count, zero is no limit. */
export interface Options {
  readonly max_session_ttl: number;
  readonly client_idle_timeout: number;
  readonly max_sessions: number;
  readonly max_connections: number;
  readonly max_kubernetes_connections: number;
  readonly forward_agent: boolean;
  readonly permit_x11_forwarding: boolean;
  readonly disconnect_expired_cert: boolean;
  readonly pin_source_ip: boolean;
  readonly port_forwarding: boolean;
  readonly ssh_file_copy: boolean;
  readonly desktop_clipboard: boolean;
  readonly create_host_user: boolean;
  readonly lock: Strictness;
  readonly require_session_mfa: MfaLevel;
  readonly device_trust_mode: typeof DEVICE_TRUST_MODES[number];
  readonly enhanced_recording: readonly string[];
  readonly record_session: { readonly default: Strictness; readonly ssh: Strictness; readonly desktop: boolean };
  readonly cert_extensions: readonly CertExtension[];
  readonly request_access: typeof REQUEST_ACCESS_MODES[number];
  /** The distinct prompts, sorted, one a line. */
  readonly request_prompt: string;
}

/** The options whose values are durations. */
export const DURATION_OPTIONS = ["max_session_ttl", "client_idle_timeout"] as const;

export function withDefaults(spec: OptionsSpec): Options {
  const recording = spec.record_session?.default ?? "best_effort";
  return {
    max_session_ttl: spec.max_session_ttl || 30 * HOUR,
    client_idle_timeout: spec.client_idle_timeout ?? 0,
    max_sessions: spec.max_sessions ?? 0,
    max_connections: spec.max_connections ?? 0,
    max_kubernetes_connections: spec.max_kubernetes_connections ?? 0,
    forward_agent: spec.forward_agent ?? false,
    permit_x11_forwarding: spec.permit_x11_forwarding ?? false,
    disconnect_expired_cert: spec.disconnect_expired_cert ?? false,
    pin_source_ip: spec.pin_source_ip ?? false,
    port_forwarding: spec.port_forwarding ?? true,
    ssh_file_copy: spec.ssh_file_copy ?? true,
    desktop_clipboard: spec.desktop_clipboard ?? true,
    create_host_user: spec.create_host_user ?? false,
    lock: spec.lock ?? "best_effort",
    require_session_mfa: spec.require_session_mfa ?? false,
    device_trust_mode: spec.device_trust_mode ?? "off",
    enhanced_recording: spec.enhanced_recording?.length ? distinct(spec.enhanced_recording) : ["command", "network"],
    record_session: {
      default: recording,
      ssh: spec.record_session?.ssh ?? recording,
      desktop: spec.record_session?.desktop ?? true,
    },
    cert_extensions: (spec.cert_extensions ?? []).map(({ type, mode, name = "", value = "" }) => ({
      // Exports write the one type and the one mode as 0.
      type: !type || type === "0" ? "ssh" : type,
      mode: !mode || mode === "0" ? "extension" : mode,
      name,
      value,
    })),
    request_access: spec.request_access ?? "optional",
    request_prompt: spec.request_prompt ?? "",
  };
}

export const DEFAULT_OPTIONS: Options = withDefaults({});

/** One role's options with its templates filled in. */
export function optionsFor(options: Options, user: User): Options {
  if (options.cert_extensions.length === 0) return options;
  const extensions = options.cert_extensions.flatMap((extension) =>
    expandText(compileTemplate(extension.value), user).slice(0, 1).map((value) => ({ ...extension, value }))
  );
  return { ...options, cert_extensions: extensions };
}

/** Takes held roles, or roles. With none, the defaults stand. */
export function mergeOptions(held: readonly { readonly options: Options }[]): Options {
  if (held.length <= 1) return held[0]?.options ?? DEFAULT_OPTIONS;
  const all = <Key extends keyof Options>(key: Key): Options[Key][] => held.map(({ options }) => options[key]);
  const recordings = all("record_session");
  return {
    max_session_ttl: lowestLimit(all("max_session_ttl")),
    client_idle_timeout: lowestLimit(all("client_idle_timeout")),
    max_sessions: lowestLimit(all("max_sessions")),
    max_connections: lowestLimit(all("max_connections")),
    max_kubernetes_connections: lowestLimit(all("max_kubernetes_connections")),
    forward_agent: all("forward_agent").includes(true),
    permit_x11_forwarding: all("permit_x11_forwarding").includes(true),
    disconnect_expired_cert: all("disconnect_expired_cert").includes(true),
    pin_source_ip: all("pin_source_ip").includes(true),
    port_forwarding: all("port_forwarding").includes(true),
    ssh_file_copy: !all("ssh_file_copy").includes(false),
    desktop_clipboard: !all("desktop_clipboard").includes(false),
    create_host_user: !all("create_host_user").includes(false),
    lock: strictest(all("lock")),
    require_session_mfa: strongestMfa(all("require_session_mfa")),
    device_trust_mode: highest(DEVICE_TRUST_MODES, all("device_trust_mode")),
    enhanced_recording: distinct(all("enhanced_recording").flat()),
    record_session: {
      default: strictest(recordings.map((recording) => recording.default)),
      ssh: strictest(recordings.map((recording) => recording.ssh)),
      desktop: recordings.some((recording) => recording.desktop),
    },
    cert_extensions: all("cert_extensions").flat(),
    request_access: highest(REQUEST_ACCESS_MODES, all("request_access")),
    request_prompt: distinct(all("request_prompt")).filter((prompt) => prompt !== "").join("\n"),
  };
}

function lowestLimit(limits: readonly number[]): number {
  return limits.reduce((lowest, limit) => limit > 0 && (lowest === 0 || limit < lowest) ? limit : lowest, 0);
}

function highest<T>(order: readonly T[], values: readonly T[]): T {
  return order.findLast((value) => values.includes(value)) ?? order[0];
}

function strictest(values: readonly Strictness[]): Strictness {
  return values.includes("strict") ? "strict" : "best_effort";
}

function strongestMfa(levels: readonly MfaLevel[]): MfaLevel {
  const both = levels.includes("hardware_key_touch") && levels.includes("hardware_key_pin");
  return both ? "hardware_key_touch_and_pin" : highest(MFA_LEVELS, levels);
}

function distinct(values: readonly string[]): string[] {
  return [...new Set(values)].sort();
}
