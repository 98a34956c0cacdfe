import { type Command, InvalidArgumentError } from "commander";
import { parseAddress } from "../../config/values.ts";
import type { DemoOptions } from "../../demo/start_demo.ts";
import { withExamples } from "../options.ts";
import { print, safeText } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Try Postern with the starter policies and two built-in sample clusters"),
    "postern demo",
    "postern demo --listen 127.0.0.1:9443 --data-dir ./postern-demo",
  )
    .option("--listen <address>", "where to listen (default: 127.0.0.1:8443, or a free port)", address)
    .option("--data-dir <dir>", "keep the demo's files here (default: a temporary folder)")
    .action(demo);
}

function address(value: string): string {
  if (!parseAddress(value)) throw new InvalidArgumentError("Expected host:port, such as 127.0.0.1:8443.");
  return value;
}

async function demo(options: DemoOptions): Promise<void> {
  const [{ startDemo, renewLinks }, { guideOf }, { runUntilSignalled }] = await Promise.all([
    import("../../demo/start_demo.ts"),
    import("../../demo/guide.ts"),
    import("../../server/signals.ts"),
  ]);
  const running = await startDemo(options);
  runUntilSignalled({ stop: running.stop, reload: running.server.reload }, running.server.context.log);
  print(guideOf(running).map(safeText).join("\n"));
  renewLinks(running, ({ user, url }) => print(safeText(`New console link for ${user}: ${url}`)));
}
