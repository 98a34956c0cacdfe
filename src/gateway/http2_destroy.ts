import type { Http2Session } from "node:http2";
import process from "node:process";

/**
 * On a peer's GOAWAY, Deno 2.9 frees the native session while it is still parsing, and the process crashes
 * (denoland/deno#36788). Destroying the session a tick later lets the parser finish first.
 */
export function deferDestroy<Session extends Http2Session>(session: Session): Session {
  const destroy = session.destroy.bind(session);
  session.destroy = (error, code) => process.nextTick(destroy, error, code);
  return session;
}
