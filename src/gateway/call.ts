import type { Identity } from "../identity/identity.ts";
import type { Permission } from "../kube/decide.ts";
import type { Choice } from "../kube/principals.ts";
import type { KubeRequest } from "../kube/request.ts";
import type { Route } from "../kube/route.ts";
import { type Refusal, refuse } from "../kube/status.ts";
import { formatDuration } from "../policy/duration.ts";
import type { Caller } from "./caller.ts";
import { requestEvent } from "./call_events.ts";
import type { Exchange } from "./exchange.ts";
import type { Question } from "./judge.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginLink, Outgoing } from "./origin_link.ts";
import { sendRefusal } from "./refusal_reply.ts";
import type { RequestHeaders } from "./request_headers.ts";
import type { Services } from "./services.ts";
import type { Tally } from "./tally.ts";

const GRANT_WARNING_LEAD = 10 * 60_000;
/** What proxies customarily log for a client that left before its answer. */
const CLIENT_LEFT = 499;

export interface CallContext extends Services {
  readonly tally: Tally;
}

/** One authenticated request on a cluster route. Its fields are filled in as it passes along the chain. */
export class Call implements Question {
  readonly context: CallContext;
  readonly exchange: Exchange;
  readonly headers: RequestHeaders;
  readonly identity: Identity;
  /** The `request_id` of its audit event, and the origin's `Audit-ID`. */
  readonly id: string = crypto.randomUUID();
  readonly began: number = Date.now();
  readonly choice: Choice | undefined;
  site = "";
  cluster = "";
  caller!: Caller;
  route!: Route;
  request!: KubeRequest;
  /** Replaced when the call is decided again. */
  permission!: Permission;
  link!: OriginLink;
  /** Whether it may stay open for long: a watch, a followed log or an upgrade. */
  isStream = false;
  lastActive: number = this.began;
  /** Set once the call has been answered with a refusal, cut, or left by its client. */
  isOver = false;
  /** How to end a response that has begun. Each way of relaying sets its own. */
  onCut: ((refusal: Refusal | undefined) => void) | undefined = undefined;
  #isAnswered = false;
  #onOver: (() => void)[] = [];
  #isUpgraded = false;

  constructor(context: CallContext, exchange: Exchange, headers: RequestHeaders, identity: Identity) {
    this.context = context;
    this.exchange = exchange;
    this.headers = headers;
    this.identity = identity;
    this.choice = headers.choice;
    exchange.reply.onClose(() => this.#isUpgraded || this.finish());
  }

  /** The request to send to the origin. */
  outgoing(changes?: Partial<Outgoing>): Outgoing {
    const outgoing = {
      site: this.site,
      cluster: this.cluster,
      method: this.exchange.method,
      target: this.route.rest,
      headers: this.headers.passed,
      principals: this.permission,
      clientAddress: this.exchange.clientAddress,
      auditId: this.id,
      isStream: this.isStream,
    };
    return changes ? { ...outgoing, ...changes } : outgoing;
  }

  /** Begins the response. */
  head(status: number, headers: string[], flush: boolean = this.isStream): void {
    if (this.isOver) return;
    if (this.permission.grant !== undefined) this.#warnOfGrantEnd(headers);
    this.exchange.reply.head(status, headers, flush);
    this.#audit(status);
  }

  /** From here on the tunnel, not the reply, says when the call is over. */
  upgraded(): void {
    this.#isUpgraded = true;
    this.#audit(101);
  }

  /** Answers with a refusal or, if the answer has begun, cuts it short. With no refusal, the client should ask again. */
  cut(refusal?: Refusal): void {
    if (this.isOver) return;
    if (!this.#isAnswered) {
      refusal ??= refuse(503, "what you may see changed while this request was under way: try again");
      this.#audit(refusal.code, refusal);
      sendRefusal(this.exchange, refusal, ["audit-id", this.id]);
    } else if (this.onCut) this.onCut(refusal);
    else this.exchange.reply.abort();
    this.finish();
  }

  /** Ends the call after an error, which is the origin's or else a fault of Postern's own. */
  fail(error: unknown): void {
    if (this.isOver) return;
    // A reply that broke must never be ended as if it were whole.
    if (!this.#isUpgraded) this.onCut = undefined;
    if (error instanceof OriginError) {
      this.context.tally.originFailed(this.cluster, error);
      return this.cut(error.refusalFor(this.cluster));
    }
    this.context.log.error("a cluster request failed", { request_id: this.id, error });
    this.cut(refuse(500, `Postern failed while handling request ${this.id}: its log has the cause`));
  }

  onOver(callback: () => void): void {
    if (this.isOver) callback();
    else this.#onOver.push(callback);
  }

  /** Aborts when the call is over. */
  signal(): AbortSignal {
    const controller = new AbortController();
    this.onOver(() => controller.abort());
    return controller.signal;
  }

  finish(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#audit(CLIENT_LEFT);
    for (const callback of this.#onOver) callback();
  }

  #audit(status: number, refusal?: Refusal): void {
    if (this.#isAnswered) return;
    this.#isAnswered = true;
    this.context.tally.answered(status, this.permission !== undefined, Date.now() - this.began);
    this.context.store.audit.record(requestEvent(this, status, refusal));
  }

  #warnOfGrantEnd(headers: string[]): void {
    const grant = this.caller.grants.find(({ id }) => id === this.permission.grant);
    const left = grant === undefined ? Infinity : grant.ends - Date.now();
    if (left > GRANT_WARNING_LEAD) return;
    const rounded = formatDuration(Math.max(1, Math.round(left / 1000)) * 1000);
    headers.push("warning", `299 - "access request ${grant!.id} ends in ${rounded}"`);
  }
}
