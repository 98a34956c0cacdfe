/** Where cloud tools keep the cluster's own name within the name of a context. */
const CONTEXT_FORMS = [
  /^arn:[^:]+:eks:[^:]*:[^:]*:cluster\/(.+)$/, // aws eks update-kubeconfig
  /^.*@([^.@]+)\.[^.@]+\.eksctl\.io$/, // eksctl
  /^gke_[^_]+_[^_]+_(.+)$/, // gcloud
  /^.*@([^@]+)$/, // kubeadm
];

const MAX_LENGTH = 60;

/** A short, distinct name for the cluster of each context, safe in a shell and in a resource ID. */
export function clusterNames(contexts: readonly string[]): string[] {
  const short = contexts.map((context) => plain(ownName(context)));
  const taken = new Set<string>();
  return short.map((name, index) => {
    const base = short.indexOf(name) === short.lastIndexOf(name) ? name : plain(contexts[index]);
    let unique = base;
    for (let count = 2; taken.has(unique); count++) unique = `${base}-${count}`;
    taken.add(unique);
    return unique;
  });
}

function ownName(context: string): string {
  return CONTEXT_FORMS.map((form) => form.exec(context)?.[1]).find(Boolean) ?? context;
}

function plain(name: string): string {
  return name.replace(/[^\w.-]+/g, "-").slice(-MAX_LENGTH).replace(/^[-._]+|[-._]+$/g, "") || "cluster";
}
