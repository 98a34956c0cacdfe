/** The frame of every page that needs a session. */
import type { Child, FC } from "hono/jsx";
import { rightsOf } from "../../api/admin/permission.ts";
import { ApiError } from "../../api/errors.ts";
import { rightsOf as requestRightsOf } from "../../api/requests/fields.ts";
import { inboxOf } from "../inbox.ts";
import { attempt, type Visit } from "../visit.ts";
import { Brand, type DocumentOptions, documentResponse } from "./document.tsx";
import { PostForm } from "./forms.tsx";
import { Icon, type IconName } from "./icons.tsx";
import { Notice } from "./parts.tsx";

export interface PageOptions extends DocumentOptions {
  readonly section?: IconName;
  readonly lead?: Child;
  readonly actions?: Child;
  /** Has the parts marked `data-live` read again whenever a request changes. */
  readonly isLive?: boolean;
}

/** What `?done=` can say. A link cannot put words of its own on a page. */
const DONE = new Map([
  ["activated", "This version is now active."],
  ["locked", "The lock is in force."],
  ["locked-unknown", "The lock is in force, but the active bundle has no such role or cluster. Check the spelling."],
  ["unlocked", "The lock is removed."],
]);

export async function page(visit: Visit, options: PageOptions, content: Child): Promise<Response> {
  const { title, section, lead, actions, isLive } = options;
  const done = visit.url.searchParams.get("done") ?? "";
  const reviews = requestRightsOf(visit.caller).mayListOthers ? await countInbox(visit) : undefined;
  return await documentResponse(
    options,
    <div class="shell" data-follow={isLive ? "" : undefined}>
      <a class="skip" href="#content">Skip to content</a>
      <header class="sidebar">
        <Brand />
        <Navigation visit={visit} section={section} reviews={reviews} />
        <div class="account">
          <span class="who" title={visit.caller.user.name}>{visit.caller.user.name}</span>
          <PostForm csrf={visit.csrf} action="/console/sign-out">
            <button type="submit" class="small">Sign out</button>
          </PostForm>
        </div>
      </header>
      <main id="content" class="stack" tabindex={-1}>
        <div class="heading">
          <div>
            <h1>{title}</h1>
            {lead && <p class="muted">{lead}</p>}
          </div>
          {actions && <div class="row">{actions}</div>}
        </div>
        {isLive && (
          <p id="stale" class="notice warn" role="status" hidden>
            This page has stopped updating. <a href="">Load it again</a>
          </p>
        )}
        {DONE.has(done) && <Notice tone={done === "locked-unknown" ? "warn" : "good"}>{DONE.get(done)}</Notice>}
        {content}
      </main>
    </div>,
  );
}

/** Empty for none, and when the store is silent: an error page needs its navigation too. */
async function countInbox(visit: Visit): Promise<string> {
  if (!visit.context.store.isFresh()) return "";
  const inbox = await attempt(() => inboxOf(visit, { calls: 1 }));
  if (inbox instanceof ApiError || inbox.items.length === 0) return "";
  return `${inbox.items.length}${inbox.next === null ? "" : "+"}`;
}

/** Leaving a link out only spares a refusal. Each page is guarded by the operations that it calls. */
const Navigation: FC<{ visit: Visit; section?: IconName; reviews?: string }> = ({ visit, section, reviews }) => {
  const rights = rightsOf(visit.context, visit.caller);
  const policies = rights.maySome("list", "policy_bundle") ? "/console/policies" : "/console/policies/explain";
  const links: [IconName, string, string, boolean][] = [
    ["access", "My access", "/", true],
    ["request", "Requests", "/console/requests", true],
    ["review", "Review", "/console/review", reviews !== undefined],
    ["policies", "Policies", policies, true],
    ["audit", "Audit", "/console/audit", rights.maySome("list", "event")],
    ["locks", "Locks", "/console/locks", rights.maySome("list", "lock") || rights.maySome("create", "lock")],
    ["sessions", "Sessions", "/console/sessions", true],
  ];
  return (
    <nav aria-label="Console">
      {links.filter(([, , , isShown]) => isShown).map(([name, label, href]) => (
        <a href={href} aria-current={name === section ? "page" : undefined}>
          <Icon name={name} />
          {label}
          {name === "review" && <span id="inbox-count" class="count" data-live="">{reviews}</span>}
        </a>
      ))}
    </nav>
  );
};
