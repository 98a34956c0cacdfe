/** Fields that several of the request routes take. */

import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import { parseDuration } from "../../policy/duration.ts";
import { Rights } from "../../requests/rights.ts";
import { timestamp } from "../schemas.ts";

const MAX_NAME_LENGTH = 1024;
const MAX_NAMES = 10_000;

export const idParams = z.object({ id: z.string().max(MAX_NAME_LENGTH) });
export const name = z.string().min(1).max(MAX_NAME_LENGTH);
export const nameList = z.array(name).max(MAX_NAMES);
export const reason = z.string().optional().describe("At most 4096 bytes");
export const startTime = timestamp.optional().describe("The grant is idle until then; its end does not move");

export const duration = z.string()
  .refine((text) => parseDuration(text) !== undefined, "expected a duration such as 90m, 8h or 4d")
  .optional();

export function readDuration(text: string | undefined): number | undefined {
  return text === undefined ? undefined : parseDuration(text);
}

export function readTime(text: string | undefined): number | undefined {
  return text === undefined ? undefined : Date.parse(text);
}

export function rightsOf(caller: Caller): Rights {
  return new Rights(caller.bundle.policy, caller.user);
}
