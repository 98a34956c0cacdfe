import { keepLatin1 } from "./latin1_socket.ts";
import { keepBackPressure } from "./tls_back_pressure.ts";
import { buildConnector } from "./undici.ts";

export interface TlsSettings {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly servername?: string;
}

interface Connecting {
  readonly _handle?: { setHandle?(owner: object): void };
}

const CONNECT_TIMEOUT = 10_000;

export function connectorFor(tls: TlsSettings, { allowH2 }: { allowH2: boolean }): buildConnector.connector {
  const connect = buildConnector({ ...tls, allowH2, preferH2: allowH2, timeout: CONNECT_TIMEOUT });
  return (options, connected) => {
    const connecting = connect(options, (...result) => {
      const socket = result[1];
      if (socket) {
        keepLatin1(socket);
        keepBackPressure(socket);
      } else {
        // Deno 2.9 keeps a TLS socket that never connected for good, so an origin that is down would fill the memory.
        handle?.setHandle?.({});
      }
      connected(...result);
    }) as unknown as Connecting;
    const handle = connecting._handle;
  };
}
