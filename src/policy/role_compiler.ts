import { compileConditions } from "./conditions.ts";
import type { RoleDocument } from "./document_schemas.ts";
import { expressionAt, ruleLanguage } from "./expression.ts";
import type { Field } from "./field.ts";
import type { SideContext } from "./labels.ts";
import { didYouMean } from "./nearest.ts";
import { DEFAULT_OPTIONS, type Options, withDefaults } from "./options.ts";
import { templateAt } from "./personal.ts";
import { quote } from "./problem.ts";
import { compileRequestBlock, compileRequestMode, compileReviewBlock } from "./request_blocks.ts";
import type { Role, RoleSide, RoleVersion, Rule, Side } from "./role.ts";
import type { RoleSpec, RuleSpec } from "./role_schema.ts";

const RULE_VERBS = [
  "list",
  "create",
  "read",
  "update",
  "delete",
  "readnosecrets",
  "use",
  "rotate",
  "enroll",
  "create_enroll_token",
  "*",
];

/** Faults are reported at `root`; the role may be used only if there were none. */
export function compileRole(root: Field, { version: written, metadata, spec = {} }: RoleDocument): Role {
  const version = Number(written.slice(1)) as RoleVersion;
  const sideOf = (side: Side): SideContext => ({
    side,
    version,
    spec: spec[side] ?? {},
    field: root.child("spec", side),
  });
  const allow = compileSide(sideOf("allow"));
  const deny = compileSide(sideOf("deny"));
  const optionsField = root.child("spec", "options");
  const options = spec.options ? withDefaults(spec.options) : DEFAULT_OPTIONS;
  const extensions = options.cert_extensions.map(({ value }, index) =>
    templateAt(optionsField.child("cert_extensions", index, "value"), value)
  );
  const { document } = root.subject;
  return {
    name: metadata.name,
    version,
    description: metadata.description ?? "",
    labels: metadata.labels ?? new Map(),
    isPreset: false,
    at: root.at,
    spec,
    locate: (...path) => document.locate(path),
    allow,
    deny,
    options,
    requestMode: compileRequestMode(optionsField, spec.options ?? {}),
    unsupported: findUnsupported(root.child("spec"), spec, options),
    isPersonal: allow.isPersonal || deny.isPersonal || extensions.some((value) => typeof value !== "string"),
  };
}

function compileSide(context: SideContext): RoleSide & { isPersonal: boolean } {
  const conditions = compileConditions(context);
  return {
    rules: (context.spec.rules ?? []).map((rule, index) => compileRule(context.field.child("rules", index), rule)),
    request: compileRequestBlock(context),
    reviewRequests: compileReviewBlock(context),
    conditionsFor: (user) => conditions.for(user),
    isPersonal: conditions.isPersonal,
  };
}

function compileRule(field: Field, { resources = [], verbs = [], where }: RuleSpec): Rule {
  if (resources.length === 0) field.child("resources").error("a rule needs resources");
  if (verbs.length === 0) field.child("verbs").error("a rule needs verbs");
  verbs.forEach((verb, index) => {
    if (RULE_VERBS.includes(verb)) return;
    const hint = verb === "get" ? '. Did you mean "read"?' : didYouMean(verb, RULE_VERBS);
    field.child("verbs", index).warn(`nothing uses the verb ${quote(verb)}${hint}`);
  });
  const expression = where ? expressionAt(field.child("where"), where, ruleLanguage(resources)) : undefined;
  return { resources, verbs, where: expression, at: field.at };
}

/** Also warns of each. */
function findUnsupported(field: Field, spec: RoleSpec, options: Options): string[] {
  const moderatesKubernetes = (spec.allow?.require_session_join ?? []).some(({ kinds }) =>
    !kinds?.length || kinds.includes("k8s") || kinds.includes("*")
  );
  const protections = [
    ["options", "require_session_mfa", "a hardware key", typeof options.require_session_mfa === "string"],
    ["options", "device_trust_mode", "a trusted device", options.device_trust_mode.startsWith("required")],
    ["options", "pin_source_ip", "a pinned source address", options.pin_source_ip],
    ["allow", "require_session_join", "moderated sessions", moderatesKubernetes],
  ] as const;
  return protections.filter(([, , , isDemanded]) => isDemanded).map(([block, key, protection]) => {
    field.child(block, key).warn(
      `${key} demands ${protection}, which Postern cannot enforce, so it refuses the access that needs it`,
    );
    return key;
  });
}
