import { CliError } from "./errors.ts";
import { isFresh } from "./sign_in/bearer.ts";
import { type Login, LoginFiles } from "./sign_in/login_file.ts";
import { mustSignIn, withFreshToken } from "./sign_in/refresh.ts";

export interface SavedConnection {
  readonly server: string;
  readonly ca?: string;
  /** Renews itself, but never prompts. */
  token(): Promise<string>;
}

/** The login for this gateway or, with none named, the last one. */
export function savedConnection(server?: string, files: LoginFiles = new LoginFiles()): SavedConnection | undefined {
  const saved = files.read(server);
  return saved && { server: saved.server, ca: saved.ca, token: () => tokenFor(saved.server, files) };
}

async function tokenFor(server: string, files: LoginFiles): Promise<string> {
  const saved = current(server, files);
  if (isFresh(saved, Date.now())) return saved.token;
  const login = await files.locked(server, () => withFreshToken(current(server, files), files));
  if (!login) throw mustSignIn(saved, "Your login has expired");
  return login.token;
}

function current(server: string, files: LoginFiles): Login {
  const login = files.read(server);
  if (login === undefined) throw new CliError(`Not signed in any more. Run: postern login ${server}`);
  return login;
}
