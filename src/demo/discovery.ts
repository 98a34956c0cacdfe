import { KINDS } from "./kinds.ts";

function resourceList(groupVersion: string, resources: object[]): object {
  return { kind: "APIResourceList", apiVersion: "v1", groupVersion, resources };
}

const REVIEWS = { "authentication.k8s.io": "SelfSubjectReview", "authorization.k8s.io": "SelfSubjectAccessReview" };

/** What kubectl reads before anything else, by path. */
export const DISCOVERY: Readonly<Record<string, object>> = {
  "/version": { major: "1", minor: "32", gitVersion: "v1.32.0-postern-stand-in" },
  "/api": { kind: "APIVersions", versions: ["v1"] },
  "/api/v1": resourceList(
    "v1",
    [...KINDS].map(([name, { kind, namespaced, verbs, shortNames }]) => ({
      name,
      singularName: kind.toLowerCase(),
      kind,
      namespaced,
      verbs,
      shortNames,
      categories: name === "pods" ? ["all"] : [],
    })),
  ),
  "/apis": {
    kind: "APIGroupList",
    apiVersion: "v1",
    groups: Object.keys(REVIEWS).map((name) => {
      const version = { groupVersion: `${name}/v1`, version: "v1" };
      return { name, versions: [version], preferredVersion: version };
    }),
  },
  ...Object.fromEntries(
    Object.entries(REVIEWS).map(([group, kind]) => {
      const singularName = kind.toLowerCase();
      const review = { name: `${singularName}s`, singularName, kind, namespaced: false, verbs: ["create"] };
      return [`/apis/${group}/v1`, resourceList(`${group}/v1`, [review])];
    }),
  ),
};
