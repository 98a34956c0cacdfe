import type { Duplex } from "node:stream";
import type { ActivityScanner } from "./activity.ts";
import type { Call } from "./call.ts";
import type { Downstream } from "./downstream.ts";

export interface SpliceOptions {
  readonly downstream: Downstream;
  /** Makes a scanner for each direction. */
  readonly activity: () => ActivityScanner;
  /** Called when `downstream` fails. It must cut the call. */
  onFault(error: unknown): void;
  onEnd(reason: string): void;
}

/** How long a side that is being closed has to take its last bytes. */
const LINGER = 30_000;
/** Closing a socket with unread bytes resets it, which may cost the peer the last bytes that we sent. */
const LINGER_WHEN_SENT = 2000;

/** Joins two connections until either ends, or the call is cut. Neither outlives the other. */
export function splice(call: Call, client: Duplex, origin: Duplex, options: SpliceOptions): void {
  const { downstream } = options;
  const fromClient = options.activity();
  const fromOrigin = options.activity();
  let pending: Promise<void> | undefined;
  let hasEnded = false;

  function end(reason: string): void {
    if (hasEnded) return;
    hasEnded = true;
    options.onEnd(reason);
    closeGently(client);
    closeGently(origin);
    call.finish();
  }

  function copy(chunk: Uint8Array, from: Duplex, to: Duplex): void {
    if (hasEnded || chunk.length === 0 || to.write(chunk)) return void from.resume();
    from.pause();
    to.once("drain", () => from.resume());
  }

  client.on("data", (chunk: Uint8Array) => {
    if (hasEnded) return;
    if (fromClient(chunk)) call.lastActive = Date.now();
    copy(chunk, client, origin);
  });
  origin.on("data", (chunk: Uint8Array) => {
    if (hasEnded) return;
    if (fromOrigin(chunk)) call.lastActive = Date.now();
    try {
      const passed = downstream.pass(chunk);
      if (!(passed instanceof Promise)) return copy(passed, origin, client);
      origin.pause();
      pending = passed.then((bytes) => copy(bytes, origin, client)).catch(options.onFault);
    } catch (error) {
      options.onFault(error);
    }
  });

  const originEnded = (): void => void Promise.resolve(pending).then(() => end("the cluster closed the session"));
  const clientEnded = (): void => end("the client closed the session");
  origin.on("end", originEnded).on("close", originEnded).on("error", originEnded);
  client.on("end", clientEnded).on("close", clientEnded).on("error", clientEnded);
  call.onCut = (refusal) => {
    origin.destroy();
    const farewell = downstream.farewell(refusal);
    if (farewell) client.write(farewell);
    end(refusal?.message ?? "what the user may see changed");
  };
  if (client.destroyed) clientEnded();
}

function closeGently(socket: Duplex): void {
  if (socket.destroyed) return;
  let timer = setTimeout(() => socket.destroy(), LINGER);
  socket.once("close", () => clearTimeout(timer));
  socket.resume().end(() => {
    clearTimeout(timer);
    if (!socket.destroyed) timer = setTimeout(() => socket.destroy(), LINGER_WHEN_SENT);
  });
}
