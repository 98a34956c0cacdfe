import type { Duplex } from "node:stream";
import { isSession } from "../kube/request.ts";
import { refuse } from "../kube/status.ts";
import type { LiveSession } from "../store/live_session.ts";
import { type ActivityScanner, anyBytes, spdyActivity, webSocketActivity } from "./activity.ts";
import type { Call } from "./call.ts";
import { type Downstream, filteredWatch, recorded, UNTOUCHED } from "./downstream.ts";
import { valueOf } from "./header_lines.ts";
import { OriginError } from "./origin_error.ts";
import { isChannelProtocol } from "./recording.ts";
import { Relay } from "./relay.ts";
import { type FilterPlan, isSuccess } from "./relay_filtered.ts";
import { type OriginHeaders, passResponseHeaders } from "./response_headers.ts";
import { isWebSocket, mustBeRecorded, RECORDING_FAILED, startSession, UNRECORDABLE } from "./session.ts";
import { splice } from "./splice.ts";
import { webSocketAsSocket } from "./websocket_socket.ts";

const NO_RAW_SOCKET = refuse(400, "this gateway's host can relay only WebSocket, not SPDY: use kubectl 1.31 or later");

/** Asks the origin to switch protocols and, only if it does, joins the client to it. */
export async function tunnel(call: Call, plan?: FilterPlan): Promise<void> {
  const { upgrade } = call.exchange;
  if (upgrade?.kind !== "socket" && !isWebSocket(call)) return call.cut(NO_RAW_SOCKET);
  if (Number(valueOf(call.headers.passed, "content-length") ?? 0) !== 0) {
    return call.cut(refuse(400, "a request to switch protocols cannot have a body"));
  }
  const handshake = new Handshake(call, plan);
  if (mustBeRecorded(call) && !await handshake.storeSessionFirst()) return call.cut(RECORDING_FAILED);
  handshake.send({ ...plan?.outgoing ?? call.outgoing(), upgrade: call.headers.upgrade });
}

/** An answer other than 101 is relayed like any response. */
class Handshake extends Relay {
  readonly #plan?: FilterPlan;
  #session?: LiveSession;

  constructor(call: Call, plan: FilterPlan | undefined) {
    super(call);
    this.#plan = plan;
  }

  /** The origin runs the command as it answers, so under strict recording the record must be stored before. */
  storeSessionFirst(): Promise<boolean> {
    const session = this.#session = startSession(this.call, { recorded: this.call.request.verb === "exec" });
    this.call.onOver(() => session.end("it was never opened"));
    return session.stored().then(() => true, () => false);
  }

  override onHead(status: number, headers: OriginHeaders): void {
    const wouldBypass = isSuccess(status) && (this.#plan !== undefined || mustBeRecorded(this.call));
    if (wouldBypass) this.call.fail(new OriginError("malformed", { detail: "it did not switch protocols" }));
    else super.onHead(status, headers);
  }

  onUpgrade(headers: OriginHeaders, origin: Duplex): void {
    origin.on("error", () => {});
    try {
      this.#join(headers, origin);
    } catch (error) {
      origin.destroy();
      this.call.fail(error);
    }
  }

  #join(headers: OriginHeaders, origin: Duplex): void {
    const { call } = this;
    if (`${headers.upgrade}`.toLowerCase() !== call.headers.upgrade!.toLowerCase()) {
      throw new OriginError("malformed", { detail: "it switched to another protocol than was asked for" });
    }
    const protocol = `${headers["sec-websocket-protocol"] ?? ""}`;
    const canRecord = call.request.verb === "exec" && isWebSocket(call) && isChannelProtocol(protocol);
    if (call.request.verb === "exec" && mustBeRecorded(call) && !canRecord) {
      origin.destroy();
      return call.cut(UNRECORDABLE);
    }
    const session = isSession(call.request) ? this.#session ?? startSession(call, { recorded: canRecord }) : undefined;
    call.onOver(() => session?.end("it was never opened"));
    const downstream: Downstream = this.#plan
      ? filteredWatch(this.#plan.options)
      : session && canRecord
      ? recorded(session, protocol, () => mustBeRecorded(call))
      : UNTOUCHED;

    const upgrade = call.exchange.upgrade!;
    const lines = [...passResponseHeaders(headers), "connection", "Upgrade", "upgrade", `${headers.upgrade}`];
    const client = upgrade.kind === "socket"
      ? upgrade.accept(lines)
      : webSocketAsSocket(upgrade.accept(protocol || undefined));
    call.upgraded();
    splice(call, client, origin, {
      downstream,
      activity: () => scannerFor(call, protocol),
      onFault: (cause) => session ? call.cut(RECORDING_FAILED) : call.fail(new OriginError("malformed", { cause })),
      onEnd: (reason) => session?.end(reason),
    });
  }
}

/** Reading frames costs time, so it is done only where an idle timeout depends on it. */
function scannerFor(call: Call, protocol: string): ActivityScanner {
  if (call.permission.options.client_idle_timeout === 0) return anyBytes;
  if (isWebSocket(call)) return webSocketActivity(protocol.startsWith("SPDY/") ? spdyActivity() : anyBytes);
  return /^SPDY\//i.test(call.headers.upgrade!) ? spdyActivity() : anyBytes;
}
