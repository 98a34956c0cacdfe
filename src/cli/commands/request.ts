import type { Command } from "commander";
import { withExamples } from "../options.ts";
import { defineAsking } from "./request_ask.ts";
import { defineDeciding } from "./request_decide.ts";
import { defineListing } from "./request_list.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Ask for access for a limited time, and review what others ask for"),
    'postern request create --resource /main/namespace/prod/payments --reason "Ticket 4121"',
    "postern request ls --reviewable",
  );
  defineAsking(command);
  defineListing(command);
  defineDeciding(command);
}
