/** deploy.yml once loaded: defaults filled in, paths absolute, durations in milliseconds, variables read. */
export interface Deployment {
  /** The absolute path of the file that this came from. */
  readonly file: string;
  readonly site: string;
  readonly listen: Address;
  /** `auto` is `deno` on Deno Deploy and `node` elsewhere. */
  readonly listener: "auto" | "node" | "deno";
  /** Without a trailing slash. Absent: made from `listen` once the port is known. */
  readonly publicUrl?: string;
  readonly tls: "auto" | "off" | { readonly certFile: string; readonly keyFile: string };
  readonly dataDir: string;
  /** Without `url`: SQLite in `dataDir` or, on Deno Deploy, the app's database. */
  readonly store: { readonly url?: string };
  /** Absent: bundles come only from uploads. */
  readonly policies?: string;
  readonly issuers: readonly Issuer[];
  readonly origins: ReadonlyMap<string, Origin>;
  /** `file` is an absolute path, or `-` for stdout. */
  readonly audit: { readonly file?: string; readonly retention: number };
  readonly integrations: ReadonlyMap<string, Integration>;
  readonly metricsListen?: Address;
  /** Peers whose `X-Forwarded-For` is believed. */
  readonly trustedProxies: readonly Subnet[];
  readonly limits: Limits;
  readonly logLevel: "debug" | "info" | "warn" | "error";
}

/** An IPv6 host has no brackets. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** The arguments of `BlockList.addSubnet`. A lone address has the full prefix length. */
export interface Subnet {
  readonly address: string;
  readonly prefix: number;
  readonly family: "ipv4" | "ipv6";
}

export interface Limits {
  readonly connectionsPerAddress: number;
  readonly streamsPerUser: number;
  readonly requestsInFlightPerUser: number;
  /** For each client address. */
  readonly failedLoginsPerMinute: number;
  /** For each user. */
  readonly apiWritesPerMinute: number;
  /** In bytes, on cluster routes. */
  readonly requestBodySize: number;
}

export interface Issuer {
  readonly name: string;
  readonly issuer: string;
  readonly audiences: readonly string[];
  /** With neither, keys are found by discovery. */
  readonly jwksFile?: string;
  readonly jwksUrl?: string;
  /** PEM text. */
  readonly ca?: string;
  readonly allowHttp: boolean;
  /** Absent: its tokens are accepted, but nobody signs in through it. */
  readonly clientId?: string;
  readonly clientSecret?: string;
  /** Absent: chosen from what the issuer offers. */
  readonly scopes?: readonly string[];
  readonly usernameClaim: string;
  readonly usernamePrefix: string;
  /** A claim's name or dotted path, and the values of which it must have one. */
  readonly require: ReadonlyMap<string, readonly string[]>;
  readonly mfa: MfaTest;
}

/** A token shows a second factor when `claim` has one of `values`. */
export interface MfaTest {
  readonly claim: string;
  readonly values: readonly string[];
  /** Sent as `acr_values` when a client steps up. */
  readonly acrValues?: string;
}

export interface Origin {
  readonly name: string;
  /** Without a trailing slash. It may have a path, which goes before every request's. */
  readonly url: string;
  readonly kind: "api_server" | "proxy";
  /** When set, `credential` is empty. */
  readonly assertion?: { readonly audience: string };
  /** PEM text. */
  readonly ca?: string;
  readonly serverName?: string;
  /** Read it through `openCredential`. */
  readonly credential: CredentialSource;
}

/** A kubeconfig may give a bearer token and a client certificate at once. */
export interface CredentialSource {
  readonly token?: Secret;
  readonly cert?: Secret;
  readonly key?: Secret;
  readonly exec?: ExecPlugin;
}

/** Text that is fixed, or that is read again when its file changes. */
export type Secret = { readonly text: string } | { readonly file: string };

export interface ExecPlugin {
  readonly apiVersion: string;
  readonly command: string;
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  /** `spec.cluster` of `KUBERNETES_EXEC_INFO`, for a plugin that asks for it. */
  readonly cluster?: Readonly<Record<string, unknown>>;
  readonly installHint?: string;
}

export interface Integration {
  readonly name: string;
  /** A secret: never log it. */
  readonly webhookUrl: string;
  readonly format: "slack" | "json";
  readonly secret?: string;
}
