/**
 * Deno 2.9's `assert` copies its arguments through an iterator even when the assertion holds, and undici makes dozens
 * for each response. CommonJS modules that load after this one get an `assert` that calls Deno's only to fail.
 */

import assert from "node:assert";
import Module from "node:module";

const quickAssert = Object.assign((value: unknown, message?: string): void => {
  if (!value) assert(value, message);
}, assert);

const loader = Module as unknown as { _load(name: string, ...rest: unknown[]): unknown };
const load = loader._load;
loader._load = (name, ...rest) => name === "node:assert" ? quickAssert : load.call(loader, name, ...rest);
