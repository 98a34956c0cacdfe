/** The origin, and the proxies that Postern is compared with. All keep their connections, and none logs requests. */

import { join } from "node:path";
import { freePort } from "../../support/free_port.ts";
import { findDenoDir, ROOT } from "../../support/process.ts";
import { CORES, listening, startOn } from "./programs.ts";
import { need, opaServer, PEERS } from "./tools.ts";
import { podJson, policyData, USUAL_SIZE } from "./workload.ts";

/** Answers every request with one pod, under the headers that an API server sends. */
export function startOrigin(stage) {
  const site = `
    open_file_cache max=1;
    etag off;
    location / {
      default_type application/json;
      add_header Audit-Id 5b0c3c5e-8f0a-4c52-9d57-0f6f3a1b7e11;
      add_header Cache-Control "no-cache, private";
      add_header X-Kubernetes-Pf-Flowschema-Uid 0d1b6a52-3f7c-4b0e-8a55-6c2f9e4d7a10;
      add_header X-Kubernetes-Pf-Prioritylevel-Uid 9a7e2c14-5d3b-4f68-b1c0-2e8d4f6a3b95;
      root ${stage.path("")};
      try_files /pod.json =404;
    }`;
  stage.write("pod.json", podJson());
  return runNginx(stage, { name: "origin", cores: CORES.load, site });
}

export function startNginx(stage, origin) {
  const upstream = `upstream origin { server 127.0.0.1:${origin.port}; keepalive 256; keepalive_requests 1000000000; }`;
  const site = `
    location / {
      proxy_pass https://origin;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_ssl_protocols TLSv1.3;
      proxy_ssl_verify on;
      proxy_ssl_name localhost;
      proxy_ssl_trusted_certificate ${stage.path("ca.pem")};
    }`;
  return runNginx(stage, { name: "nginx", cores: CORES.measured, upstream, site });
}

export async function startBareDeno(stage, origin) {
  const port = freePort();
  const script = join(import.meta.dirname, "bare_proxy.ts");
  const args = ["run", "-A", "--config", join(ROOT, "deno.json"), script, stage.path(""), `${port}`, `${origin.port}`];
  const deno = stage.use(startOn(CORES.measured, Deno.execPath(), args, { env: { DENO_DIR: findDenoDir() } }));
  return { name: "Deno, no checks", port, programs: [await listening(deno, port)] };
}

/** It speaks HTTP/1.1 to the origin, which costs it less than its default of h2. */
export async function startCaddy(stage, origin, { name = "Caddy", guard = "" } = {}) {
  const port = freePort();
  const config = stage.write(
    `caddy-${port}`,
    `{
      admin off
      auto_https off
      servers {
        protocols h1 h2
      }
    }
    https://:${port} {
      bind 127.0.0.1
      tls ${stage.path("cert.pem")} ${stage.path("key.pem")}
      ${guard}
      reverse_proxy https://127.0.0.1:${origin.port} {
        transport http {
          versions 1.1
          tls_trusted_ca_certs ${stage.path("ca.pem")}
          keepalive_idle_conns_per_host 256
          compression off
        }
      }
    }`,
  );
  const caddy = stage.use(startOn(CORES.measured, need("caddy"), ["run", "--adapter=caddyfile", "--config", config]));
  return { name, port, programs: [await listening(caddy, port)], isCompiled: true };
}

/** OPA verifies the token, which it remembers as Postern does, and decides by the same policy. It keeps no audit log. */
export async function startCaddyWithOpa(stage, origin) {
  const port = freePort();
  const { jwks, url, audience } = stage.issuer;
  const data = { ...policyData(USUAL_SIZE), issuer: { cert: JSON.stringify(jwks), iss: url, aud: audience }, ok: true };
  const opa = stage.use(startOn(CORES.measured, opaServer(), [
    ...["run", "--server", `--addr=127.0.0.1:${port}`, "--skip-version-check", "--log-level=error"],
    ...["--authentication=token", "--authorization=basic", "--optimize-store-for-read-speed"],
    "--set=caching.inter_query_builtin_value_cache.named.io_jwt.max_num_entries=10000",
    ...["policy.rego", "forward_auth.rego"].map((file) => join(PEERS, file)),
    stage.write("data.json", JSON.stringify(data)),
  ]));
  await listening(opa, port);
  const guard = `forward_auth 127.0.0.1:${port} {
    uri /v1/data/ok
    transport http {
      keepalive_idle_conns_per_host 256
      compression off
    }
  }`;
  const caddy = await startCaddy(stage, origin, { name: "Caddy + OPA", guard });
  return { ...caddy, programs: [...caddy.programs, opa], checks: true };
}

async function runNginx(stage, { name, cores, upstream = "", site }) {
  const port = freePort();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const config = stage.write(
    `${name}.conf`,
    `daemon off;
    master_process off;
    pid ${stage.path(`${name}.pid`)};
    events { worker_connections 16384; }
    http {
      access_log off;
      ${temporary.map((kind) => `${kind}_temp_path ${stage.path(kind)};`).join("\n")}
      keepalive_requests 1000000000;
      ${upstream}
      server {
        listen 127.0.0.1:${port} ssl http2;
        ssl_protocols TLSv1.3;
        ssl_certificate ${stage.path("cert.pem")};
        ssl_certificate_key ${stage.path("key.pem")};
        ${site}
      }
    }`,
  );
  const nginx = stage.use(startOn(cores, need("nginx"), ["-e", "stderr", "-c", config]));
  return { name, port, programs: [await listening(nginx, port)], isCompiled: true };
}
