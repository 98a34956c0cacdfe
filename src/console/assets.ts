/** The files that pages load. They are imported as text, so that a bundle holds them. */
import { createHash } from "node:crypto";
import base from "./assets/base.css" with { type: "text" };
import controls from "./assets/controls.css" with { type: "text" };
import icon from "./assets/icon.svg" with { type: "text" };
import layout from "./assets/layout.css" with { type: "text" };
import live from "./assets/live.js" with { type: "text" };
import page from "./assets/page.js" with { type: "text" };
import player from "./assets/player.js" with { type: "text" };
import requestForm from "./assets/request_form.js" with { type: "text" };
import tables from "./assets/tables.css" with { type: "text" };
import terminal from "./assets/terminal.js" with { type: "text" };
import times from "./assets/times.js" with { type: "text" };
import views from "./assets/views.css" with { type: "text" };

const FILES = {
  "console.css": base + layout + tables + controls + views,
  "icon.svg": icon,
  "live.js": live,
  "page.js": page,
  "player.js": player,
  "request_form.js": requestForm,
  "terminal.js": terminal,
  "times.js": times,
};
export type AssetName = keyof typeof FILES;

const TYPES: Readonly<Record<string, string>> = { css: "text/css", js: "text/javascript", svg: "image/svg+xml" };
const VERSION = createHash("sha256").update(Object.values(FILES).join()).digest("hex").slice(0, 12);

export function assetPath(name: AssetName): string {
  return `/console/assets/${VERSION}/${name}`;
}

/** During an upgrade, another instance's page may ask for another version. It gets this one, not to be kept. */
export function assetResponse(name: string, version?: string): Response | undefined {
  if (!Object.hasOwn(FILES, name)) return undefined;
  return new Response(FILES[name as AssetName], {
    headers: {
      "Content-Type": `${TYPES[name.split(".")[1]]}; charset=utf-8`,
      "Cache-Control": version === VERSION ? "public, max-age=31536000, immutable" : "no-cache",
    },
  });
}
