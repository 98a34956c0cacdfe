/**
 * Tells use of a session from the pings that kubectl sends every few seconds, which would otherwise keep
 * `client_idle_timeout` from ever passing. Each scanner follows one direction of one connection.
 */

/** Takes the next bytes, and says whether any of them were more than a control frame. */
export type ActivityScanner = (chunk: Uint8Array) => boolean;

export const anyBytes: ActivityScanner = (chunk) => chunk.length > 0;

const SPDY_HEADER_BYTES = 8;

export function spdyActivity(): ActivityScanner {
  let header: number[] = [];
  let missing = 0;
  let isData = false;
  return (chunk) => {
    let active = false;
    for (let at = 0; at < chunk.length;) {
      if (missing > 0) {
        const taken = Math.min(missing, chunk.length - at);
        missing -= taken;
        at += taken;
      } else if (header.push(chunk[at++]) === SPDY_HEADER_BYTES) {
        missing = header[5] << 16 | header[6] << 8 | header[7];
        isData = header[0] < 0x80;
        header = [];
      } else isData = header[0] < 0x80;
      active ||= isData;
    }
    return active;
  };
}

/** `inner` gets the unmasked payload of data frames: a port-forward tunnels SPDY, with its pings, in them. */
export function webSocketActivity(inner: ActivityScanner): ActivityScanner {
  let header: number[] = [];
  let frame = { isData: false, length: 0, mask: [0, 0, 0, 0] };
  let done = 0;
  let lost = false;
  return (chunk) => {
    let active = false;
    for (let at = 0; at < chunk.length && !lost;) {
      if (done < frame.length) {
        const payload = chunk.subarray(at, at + frame.length - done);
        if (frame.isData && inner(payload.map((byte, index) => byte ^ frame.mask[(done + index) % 4]))) active = true;
        at += payload.length;
        done += payload.length;
        continue;
      }
      header.push(chunk[at++]);
      // Reserved bits: these are no frames that we know, so every byte may be use.
      lost = (header[0] & 0x70) !== 0;
      const next = readFrameHeader(header);
      if (next) [frame, done, header] = [next, 0, []];
    }
    return active || lost;
  };
}

function readFrameHeader(header: number[]): { isData: boolean; length: number; mask: number[] } | undefined {
  if (header.length < 2) return undefined;
  const shortLength = header[1] & 0x7f;
  const maskAt = shortLength === 127 ? 10 : shortLength === 126 ? 4 : 2;
  const isMasked = header[1] >= 0x80;
  if (header.length < maskAt + (isMasked ? 4 : 0)) return undefined;
  return {
    isData: (header[0] & 0x08) === 0,
    length: maskAt === 2 ? shortLength : header.slice(2, maskAt).reduce((length, byte) => length * 256 + byte),
    mask: isMasked ? header.slice(maskAt) : [0, 0, 0, 0],
  };
}
