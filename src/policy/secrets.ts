/** Takes the credentials that exports carry out of a bundle's text, leaving every line where it was. */

import { SCALAR_STYLE } from "js-yaml";
import { IGNORED_CLUSTER_FIELDS } from "./document_schemas.ts";
import type { ReadDocument } from "./documents.ts";
import type { Path } from "./problem.ts";
import type { YamlNode } from "./yaml_tree.ts";

export const REMOVED = "removed";

const SECRETS: Partial<Record<ReadDocument["kind"], readonly Path[]>> = {
  oidc: [["spec", "client_secret"], ["spec", "google_service_account"], ["spec", "mfa", "client_secret"]],
  kube_cluster: IGNORED_CLUSTER_FIELDS.map((key) => ["spec", key]),
  user: [["spec", "local_auth"]],
};

/** What Postern reads of the kinds above. Of other kinds it reads everything. */
const READ: readonly Path[] = [
  ["kind"],
  ["version"],
  ["metadata", "name"],
  ["metadata", "labels"],
  ...["claims_to_roles", "issuer_url", "client_id", "username_claim", "origin", "site", "roles", "traits"]
    .map((key) => ["spec", key]),
];

/** `text` is the part of a file that holds `documents`. A secret that an alias also uses elsewhere is a fault. */
export function removeSecrets(text: string, documents: readonly ReadDocument[]): string {
  const secrets = new Map<YamlNode, { document: ReadDocument; path: Path }>();
  for (const document of documents) {
    for (const path of SECRETS[document.kind] ?? []) {
      for (const node of scalarsAt(document.root.subject.document.root, path)) secrets.set(node, { document, path });
    }
  }
  if (secrets.size === 0) return text;
  for (const { kind, root } of documents) {
    for (const path of SECRETS[kind] ? READ : [[]]) {
      for (const node of scalarsAt(root.subject.document.root, path)) {
        const secret = secrets.get(node);
        secret?.document.root.child("spec", ...secret.path.slice(1)).error(
          "this value is never stored, so an anchor cannot share it with a field that is. Leave it out",
        );
      }
    }
  }
  return blank(text, [...secrets.keys()]);
}

/** Every non-empty scalar at or below `path`, through aliases and merge keys, and overridden ones too. */
function* scalarsAt(node: YamlNode, path: Path): Generator<YamlNode> {
  if (node.scalar && path.length === 0 && node.value !== null && node.value !== "") yield node;
  for (const entries of [node.children, node.shadowed]) {
    for (const [key, child] of entries ?? []) {
      if (path.length === 0 || key === path[0]) yield* scalarsAt(child.node, path.slice(1));
    }
  }
}

function blank(text: string, nodes: readonly YamlNode[]): string {
  let result = "";
  let position = 0;
  for (const scalar of nodes.map((node) => node.scalar!).sort((a, b) => a.valueStart - b.valueStart)) {
    let filler = scalar.style === SCALAR_STYLE.PLAIN ? `"${REMOVED}"` : REMOVED;
    // Indentation stays, so that whatever follows on the last line is still in its place.
    const blanked = text.slice(scalar.valueStart, scalar.valueEnd).replace(/[^ \n][^\n]*/g, () => {
      const first = filler;
      filler = "";
      return first;
    });
    result += text.slice(position, scalar.valueStart) + blanked;
    position = scalar.valueEnd;
  }
  return result + text.slice(position);
}
