import type { Command } from "commander";
import { withExamples } from "../options.ts";
import { defineCheck } from "../policy/check.ts";
import { defineDiff } from "../policy/diff.ts";
import { defineExplain } from "../policy/explain.ts";
import { defineSchema } from "../policy/schema.ts";
import { defineTest } from "../policy/run_tests.ts";
import { defineWhoCan } from "../policy/who_can.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Test, check, explain and compare policy bundles"),
    "postern policy test policies",
    "postern policy check policies --strict",
  );
  for (const defineOne of [defineTest, defineCheck, defineExplain, defineWhoCan, defineDiff, defineSchema]) {
    defineOne(command);
  }
}
