import { decodeText } from "./text.ts";

const LARGEST_FILE = 16 * 1024 * 1024;

/** The text of a settings file or a secret. Errors name the file and the cause in plain words. */
export function readSmallFile(path: string): string {
  let bytes: Uint8Array;
  try {
    const { isFile, isDirectory, size } = Deno.statSync(path);
    if (!isFile) throw new Error(isDirectory ? "it is a folder" : "it is not a regular file");
    if (size > LARGEST_FILE) throw new Error("it is larger than 16 MiB");
    bytes = Deno.readFileSync(path);
  } catch (error) {
    throw new Error(`Cannot read ${path}: ${causeOf(error)}`);
  }
  return decodeText(bytes, path);
}

function causeOf(error: unknown): string {
  if (error instanceof Deno.errors.NotFound) return "there is no such file";
  if (error instanceof Deno.errors.PermissionDenied) return "permission is denied";
  return (error as Error).message;
}
