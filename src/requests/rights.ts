/** Who may see, review, resolve, revoke and delete a request. Only standing roles count. */

import { quote } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import type { ReviewScope } from "../policy/expression_scopes.ts";
import { EvaluationError } from "../policy/expression_values.ts";
import { type HeldRole, holdRoles } from "../policy/held_role.ts";
import type { User } from "../policy/model.ts";
import type { ReviewBlock, Role, RoleMatcher } from "../policy/role.ts";
import { decideRule, mayEver } from "../policy/rules.ts";
import type { RequestFacts } from "./model.ts";
import { toRecord } from "./pairs.ts";
import { isSamePerson, SYSTEM_REVIEWER } from "./people.ts";
import { fitsAny, rolesFitting } from "./requestable.ts";

const RESOURCE = "access_request";

type Verb = "list" | "read" | "update" | "delete";

interface Block {
  readonly matchers: readonly RoleMatcher[];
  readonly where: ReviewBlock["where"];
}

export function reviewScope(request: RequestFacts, reviewer: User): ReviewScope {
  return {
    reviewer: { roles: reviewer.roles, traits: reviewer.traits },
    request: { roles: request.roles, reason: request.reason, annotations: new Map(request.annotations) },
  };
}

/** One user's rights over requests, whatever their state. Make one for a whole listing. */
export class Rights {
  readonly #held: readonly HeldRole[];
  readonly #allow: readonly Block[];
  readonly #deny: readonly Block[];

  constructor(readonly bundle: Bundle, readonly user: User) {
    this.#held = holdRoles(bundle, user);
    const blocks = (side: "allow" | "deny"): Block[] =>
      this.#held.map(({ role }) => role[side].reviewRequests)
        .map((block) => ({ matchers: block.matchersFor(user.traits), where: block.where }))
        .filter(({ matchers }) => matchers.length > 0);
    this.#allow = blocks("allow");
    this.#deny = blocks("deny");
  }

  /** False when a listing need look at the user's own requests only. */
  get mayListOthers(): boolean {
    return this.#allow.length > 0 || mayEver(this.#held, RESOURCE, "list");
  }

  /** The roles as which the user may look at resources before a review. They give no access. */
  get previewRoles(): Role[] {
    const matchers = (side: "allow" | "deny"): RoleMatcher[] =>
      this.#held.flatMap(({ role }) => role[side].reviewRequests.previewAsRoles);
    return rolesFitting(this.bundle, matchers("allow"), matchers("deny"));
  }

  maySee(request: RequestFacts, verb: "list" | "read"): boolean {
    return request.user === this.user.name || this.#mayReview(request) || this.#rule(verb, request);
  }

  mayRevoke(request: RequestFacts): boolean {
    return request.user === this.user.name || this.#mayReview(request) || this.whyNotResolve(request) === undefined;
  }

  mayDelete(request: RequestFacts): boolean {
    return this.#rule("delete", request);
  }

  whyNotResolve(request: RequestFacts): string | undefined {
    return this.#conflict(request, "approve or deny") ??
      (this.#rule("update", request) ? undefined : this.#cannot("resolve", `it takes update on ${RESOURCE}`));
  }

  whyNotReview(request: RequestFacts): string | undefined {
    const gap = this.#gapInBlocks(request);
    return this.#conflict(request, "review") ?? (gap && this.#cannot("review", gap));
  }

  /** A listing asks this of thousands, and so spares the words of a refusal. */
  #mayReview(request: RequestFacts): boolean {
    return this.#gapInBlocks(request) === undefined && this.#conflict(request, "review") === undefined;
  }

  #gapInBlocks(request: RequestFacts): string | undefined {
    try {
      const counting = (blocks: readonly Block[]): RoleMatcher[] =>
        blocks.filter(({ where }) => where?.evaluate(reviewScope(request, this.user)) ?? true)
          .flatMap(({ matchers }) => matchers);
      const [allow, deny] = [counting(this.#allow), counting(this.#deny)];
      if (request.roles.every((role) => fitsAny(allow, role) && !fitsAny(deny, role))) return undefined;
      return "their review_requests do not allow every role that it asks for";
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      return `the where of review_requests failed: ${error.message}`;
    }
  }

  #conflict(request: RequestFacts, action: string): string | undefined {
    if (isSamePerson(request.user, this.user.name)) return this.#cannot(action, "it is their own");
    if (isSamePerson(SYSTEM_REVIEWER, this.user.name)) return this.#cannot(action, "that name is reserved");
  }

  #cannot(action: string, why: string): string {
    return `User ${quote(this.user.name)} cannot ${action} this request: ${why}`;
  }

  #rule(verb: Verb, { id, user, roles, resources, reason, annotations }: RequestFacts): boolean {
    if (!mayEver(this.#held, RESOURCE, verb)) return false;
    const spec = { user, roles, resources, request_reason: reason, system_annotations: toRecord(annotations) };
    return decideRule(this.#held, this.user, RESOURCE, verb, { ...spec, metadata: { name: id }, spec }).allowed;
  }
}
