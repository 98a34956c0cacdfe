import type { Child, FC, PropsWithChildren } from "hono/jsx";
import { type AssetName, assetPath } from "../assets.ts";
import { showControls } from "../guards.ts";

export interface DocumentOptions {
  readonly title: string;
  readonly status?: number;
  readonly script?: AssetName;
  /** Where the browser goes on to by itself. */
  readonly forward?: string;
}

export async function htmlResponse(content: Child, status = 200, prefix = ""): Promise<Response> {
  const html = showControls(String(await (<>{content}</>).toString()));
  return new Response(prefix + html, { status, headers: { "Content-Type": "text/html; charset=utf-8" } });
}

export function documentResponse({ title, status, script, forward }: DocumentOptions, body: Child): Promise<Response> {
  const document = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        {forward && <meta http-equiv="refresh" content={`0; url=${forward}`} />}
        <title>{title} · Postern</title>
        <link rel="icon" href={assetPath("icon.svg")} />
        <link rel="stylesheet" href={assetPath("console.css")} />
        <script type="module" src={assetPath("page.js")}></script>
        {script && <script type="module" src={assetPath(script)}></script>}
      </head>
      <body>{body}</body>
    </html>
  );
  return htmlResponse(document, status, "<!doctype html>");
}

export const Brand: FC = () => (
  <a class="brand" href="/">
    <img src={assetPath("icon.svg")} alt="" width="28" height="28" />
    Postern
  </a>
);

/** A lone card, for whoever has no navigation to use. */
export const Doorstep: FC<PropsWithChildren<{ title: string }>> = ({ title, children }) => (
  <main class="doorstep">
    <Brand />
    <div class="card stack">
      <h1>{title}</h1>
      {children}
    </div>
  </main>
);
