import { CORE_RESOURCES, isBuiltInNamespaced, kindByResource } from "../policy/kube_kinds.ts";

/** Where a built-in resource lives. Undefined for others: only discovery could tell, and deciding never asks it. */
export function scopeOf(group: string, resource: string): "cluster" | "namespace" | undefined {
  if (isBuiltInNamespaced(resource, group)) return "namespace";
  const isKnown = group === "" ? CORE_RESOURCES.has(resource) : kindByResource(resource, group) !== undefined;
  return isKnown ? "cluster" : undefined;
}
