import { Argument, type Command } from "commander";
import { subcommand } from "../options.ts";
import { printJson } from "../output.ts";

const SCHEMAS = {
  bundle: async (): Promise<unknown> => (await import("../../policy/document_schemas.ts")).bundleJsonSchema(),
  deploy: async (): Promise<unknown> => (await import("../../config/deployment_schema.ts")).deploymentJsonSchema(),
};

export function defineSchema(parent: Command): void {
  subcommand(
    parent,
    "schema",
    "Print the JSON Schema of bundle documents or of deploy.yml, for an editor",
    "postern policy schema bundle > bundle.schema.json",
  )
    .addArgument(new Argument("<which>", "the schema").choices(Object.keys(SCHEMAS)))
    .action(async (which: keyof typeof SCHEMAS) => printJson(await SCHEMAS[which]()));
}
