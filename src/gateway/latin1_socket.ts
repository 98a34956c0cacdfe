import { Buffer } from "node:buffer";
import type { Writable } from "node:stream";

const ABOVE_127 = /[\x80-\uffff]/;

/**
 * Deno 2.9's TLS sockets write Latin-1 strings as UTF-8 when several writes are corked together, as an HTTP head and
 * its body are. That would change every header byte above 127, so such strings become bytes first.
 */
export function keepLatin1(socket: Writable): void {
  const writev = socket._writev!;
  socket._writev = (writes, done) => {
    for (const write of writes) {
      if (write.encoding !== "latin1" || typeof write.chunk !== "string" || !ABOVE_127.test(write.chunk)) continue;
      write.chunk = Buffer.from(write.chunk, "latin1");
      write.encoding = "buffer" as typeof write.encoding;
    }
    writev.call(socket, writes, done);
  };
}
