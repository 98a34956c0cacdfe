import type { DocumentKind } from "./document_schemas.ts";
import type { Field } from "./field.ts";
import { didYouMean } from "./nearest.ts";
import { quote } from "./problem.ts";

const MAX_SUGGESTIONS = 50;

/** The names that documents define and use. Uses are checked last, so the order of files does not matter. */
export class References {
  readonly #defined = new Map<DocumentKind, Map<string, Field>>();
  readonly #used: { kind: DocumentKind; name: string; field: Field; local: Iterable<string> }[] = [];

  define(kind: DocumentKind, name: string, root: Field): void {
    const names = this.#defined.get(kind) ?? new Map<string, Field>();
    this.#defined.set(kind, names);
    const earlier = names.get(name)?.at;
    if (!earlier) names.set(name, root);
    else root.child("metadata", "name").error(`the name is already taken at ${earlier.file}:${earlier.line}`);
  }

  /** `local` holds further names to suggest. */
  use(kind: DocumentKind, name: string, field: Field, local: Iterable<string> = []): void {
    this.#used.push({ kind, name, field, local });
  }

  check(presets: readonly string[]): void {
    let suggestions = 0;
    for (const { kind, name, field, local } of this.#used) {
      const names = this.#defined.get(kind);
      const builtIn = kind === "role" ? presets : [];
      if (names?.has(name) || builtIn.includes(name)) continue;
      const hint = suggestions++ < MAX_SUGGESTIONS
        ? didYouMean(name, [...names?.keys() ?? [], ...builtIn, ...local])
        : "";
      field.error(`there is no ${kind === "oidc" ? "oidc connector" : kind} ${quote(name)}${hint}`);
    }
  }
}
