import { z } from "zod";
import { accessDiffSchema, whatIfSchema } from "../../analysis/results.ts";
import type { BundleVersion } from "../../store/bundles.ts";
import { timestamp, toTimestamp } from "../schemas.ts";

const version = z.number().int();

export const bundleSchema = z.object({
  version,
  digest: z.string(),
  active: z.boolean(),
  author: z.string(),
  created: timestamp,
  source: z.enum(["upload", "folder"]),
  size: z.number().int().describe("Of its files, in bytes"),
  previous: version.nullable().describe("For the active version, the one that it replaced: where a rollback goes"),
});
export type BundleView = z.infer<typeof bundleSchema>;

export const bundleContentSchema = bundleSchema.extend({
  files: z.array(z.object({ path: z.string(), text: z.string() })).optional().describe("With secrets removed"),
});
export type BundleContent = z.infer<typeof bundleContentSchema>;

export const bundleDiffSchema = accessDiffSchema.extend({
  from: version.nullable().describe("Null when it is compared with no bundle at all"),
  to: version,
});
export type BundleDiff = z.infer<typeof bundleDiffSchema>;

export const uploadSchema = z.object({
  version: version.nullable().describe("Null for a dry run"),
  digest: z.string(),
  active: z.boolean(),
  tests: z.object({ passed: z.number().int(), failed: z.number().int() }),
  warnings: z.array(z.object({ file: z.string(), line: z.number(), field: z.string(), message: z.string() })),
  diff: accessDiffSchema.describe("Against the version that was active"),
  what_if: whatIfSchema.optional().describe("For a dry run by a caller who may list events"),
});
export type UploadView = z.infer<typeof uploadSchema>;

export function bundleView(
  { version, digest, author, created, source, size }: BundleVersion,
  pointer: { readonly version: number; readonly previous?: number } | undefined,
): BundleView {
  const active = pointer?.version === version;
  const previous = active ? pointer.previous ?? null : null;
  return { version, digest, active, author, created: toTimestamp(created), source, size, previous };
}
