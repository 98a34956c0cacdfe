/** The HTTP message that carries a notice to an integration. */

import { createHmac } from "node:crypto";
import type { Integration } from "../config/deployment.ts";
import { quote } from "../kube/status.ts";
import type { Notice } from "../requests/notice.ts";

const MAX_LISTED = 20;
/** A mention that a policy's author wrote as a recipient: `<@U024BE7LH>`, `<!subteam^SAZ94GDB8>`, `<!here>`. */
const MENTION = /^<[@#!][\w^]+>$/;

export interface Delivery {
  /** The same in every attempt. */
  readonly id: string;
  readonly notice: Notice;
  readonly publicUrl: string;
  readonly now: number;
}

export function webhookMessage(
  { format, secret }: Pick<Integration, "format" | "secret">,
  { id, notice, publicUrl, now }: Delivery,
): { headers: Record<string, string>; body: string } {
  const url = `${publicUrl}/console/requests/${notice.request.id}`;
  // The time and the ID are in the body, under the signature, so that a receiver can refuse a replay.
  const body = JSON.stringify(
    format === "slack"
      ? { text: slackText(notice, url), unfurl_links: false, unfurl_media: false }
      : { id, sent: new Date(now).toISOString(), ...notice, url },
  );
  const signature = secret === undefined ? undefined : createHmac("sha256", secret).update(body).digest("hex");
  const headers = {
    "Content-Type": "application/json",
    "User-Agent": "postern",
    "X-Postern-Event": notice.event,
    "X-Postern-Delivery": id,
    ...(signature && { "X-Postern-Signature": `sha256=${signature}` }),
  };
  return { headers, body };
}

/** Inside a code span Slack neither formats, links nor mentions. The text is kept from closing the span or the line. */
function code(text: string): string {
  const oneLine = text.split('"').map((part) => quote(part).slice(1, -1).replaceAll("\\\\", "\\")).join('"');
  const escaped = oneLine.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return `\`${escaped.replaceAll("`", "'").replace(/[\u2028\u2029]/g, " ")}\``;
}

function listed(values: readonly string[], show: (value: string) => string = code): string {
  const more = values.length > MAX_LISTED ? ` and ${values.length - MAX_LISTED} more` : "";
  return values.slice(0, MAX_LISTED).map((value) => show(value)).join(", ") + more;
}

function slackText({ request, recipients }: Notice, url: string): string {
  const { id, state, user, reason, resolved_by: resolver, resolve_reason: outcomeReason } = request;
  const isNew = state === "PENDING";
  const fields = {
    "Roles": listed(request.granted_roles ?? request.roles),
    "Resources": listed(request.resources),
    "Reason": reason && code(reason),
    "Duration": isNew && request.duration,
    "Until": state === "APPROVED" && request.expires,
    "Comment": outcomeReason && code(outcomeReason),
    "Suggested reviewers": isNew && listed(request.suggested_reviewers),
    "For": listed(recipients, (recipient) => MENTION.test(recipient) ? recipient : code(recipient)),
  };
  return [
    isNew
      ? `*Access request* from ${code(user)}`
      : `*Access request ${state}* for ${code(user)}${resolver === undefined ? "" : ` by ${code(resolver)}`}`,
    ...Object.entries(fields).flatMap(([label, value]) => value ? `${label}: ${value}` : []),
    `<${url}|Open request ${id}>${isNew ? ` or run ${code(`postern request review ${id} --approve`)}` : ""}`,
  ].join("\n");
}
