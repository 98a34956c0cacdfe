/** Every place in a bundle that names roles: users, claim mappings, and the request and review blocks of roles. */

import type { Bundle, ClaimMapping } from "../policy/bundle_model.ts";
import type { Source } from "../policy/model.ts";
import { compileCapturing, compileGlob, compilePattern } from "../policy/pattern.ts";
import { expandReplacement, referencesIn } from "../policy/regexp.ts";
import type { MatcherBlock, Role, RoleMatcher, Side } from "../policy/role.ts";

export type Use = "user" | "claim" | "request" | "search" | "review" | "preview";

/** Where a name is built from a claim, `matches` says whether it could be. */
export interface Reference extends RoleMatcher {
  readonly use: Use;
  readonly side: Side;
  /** The user, connector or role in which it stands. */
  readonly owner: string;
  /** The claim that it depends on. */
  readonly mapping?: Pick<ClaimMapping, "claim" | "value"> & Partial<Pick<ClaimMapping, "rolesFor">>;
}

export class References {
  readonly all: readonly Reference[];
  readonly #literal: ReadonlyMap<string | undefined, readonly Reference[]>;

  constructor(bundle: Bundle) {
    const fromUsers = [...bundle.users.values()].flatMap(({ name: owner, roles, at }) =>
      roles.map((name): Reference => ({ ...exactly(name, at), use: "user", side: "allow", owner }))
    );
    const fromClaims = [...bundle.connectors.values()].flatMap(({ name: owner, mappings }) =>
      mappings.flatMap((mapping) =>
        mapping.roles.map((text): Reference => {
          const matcher = isBuilt(text) ? builtName(text, mapping.at) : exactly(withCaptures(text, ""), mapping.at);
          return { ...matcher, use: "claim", side: "allow", owner, mapping };
        })
      )
    );
    this.all = [...fromUsers, ...fromClaims, ...[...bundle.roles.values()].flatMap(referencesOfRole)];
    this.#literal = Map.groupBy(this.all, (reference) => reference.literal);
  }

  /** Those that name the role, or could. */
  to(name: string): Reference[] {
    const patterns = this.#literal.get(undefined) ?? [];
    return [...this.#literal.get(name) ?? [], ...patterns.filter((reference) => reference.matches(name))];
  }
}

/** Whether someone can come to use the role this way. A deny, or a right to review, gives it to nobody. */
export function leadsToRole({ use, side }: Reference): boolean {
  return side === "allow" && use !== "review";
}

export function referencesOfRole(role: Role): Reference[] {
  return (["allow", "deny"] as const).flatMap((side) => {
    const { request, reviewRequests } = role[side];
    const plain = (use: Use, matchers: readonly RoleMatcher[]): Reference[] =>
      matchers.map((matcher) => {
        const { text, literal, at } = matcher;
        return { text, literal, at, matches: (name) => matcher.matches(name), use, side, owner: role.name };
      });
    const block = (use: Use, { roles, claimsToRoles }: MatcherBlock): Reference[] => [
      ...plain(use, roles),
      ...claimsToRoles.flatMap((mapping) =>
        plain(use, mapping.roles.map((text) => claimMatcher(text, mapping.at))).map((found) => ({ ...found, mapping }))
      ),
    ];
    return [
      ...block("request", request),
      ...plain("search", request.searchAsRoles),
      ...block("review", reviewRequests),
      ...plain("preview", reviewRequests.previewAsRoles),
    ];
  });
}

/**
 * The value of the claim that gives the role. Where the name is built from captures they are put back, and the
 * result is tried on the real mapping. If that cannot be done, the pattern stands, with `isExact` false.
 */
export function claimValueFor(
  { text, mapping }: Reference,
  role: string,
): { value: string; isExact: boolean } | undefined {
  if (!mapping) return undefined;
  const pattern = mapping.value.text;
  if (!isBuilt(text)) return { value: pattern, isExact: true };
  const names = referencesIn(text);
  const captures = compileCapturing(withCaptures(text, "*"))(role);
  let group = 0;
  const putBack = (slot: string): string => {
    const index = names.indexOf(String(++group));
    return index < 0 || !captures ? slot : captures(String(index + 1));
  };
  const isRegexp = mapping.value.kind === "regexp";
  const guess = isRegexp ? pattern.slice(1, -1).replace(/\([^()]*\)/g, putBack) : pattern.replace(/\*/g, putBack);
  if (mapping.rolesFor?.(guess).includes(role)) return { value: guess, isExact: true };
  const wasTheOnlyWay = mapping.rolesFor && names.length === 1 && group === 1 && !/[\\*+?|[({.]/.test(guess);
  return wasTheOnlyWay ? undefined : { value: pattern, isExact: false };
}

function isBuilt(text: string): boolean {
  return referencesIn(text).length > 0;
}

function withCaptures(text: string, capture: string): string {
  return expandReplacement(text, () => capture);
}

function exactly(name: string, at: Source): RoleMatcher {
  return { text: name, literal: name, at, matches: (other) => other === name };
}

function builtName(text: string, at: Source): RoleMatcher {
  const glob = compileGlob(withCaptures(text, "*"));
  return { text, at, matches: (name) => glob.matches(name) };
}

function claimMatcher(text: string, at: Source): RoleMatcher {
  if (isBuilt(text)) return builtName(text, at);
  const pattern = compilePattern(text.replace(/\{\{.*\}\}/s, "*"));
  return pattern.kind === "literal" ? exactly(text, at) : { text, at, matches: (name) => pattern.matches(name) };
}
