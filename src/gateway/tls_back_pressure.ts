import type { Duplex } from "node:stream";

interface ReadHandle {
  readStart(): number;
  readStop(): number;
}

interface TlsHandle extends ReadHandle {
  readonly _nativeTcpHandle?: ReadHandle;
  isTcpStopped?: boolean;
}

/**
 * When a TLS socket is paused, Deno 2.9 goes on reading its TCP connection and keeps all that it decrypts. One slow
 * client would then make the gateway hold a whole reply, so pausing is passed down to the TCP handle.
 */
export function keepBackPressure(socket: Duplex): void {
  const handle = (socket as Duplex & { _handle?: TlsHandle })._handle;
  if (handle?._nativeTcpHandle) Object.assign(handle, { readStart, readStop, isTcpStopped: false });
}

function readStop(this: TlsHandle): number {
  if (!this.isTcpStopped) this._nativeTcpHandle?.readStop();
  this.isTcpStopped = true;
  return (Object.getPrototypeOf(this) as ReadHandle).readStop.call(this);
}

function readStart(this: TlsHandle): number {
  // First, since starting hands over what was kept, which may stop the reading again.
  if (this.isTcpStopped) this._nativeTcpHandle?.readStart();
  this.isTcpStopped = false;
  return (Object.getPrototypeOf(this) as ReadHandle).readStart.call(this);
}
