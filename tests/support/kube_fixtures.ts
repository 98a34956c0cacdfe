import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { stringify } from "yaml";
import { loadBundle } from "../../src/policy/bundle.ts";
import { createFrameReader, OPCODE } from "../../src/kube/websocket_frames.ts";
import { waitFor } from "./wait.ts";

export const role = (name, spec, version = "v8") => ({ kind: "role", version, metadata: { name }, spec });
export const user = (name, ...roles) => ({ kind: "user", version: "v2", metadata: { name }, spec: { roles } });
export const cluster = (name, labels = {}, spec = {}) => ({
  kind: "kube_cluster",
  version: "v3",
  metadata: { name, labels },
  spec,
});
/** Each value of the claim `groups` is the role of that name. */
export const connector = (name = "test") => ({
  kind: "oidc",
  version: "v3",
  metadata: { name },
  spec: { claims_to_roles: [{ claim: "groups", value: "*", roles: ["$1"] }] },
});

/** An allow block for every cluster. */
export const everywhere = (groups, resources, more = {}) => ({
  kubernetes_labels: { "*": "*" },
  kubernetes_groups: groups,
  kubernetes_resources: resources,
  ...more,
});
export const entry = (kind, namespace, name, verbs = ["*"], api_group = undefined) => ({
  kind,
  api_group,
  namespace,
  name,
  verbs,
});

export function yamlOf(...documents) {
  return documents.map((document) => stringify(document, { aliasDuplicateObjects: false })).join("---\n");
}

export function bundleOf(...documents) {
  return loadBundle([{ path: "policies.yaml", text: yamlOf(...documents) }]);
}

/** Makes these documents the gateway's active bundle. */
export function activate(gateway, ...documents) {
  const files = [{ path: "policies.yaml", text: yamlOf(...documents) }];
  return gateway.context.store.bundles.add({ files, author: "test", activate: true });
}

export const pod = (namespace, name, more = {}) => ({ kind: "Pod", metadata: { namespace, name }, ...more });
export const podList = (...items) => ({ kind: "PodList", apiVersion: "v1", metadata: { resourceVersion: "7" }, items });
export const namesIn = (list) => list.items.map(({ metadata }) => metadata.name);
export const eventLine = (type, object) => `${JSON.stringify({ type, object })}\n`;

export function answerJson(body, status = 200, headers = {}) {
  return (_request, response) => {
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body));
  };
}

/** Opens a stream through the gateway, and gives both of its ends. */
export async function openStream(gateway, path, { cluster = "prod", ...options }) {
  let server;
  gateway.origin.handler = (_request, response) => {
    server = response.writeHead(200, { "content-type": "application/json" });
    response.flushHeaders();
  };
  const client = await gateway.open("GET", gateway.route(cluster) + path, options);
  return { client, server, recorded: gateway.origin.last };
}

/** Upgrades through the gateway. `client` and `server` are the two sockets, each with the `received` bytes. */
export async function openTunnel(gateway, path, { token, protocol = "v5.channel.k8s.io", spdy, headers } = {}) {
  let server;
  gateway.origin.upgradeHandler = (request, socket) => {
    const key = `${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    const lines = spdy ? ["Upgrade: SPDY/3.1", "X-Stream-Protocol-Version: v4.channel.k8s.io"] : [
      "Upgrade: websocket",
      `Sec-WebSocket-Accept: ${createHash("sha1").update(key).digest("base64")}`,
      ...protocol ? [`Sec-WebSocket-Protocol: ${protocol}`] : [],
    ];
    socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\n${lines.join("\r\n")}\r\n\r\n`);
    server = watched(socket);
  };
  const offer = spdy ? { Upgrade: "SPDY/3.1" } : protocol ? { "Sec-WebSocket-Protocol": protocol } : {};
  const response = await gateway.upgrade(spdy ? "POST" : "GET", gateway.route("prod") + path, {
    token,
    headers: { ...offer, ...headers },
  });
  const client = response.socket && watched(response.socket);
  if (client && !spdy) answerClosure(client);
  return { response, server, client };
}

/** As a real client does. A runtime's own WebSocket keeps the connection until then. */
function answerClosure(socket) {
  const onMessage = (opcode, payload) => opcode === OPCODE.close && socket.write(maskedFrame(opcode, payload));
  const frames = createFrameReader({ maxMessage: 1 << 24, onMessage });
  socket.on("data", (chunk) => frames.push(chunk));
}

function watched(socket) {
  socket.received = Buffer.alloc(0);
  socket.hasEnded = false;
  const ended = () => socket.hasEnded = true;
  socket.on("data", (chunk) => socket.received = Buffer.concat([socket.received, chunk]));
  socket.on("end", ended).on("close", ended);
  socket.ended = () => waitFor(() => socket.hasEnded, "the socket to close");
  return socket;
}

/** The messages in the frames that a server has sent. */
export function messagesIn(bytes) {
  const messages = [];
  const onMessage = (opcode, payload) => messages.push({ opcode, text: Buffer.from(payload).toString() });
  createFrameReader({ maxMessage: 1 << 24, onMessage }).push(bytes);
  return messages;
}

/** A client's frame of under 126 bytes. */
export function maskedFrame(opcode, payload, mask = [1, 2, 3, 4]) {
  const masked = Buffer.from(payload).map((byte, index) => byte ^ mask[index % 4]);
  return Buffer.from([0x80 | opcode, 0x80 | masked.length, ...mask, ...masked]);
}

export function unmasked(frame) {
  return frame.subarray(6, 6 + (frame[1] & 0x7f)).map((byte, index) => byte ^ frame[2 + index % 4]).toString();
}
