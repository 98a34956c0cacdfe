import { dirname, join } from "node:path";
import type { Bundle } from "../../policy/bundle_model.ts";
import { BundleError } from "../../policy/problem.ts";

/** Loads a bundle whose files are named as the user would name them, so that an editor can follow a message. */
export async function openBundle(path: string): Promise<Bundle> {
  const { bundleRoot, readBundleFolder } = await import("../../config/bundle_folder.ts");
  const { loadBundle } = await import("../../policy/bundle.ts");
  try {
    const files = await readBundleFolder(path);
    const folder = (await Deno.stat(path)).isDirectory ? await bundleRoot(path) : dirname(path);
    return loadBundle(files.map((file) => ({ ...file, path: join(folder, file.path) })));
  } catch (error) {
    if (error instanceof BundleError) error.message = `The bundle ${path} does not load`;
    throw error;
  }
}
