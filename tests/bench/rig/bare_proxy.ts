/**
 * Postern's listener and origin client with nothing between them, to show what the runtime alone costs. It can only
 * relay a GET whose reply is small. Arguments: FOLDER PORT ORIGIN_PORT
 */

import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { join } from "node:path";
import { Client } from "../../../src/gateway/undici.ts";

const [folder, port, originPort] = Deno.args;
const [ca, cert, key] = ["ca", "cert", "key"].map((name) => readFileSync(join(folder, `${name}.pem`), "utf8"));
const idle = [];

function relay(path, { accept, authorization, "user-agent": agent }, reply) {
  const client = idle.pop() ?? new Client(`https://127.0.0.1:${originPort}`, { connect: { ca }, allowH2: false });
  const chunks = [];
  let fields;
  client.dispatch({ method: "GET", path, bodyTimeout: 0, headers: { accept, authorization, "user-agent": agent } }, {
    onRequestStart() {},
    onResponseStart: (_controller, _status, { connection: _, ...others }) => fields = others,
    onResponseData: (_controller, chunk) => chunks.push(chunk),
    onResponseEnd() {
      idle.push(client);
      reply(fields, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
    },
    onResponseError(_controller, error) {
      console.error(error);
      Deno.exit(1);
    },
  });
}

http2.createSecureServer({ cert, key, allowHTTP1: true, noDelay: true })
  .on("request", ({ url, headers }, response) => {
    relay(url, headers, (fields, body) => response.writeHead(200, fields).end(body));
  })
  .removeAllListeners("stream")
  .on("stream", (stream, headers) => {
    relay(headers[":path"], headers, (fields, body) => {
      if (stream.destroyed) return;
      stream.respond(fields);
      stream.end(body);
    });
  })
  .listen(Number(port), "127.0.0.1");
