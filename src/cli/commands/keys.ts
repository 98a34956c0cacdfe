import type { Command } from "commander";
import type { SigningKey } from "../../identity/signing_key.ts";
import { formatDuration } from "../../policy/duration.ts";
import { configOption, formatOption, subcommand, withExamples } from "../options.ts";
import { type Format, print, printList, shortTime } from "../output.ts";

export function define(command: Command): void {
  withExamples(command.description("List and rotate the keys that sign Postern's own tokens"), "postern keys rotate");
  subcommand(command, "ls", "List the signing keys", "postern keys ls --config deploy.yml")
    .alias("list")
    .addOption(configOption())
    .addOption(formatOption())
    .action(list);
  subcommand(command, "rotate", "Bring in new keys. Tokens that the old ones signed stay valid", "postern keys rotate")
    .addOption(configOption())
    .option("--now", "after a leak: drop the old keys at once, which ends every token that they signed")
    .action(rotate);
}

function load(): Promise<[typeof import("../open_store.ts"), typeof import("../../identity/signing_key.ts")]> {
  return Promise.all([import("../open_store.ts"), import("../../identity/signing_key.ts")]);
}

async function list({ config, format }: { config: string; format: Format }): Promise<void> {
  const [{ withUsedStore }, { keyToSignWith, liveKeys }] = await load();
  const now = Date.now();
  const keys = liveKeys(await withUsedStore(config, (store) => store.snapshot.signingKeys), now);
  const stateOf = (key: SigningKey): string =>
    key === keyToSignWith(keys, key.purpose, now) ? "signing" : key.signsFrom > now ? "published" : "verifying";
  const views = keys.map((key) => ({
    id: key.id,
    purpose: key.purpose,
    state: stateOf(key),
    created: new Date(key.created).toISOString(),
    signs_from: new Date(key.signsFrom).toISOString(),
    retires: key.retires === undefined ? null : new Date(key.retires).toISOString(),
  }));
  printList(views, {
    format,
    empty: "No keys.",
    columns: {
      "ID": ({ id }) => id,
      "PURPOSE": ({ purpose }) => purpose,
      "STATE": ({ state }) => state,
      "SIGNS FROM": ({ signs_from }) => shortTime(signs_from),
      "RETIRES": ({ retires }) => retires && shortTime(retires),
    },
  });
}

async function rotate({ config, now: atOnce = false }: { config: string; now?: boolean }): Promise<void> {
  const [{ operatorName, withUsedStore }, { generateKeys, PUBLISH_AHEAD, withRotatedKeys }] = await load();
  const now = Date.now();
  const fresh = await generateKeys(now);
  const event = {
    event: "signing_keys.rotate",
    user: operatorName(),
    keys: fresh.map(({ id }) => id),
    at_once: atOnce,
  };
  await withUsedStore(
    config,
    (store) => store.keys.update((keys) => atOnce ? fresh : withRotatedKeys(keys, fresh, now), event),
  );
  print(
    atOnce
      ? "The keys are replaced. Every token that the old ones signed is refused from now on."
      : `New keys are published, and start signing in ${formatDuration(PUBLISH_AHEAD)}. No token is affected.`,
  );
}
