import { isIP } from "node:net";
import { assertUsable, readMaterial } from "./credential_material.ts";
import type { CredentialSource, Origin } from "./deployment.ts";
import type { DeploymentFile } from "./deployment_schema.ts";
import { isInstalled } from "./exec_plugin.ts";
import { type Kubeconfig, readKubeconfig, resolveContext } from "./kubeconfig.ts";
import { certificatesIn } from "./pem.ts";
import type { SettingsReader } from "./settings_reader.ts";
import { withoutTrailingSlash } from "./urls.ts";

type Written = DeploymentFile["origins"][string];

/** What a form of credential brings with it. The origin's own fields win over these. */
interface Brought {
  readonly credential: CredentialSource;
  readonly url?: string;
  readonly ca?: string;
  readonly serverName?: string;
}

interface Sources {
  readonly serviceAccountDir: string;
  /** Many origins may share one large file, which is parsed once. */
  readonly kubeconfigs: Map<string, Kubeconfig>;
}

const FORMS = ["token_file", "token_env", "cert_file", "kubeconfig", "in_cluster", "assertion"] as const;
type Form = typeof FORMS[number];

export function readOrigins(
  written: DeploymentFile["origins"],
  reader: SettingsReader,
  serviceAccountDir: string,
): Map<string, Origin> {
  const sources = { serviceAccountDir, kubeconfigs: new Map() };
  return new Map(
    Object.entries(written).map(([name, origin]) => [name, readOrigin(name, origin, reader.within(name), sources)]),
  );
}

function readOrigin(name: string, written: Written, reader: SettingsReader, sources: Sources): Origin {
  const form = formOf(written, reader);
  const brought = form && reader.attempt(form, () => checked(bring(form, written, reader, sources)));
  const address = written.url ?? brought?.url;
  const urlField = written.url === undefined && form ? form : "url";
  const url = address === undefined ? undefined : reader.url(urlField, address, { allowHttp: written.allow_http });
  if (address === undefined && form !== "kubeconfig" && form !== "in_cluster") {
    reader.fail("url", 'The origin has no address. Add "url", "kubeconfig" or "in_cluster: true"');
  }
  if (url?.protocol === "http:" && brought?.credential.cert) {
    reader.fail(urlField, "A client certificate cannot be sent over plain http://. Use https://");
  }
  return {
    name,
    url: url ? withoutTrailingSlash(url.href) : "",
    kind: written.kind,
    assertion: written.assertion,
    ca: reader.certificates("ca_file", written.ca_file) ?? brought?.ca,
    serverName: written.server_name ?? brought?.serverName,
    credential: brought?.credential ?? {},
  };
}

function formOf(written: Written, reader: SettingsReader): Form | undefined {
  const [form, second] = FORMS.filter((field) => written[field]);
  if (second) reader.fail(second, `An origin takes one credential. Remove "${form}" or "${second}"`);
  if (written.key_file && !written.cert_file) reader.fail("key_file", 'A key needs its "cert_file"');
  if (written.context && !written.kubeconfig) reader.fail("context", 'A context needs its "kubeconfig"');
  return form;
}

function bring(form: Form, written: Written, reader: SettingsReader, sources: Sources): Brought {
  switch (form) {
    case "token_file":
      return { credential: { token: { file: reader.path(written.token_file!) } } };
    case "token_env": {
      const text = reader.variable(form, written.token_env);
      return { credential: text === undefined ? {} : { token: { text } } };
    }
    case "cert_file":
      if (!written.key_file) throw new Error('A certificate needs its "key_file"');
      return {
        credential: { cert: { file: reader.path(written.cert_file!) }, key: { file: reader.path(written.key_file) } },
      };
    case "kubeconfig":
      return fromKubeconfig(written, reader, sources.kubeconfigs);
    case "in_cluster":
      return fromPod(written, reader, sources.serviceAccountDir);
    case "assertion":
      return { credential: {} };
  }
}

function checked(brought: Brought): Brought {
  assertUsable(readMaterial(brought.credential));
  return brought;
}

function fromKubeconfig(written: Written, reader: SettingsReader, known: Sources["kubeconfigs"]): Brought {
  const path = reader.path(written.kubeconfig!);
  if (!known.has(path)) known.set(path, readKubeconfig(path));
  const context = reader.attempt(
    written.context ? "context" : "kubeconfig",
    () => resolveContext(known.get(path)!, written.context),
  );
  if (!context) return { credential: {} };
  if (context.skipsTlsCheck && !written.ca_file) {
    throw new Error(
      `Context "${context.context}" has insecure-skip-tls-verify, but certificates are always checked. Add "ca_file"`,
    );
  }
  const { exec } = context.credential;
  if (exec && !isInstalled(exec, reader.env("PATH"))) {
    const hint = exec.installHint?.trim().replace(/\s+/g, " ") ?? "Install it, or add its folder to PATH";
    throw new Error(`Context "${context.context}" runs "${exec.command}", which cannot be found. ${hint}`);
  }
  if (exec && Deno.permissions.querySync({ name: "run", command: exec.command }).state !== "granted") {
    throw new Error(`Context "${context.context}" runs "${exec.command}". Start Deno with --allow-run=${exec.command}`);
  }
  return { ...context, ca: context.ca && certificatesIn(context.ca, `the CA of context "${context.context}"`) };
}

function fromPod(written: Written, reader: SettingsReader, folder: string): Brought {
  const host = reader.env("KUBERNETES_SERVICE_HOST");
  if (!host) {
    throw new Error("KUBERNETES_SERVICE_HOST is not set, so this is not a pod. Use another form of credential");
  }
  return {
    url: `https://${isIP(host) === 6 ? `[${host}]` : host}:${reader.env("KUBERNETES_SERVICE_PORT") ?? 443}`,
    ca: written.ca_file ? undefined : reader.certificates("in_cluster", `${folder}/ca.crt`),
    credential: { token: { file: `${folder}/token` } },
  };
}
