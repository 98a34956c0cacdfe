import { resolve } from "node:path";
import type { Path } from "../policy/problem.ts";
import { certificatesIn } from "./pem.ts";
import { readSmallFile } from "./small_file.ts";
import { isSafeTransport } from "./urls.ts";

export interface Surroundings {
  /** Where relative paths start. */
  readonly folder: string;
  readonly env: (name: string) => string | undefined;
  readonly report: (path: Path, message: string) => void;
}

/** Follows what one part of deploy.yml points at. A fault is reported at its field, and reading goes on. */
export class SettingsReader {
  readonly #around: Surroundings;
  readonly #at: Path;

  constructor(around: Surroundings, at: Path = []) {
    this.#around = around;
    this.#at = at;
  }

  within(...path: Path): SettingsReader {
    return new SettingsReader(this.#around, [...this.#at, ...path]);
  }

  fail(field: string, message: string): undefined {
    this.#around.report([...this.#at, field], message);
  }

  attempt<Value>(field: string, action: () => Value): Value | undefined {
    try {
      return action();
    } catch (error) {
      return this.fail(field, (error as Error).message);
    }
  }

  env(name: string): string | undefined {
    return this.#around.env(name) || undefined;
  }

  path(written: string): string {
    const home = written.startsWith("~/") ? this.env("HOME") : undefined;
    return home ? resolve(home, written.slice(2)) : resolve(this.#around.folder, written);
  }

  certificates(field: string, written: string | undefined): string | undefined {
    if (written === undefined) return undefined;
    return this.attempt(field, () => certificatesIn(readSmallFile(this.path(written)), this.path(written)));
  }

  variable(field: string, name: string | undefined): string | undefined {
    if (name === undefined) return undefined;
    // What is no variable's name is most likely the secret itself, so it is not repeated.
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      return this.fail(field, "Expected the name of an environment variable, such as MY_SECRET, and not its value");
    }
    return this.env(name)?.trim() || this.fail(field, `The environment variable ${name} is not set, or is empty`);
  }

  /** Messages leave the URL out, since it may hold a secret. */
  url(field: string, written: string, options: { allowHttp: boolean; allowQuery?: boolean }): URL | undefined {
    const url = /^https?:\/\/\S+$/i.test(written) ? URL.parse(written) : null;
    if (!url) return this.fail(field, "Expected a URL that begins with https://");
    if (url.username || url.password) return this.fail(field, "The URL must not hold a user name or a password");
    if (!options.allowQuery && /[?#]/.test(written)) {
      return this.fail(field, "The URL must not have a query or a fragment");
    }
    if (isSafeTransport(url, options.allowHttp)) return url;
    return this.fail(
      field,
      `Plain http:// to ${url.host} is not encrypted. Use https://, or set "allow_http: true" beside it`,
    );
  }
}
