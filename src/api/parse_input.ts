import { z } from "zod";
import { ApiError, type ApiProblem } from "./errors.ts";

const MAX_PROBLEMS = 20;

/** Reads one part of a call, or refuses it with every field that is at fault. */
export function parseInput(schema: z.ZodType | undefined, value: unknown, part: "path" | "query" | "body"): unknown {
  if (!schema) return undefined;
  const given = value === undefined ? {} : value;
  const result = schema.safeParse(given);
  const problems = [
    ...(part === "query" ? unknownParameters(schema, given as object) : []),
    ...(result.error?.issues.map(toProblem) ?? []),
  ].slice(0, MAX_PROBLEMS);
  if (problems.length === 0) return result.data;
  const [{ field, message }] = problems;
  throw new ApiError(400, `Invalid ${part}: ${field ? `${field}: ` : ""}${message}`, { problems });
}

function unknownParameters(schema: z.ZodType, query: object): ApiProblem[] {
  if (!(schema instanceof z.ZodObject)) return [];
  const known = Object.keys(schema.shape);
  const message = `unknown parameter; this route takes ${known.join(", ") || "none"}`;
  return Object.keys(query).filter((key) => !known.includes(key)).map((field) => ({ field, message }));
}

function toProblem(issue: z.core.$ZodIssue): ApiProblem {
  return { field: z.core.toDotPath(issue.path), message: issue.message };
}
