/** `{{…}}` in a role: text that a user's traits fill in. */

import { localParts } from "./email.ts";
import { dottedName, parseExpression, type Syntax } from "./expression_parser.ts";
import type { User } from "./model.ts";
import { didYouMean } from "./nearest.ts";
import { PolicyTextError, quote } from "./problem.ts";
import { compileRegexp, replaceMatches } from "./regexp.ts";

export interface Template {
  readonly prefix: string;
  readonly suffix: string;
  /** What the braces yield, without empty values. Throws `LimitError` if a replacement grows too large. */
  values(user: User): readonly string[];
}

type Values = (user: User) => readonly string[] | undefined;

const INTERNAL_TRAITS = [
  "logins",
  "windows_logins",
  "kubernetes_groups",
  "kubernetes_users",
  "db_names",
  "db_users",
  "db_roles",
  "aws_role_arns",
  "azure_identities",
  "gcp_service_accounts",
  "jwt",
  "github_orgs",
  "mcp_tools",
  "id_token",
];
const FUNCTIONS = ["email.local", "regexp.replace"];

export function hasTemplate(text: string): boolean {
  return text.includes("{{") || text.includes("}}");
}

/** Text without a template is given back as it is. Throws `PolicyTextError`. */
export function compileTemplate(text: string): Template | string {
  if (!hasTemplate(text)) return text;
  try {
    const match = /^([^{}]*)\{\{([^{}]*)\}\}([^{}]*)$/.exec(text.trim());
    if (!match) throw new PolicyTextError("write one whole {{…}}, and no other brace inside or outside it");
    const read = compileValues(parseExpression(match[2]));
    return { prefix: match[1], suffix: match[3], values: (user) => read(user)?.filter((value) => value !== "") ?? [] };
  } catch (error) {
    if (!(error instanceof PolicyTextError)) throw error;
    throw new PolicyTextError(`invalid template ${quote(text)}: ${error.message}`);
  }
}

/** One result for each value, with the text around it. */
export function expandText(template: Template | string, user: User): string[] {
  if (typeof template === "string") return [template];
  return template.values(user).map((value) => template.prefix + value + template.suffix);
}

function compileValues(syntax: Syntax): Values {
  if (syntax.kind === "call") return compileCall(dottedName(syntax.callee) ?? syntax.callee.source, syntax.args);
  if (dottedName(syntax) === "user.metadata.name") return (user) => [user.name];
  const trait = traitName(syntax);
  return (user) => user.traits.get(trait) ?? [];
}

function traitName(syntax: Syntax): string {
  const space = syntax.kind === "member" || syntax.kind === "index" ? dottedName(syntax.owner) : undefined;
  const name = syntax.kind === "member"
    ? syntax.name
    : syntax.kind === "index" && syntax.key.kind === "string"
    ? syntax.key.value
    : "";
  if (name === "" || space === undefined) {
    throw new PolicyTextError(`expected a trait such as external.team, found ${quote(syntax.source)}`);
  }
  if (space === "external" || (space === "internal" && INTERNAL_TRAITS.includes(name))) return name;
  if (space === "internal") {
    const hint = didYouMean(name, INTERNAL_TRAITS) || `. Any trait can be read as external[${quote(name)}]`;
    throw new PolicyTextError(`unknown internal trait ${quote(name)}${hint}`);
  }
  const hint = space.startsWith("external.")
    ? `. Write external["${space.slice("external.".length)}.${name}"]`
    : didYouMean(space, ["external", "internal"]) || ". Use external, internal or user.metadata.name";
  throw new PolicyTextError(`unknown namespace ${quote(space)}${hint}`);
}

function compileCall(name: string, args: readonly Syntax[]): Values {
  if (name === "email.local") {
    if (args.length !== 1) throw new PolicyTextError(`email.local takes 1 argument, not ${args.length}`);
    const inner = compileValues(args[0]);
    return (user) => {
      const values = inner(user);
      return values && localParts(values);
    };
  }
  if (name !== "regexp.replace") {
    throw new PolicyTextError(`unknown function ${quote(name)}${didYouMean(name, FUNCTIONS)}`);
  }
  const [source, pattern, replacement] = args;
  if (args.length !== 3 || pattern.kind !== "string" || replacement.kind !== "string") {
    throw new PolicyTextError("regexp.replace takes a trait and two strings");
  }
  const inner = compileValues(source);
  const regexp = compileRegexp(pattern.value);
  return (user) => inner(user)?.flatMap((value) => replaceMatches(regexp, value, replacement.value) ?? []);
}
