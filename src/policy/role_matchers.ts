/** The lists of roles that may be requested or reviewed. */

import { dottedName, parseExpression } from "./expression_parser.ts";
import type { Field } from "./field.ts";
import type { Source, Traits } from "./model.ts";
import { compileCapturing } from "./pattern.ts";
import { PolicyTextError, quote } from "./problem.ts";
import { compileRegexp, expandReplacement, referencesIn } from "./regexp.ts";
import type { ClaimMatchers, MatcherBlock, RoleMatcher } from "./role.ts";
import type { ClaimMappingSpec } from "./role_schema.ts";
import { hasTemplate } from "./template.ts";

export function compileMatchers(field: Field, texts: readonly string[] = []): RoleMatcher[] {
  return texts.map((text, index) => compileMatcher(field.child(index), text));
}

export function compileMatcherBlock(
  field: Field,
  spec: { roles?: readonly string[]; claims_to_roles?: readonly ClaimMappingSpec[] },
): MatcherBlock {
  const roles = compileMatchers(field.child("roles"), spec.roles);
  const claimsToRoles = (spec.claims_to_roles ?? []).map((mapping, index) =>
    compileClaimMatchers(field.child("claims_to_roles", index), mapping)
  );
  const matchersFor = (traits: Traits): readonly RoleMatcher[] =>
    claimsToRoles.length === 0 ? roles : [...roles, ...claimsToRoles.flatMap((mapping) => mapping.matchersFor(traits))];
  return { roles, claimsToRoles, at: field.at, matchersFor };
}

function compileMatcher(field: Field, text: string): RoleMatcher {
  const { at } = field;
  if (hasTemplate(text)) return { text, at, matches: field.attempt(() => compileSearch(text)) ?? (() => false) };
  const pattern = field.pattern(text);
  return pattern.kind === "literal" ? literalMatcher(text, at) : { text, at, matches: (name) => pattern.matches(name) };
}

function literalMatcher(text: string, at: Source): RoleMatcher {
  return { text, literal: text, at, matches: (name) => name === text };
}

/** `prefix{{regexp.match("…")}}suffix`, or the same with `not_match`. */
function compileSearch(text: string): (name: string) => boolean {
  try {
    const [, prefix, inner, suffix] = /^([^{}]*)\{\{(.*)\}\}([^{}]*)$/s.exec(text.trim()) ?? [];
    const call = inner === undefined ? undefined : parseExpression(inner);
    const callee = call?.kind === "call" ? dottedName(call.callee) : undefined;
    const argument = call?.kind === "call" && call.args.length === 1 ? call.args[0] : undefined;
    if ((callee !== "regexp.match" && callee !== "regexp.not_match") || argument?.kind !== "string") {
      throw new PolicyTextError(
        'braces take only regexp.match("…") or regexp.not_match("…"). To go by a trait, use claims_to_roles',
      );
    }
    const regexp = compileRegexp(argument.value);
    const wanted = callee === "regexp.match";
    return (name) =>
      name.length >= prefix.length + suffix.length && name.startsWith(prefix) && name.endsWith(suffix) &&
      regexp.test(name.slice(prefix.length, name.length - suffix.length)) === wanted;
  } catch (error) {
    if (!(error instanceof PolicyTextError)) throw error;
    throw new PolicyTextError(`invalid role matcher ${quote(text)}: ${error.message}`);
  }
}

function compileClaimMatchers(field: Field, { claim, value: text, roles }: ClaimMappingSpec): ClaimMatchers {
  const { value, capture } = compileClaimValue(field.child("value"), text);
  const plain: RoleMatcher[] = [];
  const built: { replacement: string; at: Source }[] = [];
  roles.forEach((role, index) => {
    const roleField = field.child("roles", index);
    const hasCapture = referencesIn(role).length > 0;
    // Braces must hold a matcher whether or not a capture stands beside them.
    if (hasCapture && hasTemplate(role)) compileMatcher(roleField, role);
    if (hasCapture) built.push({ replacement: role, at: roleField.at });
    else plain.push(compileMatcher(roleField, expandReplacement(role, () => "")));
  });
  const matchersFor = (traits: Traits): RoleMatcher[] => {
    const fitting = (traits.get(claim) ?? []).flatMap((item) => capture(item) ?? []);
    if (fitting.length === 0) return [];
    // A name that a trait helped to build is never a pattern.
    const names = fitting.flatMap((captures) =>
      built.map(({ replacement, at }) => literalMatcher(expandReplacement(replacement, captures), at))
    );
    return [...plain, ...names];
  };
  return { claim, value, roles, at: field.at, matchersFor };
}

/** The `value` of a mapping, in a role or in a connector. */
export function compileClaimValue(
  field: Field,
  text: string,
): { value: ClaimMatchers["value"]; capture: ReturnType<typeof compileCapturing> } {
  if (hasTemplate(text)) field.error(`a claim's value takes no template: ${quote(text)}`);
  const value = field.pattern(text);
  return { value, capture: compileCapturing(value.text) };
}
