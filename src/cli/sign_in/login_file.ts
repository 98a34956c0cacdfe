/** Logins on disk: one private file for each gateway. kubectl reads one on every run, so imports are kept to none. */
import type { Provider } from "../../identity/oidc_provider.ts";
import { CliError } from "../errors.ts";
import { note } from "../output.ts";

export interface Login extends Bearer {
  readonly server: string;
  /** PEM text. */
  readonly ca?: string;
  readonly source: Source;
  readonly refreshToken?: string;
  readonly standing?: Standing;
  readonly mfaTokens?: readonly (Bearer & { readonly route: string })[];
}

export interface Bearer {
  readonly token: string;
  readonly expires: number;
  /** A little before `expires`, so that a token does not run out on its way. */
  readonly renewAt: number;
}

/** Where new tokens come from. */
export type Source =
  | { readonly method: "browser" | "device"; readonly provider: Provider; readonly port?: number }
  | { readonly method: "github"; readonly audience: string }
  | { readonly method: "token" };

/** What the gateway last said of this login. */
export interface Standing {
  readonly checked: number;
  /** When `max_session_ttl` ends it. */
  readonly loginExpires?: number;
  /** The `<site>/<cluster>` route segments of the clusters that want an MFA token. */
  readonly mfaRoutes: readonly string[];
}

const FORMAT_VERSION = 1;
const PATIENCE = 5_000;

export function defaultHome(): string {
  const env = (name: string): string | undefined => Deno.env.get(name) || undefined;
  const own = env("POSTERN_HOME");
  if (own) return own;
  const user = env("HOME") ?? env("USERPROFILE");
  const config = env("XDG_CONFIG_HOME") ?? (user && `${user}/.config`);
  if (!config) throw new CliError("Cannot tell where to keep logins: set POSTERN_HOME or HOME");
  return `${config}/postern`;
}

export class LoginFiles {
  readonly #folder: string;

  constructor(home: string = defaultHome()) {
    this.#folder = `${home}/logins`;
  }

  /** The login for this gateway or, with none named, the last one. */
  read(server: string | undefined = this.lastServer()): Login | undefined {
    if (server === undefined) return undefined;
    const path = `${this.#stem(server)}.json`;
    const text = readIfPresent(path);
    if (text === undefined) return undefined;
    const saved = parseJson(text);
    if (typeof saved?.version === "number" && saved.version > FORMAT_VERSION) {
      throw new CliError(`Cannot read ${path}: a newer postern wrote it. Upgrade, or run "postern login ${server}"`);
    }
    if (
      saved?.version !== FORMAT_VERSION || saved.server !== server || typeof saved.token !== "string" || !saved.source
    ) {
      throw new CliError(`Cannot read ${path}: it is damaged. Run "postern login ${server}"`);
    }
    return saved as Login;
  }

  /** Call it inside `locked`. */
  write(login: Login): Login {
    this.#replace(`${this.#stem(login.server)}.json`, JSON.stringify({ ...login, version: FORMAT_VERSION }, null, 2));
    return login;
  }

  /** Whether there was a login to remove. */
  remove(server: string): boolean {
    if (this.lastServer() === server) removeIfPresent(`${this.#folder}/last`);
    return removeIfPresent(`${this.#stem(server)}.json`);
  }

  servers(): string[] {
    try {
      const names = [...Deno.readDirSync(this.#folder)].map(({ name }) => name);
      return names.filter((name) => name.endsWith(".json")).map((name) => decodeURIComponent(name.slice(0, -5))).sort();
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return [];
      throw error;
    }
  }

  lastServer(): string | undefined {
    return readIfPresent(`${this.#folder}/last`)?.trim() || undefined;
  }

  setLastServer(server: string): void {
    this.#replace(`${this.#folder}/last`, server);
  }

  /** One process at a time: a rotating refresh token that is used twice ends the login. The lock dies with its holder. */
  async locked<Result>(server: string, action: () => Result | Promise<Result>): Promise<Result> {
    Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    using file = Deno.openSync(`${this.#stem(server)}.lock`, { create: true, write: true, mode: 0o600 });
    const timer = setTimeout(() => note("Waiting for another postern command to finish signing in..."), PATIENCE);
    await file.lock(true).finally(() => clearTimeout(timer));
    return await action();
  }

  #stem(server: string): string {
    return `${this.#folder}/${encodeURIComponent(server)}`;
  }

  /** Readers take no lock, so they must never see half a file. */
  #replace(path: string, text: string): void {
    const draft = `${path}.${Deno.pid}.tmp`;
    Deno.writeTextFileSync(draft, `${text}\n`, { mode: 0o600 });
    Deno.renameSync(draft, path);
  }
}

function readIfPresent(path: string): string | undefined {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

function removeIfPresent(path: string): boolean {
  try {
    Deno.removeSync(path);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

function parseJson(text: string): Partial<Login & { version: unknown }> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
