const ADDRESS = /^([^\s<>@,;:()[\]\\"]+)@[^\s<>@,;()\\"]+$/;

/** The part before `@` of each `a@b` or `Name <a@b>`; `undefined` if any value is no address. */
export function localParts(values: readonly string[]): string[] | undefined {
  const parts: string[] = [];
  for (const value of values) {
    const text = value.trim();
    const address = text.endsWith(">") ? text.slice(text.indexOf("<") + 1 || text.length, -1) : text;
    const local = ADDRESS.exec(address)?.[1];
    if (local === undefined) return undefined;
    parts.push(local);
  }
  return parts;
}
