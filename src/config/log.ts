export type LogLevel = "debug" | "info" | "warn" | "error";
export type LogFields = Readonly<Record<string, unknown>>;

/** Messages are fixed phrases; what varies goes in the fields. Never pass a token, a credential or a body. */
export type Log = Readonly<Record<LogLevel, (message: string, fields?: LogFields) => void>>;

export interface LogOptions {
  readonly level?: LogLevel;
  /** Takes one line, without its newline. The default writes to stderr. */
  readonly write?: (line: string) => void;
}

const LEVELS: readonly LogLevel[] = ["debug", "info", "warn", "error"];
// JSON leaves these as they are, but terminals and log readers act on them.
const UNSAFE = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** One JSON object a line: `time`, `level`, `message`, then the fields. */
export function createLog({ level: lowest = "info", write = writeToStderr }: LogOptions = {}): Log {
  const at = (level: LogLevel): Log[LogLevel] =>
    LEVELS.indexOf(level) < LEVELS.indexOf(lowest) ? () => {} : (message, fields) => {
      const head = { time: new Date().toISOString(), level, message };
      write(serialize(head, fields).replace(UNSAFE, escapeCharacter));
    };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** An error's message followed by those of its causes. Other properties may hold secrets, so they are left out. */
export function describeError(error: unknown): string {
  const messages: string[] = [];
  for (let cause = error; cause instanceof Error && messages.length < 5; cause = cause.cause) {
    const message = cause.message || (cause as { code?: string }).code || cause.name;
    if (!messages.some((earlier) => earlier.includes(message))) messages.push(message);
  }
  return messages.length > 0 ? messages.join(": ") : String(error);
}

function serialize(head: LogFields, fields: LogFields | undefined): string {
  try {
    return JSON.stringify({ ...head, ...fields, ...head }, (_key, value: unknown) => {
      if (value instanceof Error) return describeError(value);
      return typeof value === "bigint" ? String(value) : value;
    });
  } catch (error) {
    return JSON.stringify({ ...head, fields_lost: describeError(error) });
  }
}

function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

function writeToStderr(line: string): void {
  // With a lone argument, `%` in the line is not read as a format.
  console.error(line);
}
