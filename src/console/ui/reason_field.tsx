import type { FC } from "hono/jsx";
import type { Requestable } from "../../api/requests/requestable.ts";
import { MAX_REASON_BYTES } from "../../requests/limits.ts";
import type { Visit } from "../visit.ts";

export interface ReasonTerms {
  readonly isRequired: boolean;
  readonly prompts: readonly string[];
}

/** What a request for these roles asks of its reason. */
export function reasonTerms(terms: Requestable, offers: Requestable["roles"]): ReasonTerms {
  const all = [terms, ...offers];
  return {
    isRequired: all.some(({ reason_required }) => reason_required),
    prompts: [...new Set(all.flatMap(({ prompts }) => prompts))].sort(),
  };
}

/** What holds whichever role is chosen. */
export function sharedTerms(terms: Requestable): ReasonTerms {
  const each = terms.roles.map((offer) => reasonTerms(terms, [offer]));
  return {
    isRequired: each.every(({ isRequired }) => isRequired),
    prompts: each[0].prompts.filter((prompt) => each.every(({ prompts }) => prompts.includes(prompt))),
  };
}

export const ReasonField: FC<{ visit: Visit; terms: ReasonTerms }> = ({ visit, terms: { isRequired, prompts } }) => (
  <div class="field">
    <label for="reason">
      Reason <span id="reason-need" class="muted">{isRequired ? "(required)" : "(optional)"}</span>
    </label>
    <ul id="prompts" class="prompts">{prompts.map((prompt) => <li>{prompt}</li>)}</ul>
    <textarea
      id="reason"
      name="reason"
      rows={3}
      maxlength={MAX_REASON_BYTES}
      required={isRequired}
      aria-describedby="prompts"
    >
      {visit.fields.get("reason")}
    </textarea>
  </div>
);
