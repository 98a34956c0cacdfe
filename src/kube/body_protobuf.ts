import { BodyError, type BodyFields, decodeUtf8 } from "./body_fields.ts";

export const PROTOBUF_TYPE = "application/vnd.kubernetes.protobuf";

const MAGIC = [0x6b, 0x38, 0x73, 0x00];
const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;
const MAX_TAG = 0xffff_ffff;

/** Opens Kubernetes' envelope: `k8s\0`, then a `runtime.Unknown` message that holds the object. */
export function readProtobufBody(bytes: Uint8Array): BodyFields {
  if (MAGIC.some((byte, index) => bytes[index] !== byte)) throw new BodyError('protobuf must begin with "k8s\\0"');
  const envelope = fieldsOf(bytes.subarray(MAGIC.length));
  if (envelope.text("contentEncoding", 3) !== "") throw new BodyError("its protobuf envelope names an encoding");
  if (!["", PROTOBUF_TYPE].includes(envelope.text("contentType", 4))) {
    throw new BodyError("its protobuf envelope holds another content type");
  }
  const object = envelope.object("raw", 2);
  if (!object) throw new BodyError("its protobuf envelope holds no object");
  return object;
}

function fieldsOf(message: Uint8Array): BodyFields {
  return {
    object(key: string, number: number): BodyFields | undefined {
      const value = findField(message, key, number);
      return value && fieldsOf(value);
    },
    text(key: string, number: number): string {
      const value = findField(message, key, number);
      return value ? decodeUtf8(value, `"${key}"`) : "";
    },
  };
}

/** Walks the whole message, since Go would merge or overwrite a field that comes again later. */
function findField(message: Uint8Array, key: string, number: number): Uint8Array | undefined {
  let index = 0;
  let found: Uint8Array | undefined;

  /** Inexact above 2^53, which is far over any tag or length that is accepted. */
  function readVarint(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70 && index < message.length; scale *= 128) {
      const byte = message[index++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed();
  }

  function readLength(wireType: number): number {
    if (wireType === LENGTH_DELIMITED) return readVarint();
    if (wireType === FIXED_64) return 8;
    if (wireType === FIXED_32) return 4;
    if (wireType !== VARINT) throw malformed();
    readVarint();
    return 0;
  }

  while (index < message.length) {
    const tag = readVarint();
    // Go cuts a field number down to 32 bits, so a larger one could stand for any field.
    if (tag < 8 || tag > MAX_TAG) throw malformed();
    const length = readLength(tag & 7);
    if (length > message.length - index) throw malformed();
    if (tag >>> 3 === number) {
      if (found) throw new BodyError(`it repeats the field "${key}"`);
      if ((tag & 7) !== LENGTH_DELIMITED) throw new BodyError(`"${key}" has the wrong protobuf type`);
      found = message.subarray(index, index + length);
    }
    index += length;
  }
  return found;
}

function malformed(): BodyError {
  return new BodyError("it is not valid protobuf");
}
