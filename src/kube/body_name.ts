import { BodyError, type BodyFields, quoteKey } from "./body_fields.ts";
import { readJsonBody } from "./body_json.ts";
import { PROTOBUF_TYPE, readProtobufBody } from "./body_protobuf.ts";
import { readYamlBody } from "./body_yaml.ts";

export { BodyError };

/** The API server's own limit on a request body. */
export const MAX_BODY_BYTES = 3 * 1024 * 1024;

/** Each is `""` when the body does not give it. */
export interface ObjectName {
  name: string;
  generateName: string;
  namespace: string;
}

/** Reads the name that the API server would read from a body to create, or throws `BodyError`. */
export function readObjectName(contentType: string | undefined, bytes: Uint8Array): ObjectName {
  const metadata = readBody(contentType, bytes).object("metadata", 1);
  return {
    name: metadata?.text("name", 1) ?? "",
    generateName: metadata?.text("generateName", 2) ?? "",
    namespace: metadata?.text("namespace", 3) ?? "",
  };
}

/** Chooses the format as the API server does: by `Content-Type` alone, and JSON when there is none. */
export function readBody(contentType: string | undefined, bytes: Uint8Array): BodyFields {
  if (bytes.length > MAX_BODY_BYTES) throw new BodyError("it is larger than 3 MiB", 413);
  if (bytes.length === 0) throw new BodyError("it is empty");
  const mediaType = (contentType || "application/json").split(";", 1)[0].trim().toLowerCase();
  if (mediaType === "application/json") return readJsonBody(bytes);
  if (mediaType === "application/yaml") return readYamlBody(bytes);
  if (mediaType === PROTOBUF_TYPE) return readProtobufBody(bytes);
  throw new BodyError(
    `its type is ${quoteKey(mediaType)}; send application/json, application/yaml or ${PROTOBUF_TYPE}`,
  );
}
