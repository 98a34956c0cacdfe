import { type Command, Option } from "commander";
import { parseServerUrl } from "../client.ts";
import { withExamples } from "../options.ts";
import { note, safeText } from "../output.ts";
import { LoginFiles } from "../sign_in/login_file.ts";

export function define(command: Command): void {
  withExamples(command.description("Forget a login and its tokens"), "postern logout")
    .option("--server <url>", "the gateway (default: POSTERN_SERVER, else the last login)")
    .addOption(new Option("--all", "every gateway").conflicts("server"))
    .action(async (options: { server?: string; all?: boolean }) => {
      const files = new LoginFiles();
      const named = options.server ?? Deno.env.get("POSTERN_SERVER");
      const wanted = named ? parseServerUrl(named) : files.lastServer();
      const servers = files.servers().filter((server) => options.all || server === wanted);
      for (const server of servers) {
        await files.locked(server, () => files.remove(server));
        note(safeText(`Signed out of ${server}.`));
      }
      if (servers.length > 0) return;
      const others = files.servers();
      note(
        safeText(
          `Nothing to sign out of.${others.length > 0 ? ` With --server, name one of: ${others.join(", ")}` : ""}`,
        ),
      );
    });
}
