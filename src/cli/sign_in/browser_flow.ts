import { spawn } from "node:child_process";
import { beginCodeFlow, finishCodeFlow, type SignedIn, type SignInOptions } from "../../identity/oidc_client.ts";
import type { Provider } from "../../identity/oidc_provider.ts";
import { CliError } from "../errors.ts";
import { note, safeText } from "../output.ts";

// Not every issuer accepts any port on loopback, so the two that are commonly registered come first.
const USUAL_PORTS = [8000, 18000, 0];
const PATIENCE = 5 * 60_000;

/** The code flow with PKCE, with a listener on loopback for the browser to come back to (RFC 8252). */
export async function signInWithBrowser(
  provider: Provider,
  options: SignInOptions & { port?: number },
): Promise<SignedIn & { token: string }> {
  let answer = (_url: URL): Response | Promise<Response> => page(404, "Not found.");
  const server = listen(options.port, (request) => answer(new URL(request.url)));
  const outcome = Promise.withResolvers<SignedIn & { token: string }>();
  const late = new CliError(
    'Nobody signed in within five minutes. Without a browser here, use "postern login --device"',
  );
  const timer = setTimeout(() => outcome.reject(late), PATIENCE);
  try {
    const { url, pending } = await beginCodeFlow(provider, `http://127.0.0.1:${server.addr.port}/callback`, options);
    let finishing: Promise<SignedIn & { token: string }> | undefined;
    answer = ({ pathname, searchParams }) => {
      // Any page can make a browser call this port; only the issuer's redirect knows the state.
      if (pathname !== "/callback" || searchParams.get("state") !== pending.state) return page(404, "Not found.");
      // A browser may ask twice, and a code that is redeemed twice takes its tokens with it.
      finishing ??= finishCodeFlow(provider, pending, searchParams);
      outcome.resolve(finishing);
      return finishing.then(
        () => page(200, "You are signed in. You can close this tab and go back to the terminal."),
        () => page(400, "The sign-in failed. The terminal says why."),
      );
    };
    note(`Sign in with your browser. If none opens, go to:\n\n  ${safeText(url)}\n`);
    openBrowser(url);
    return await outcome.promise;
  } finally {
    clearTimeout(timer);
    // A browser's spare connections may hold a graceful stop up, so it is waited for only briefly.
    server.unref();
    const grace = Promise.withResolvers<void>();
    const graceTimer = setTimeout(grace.resolve, 500);
    await Promise.race([server.shutdown(), grace.promise]);
    clearTimeout(graceTimer);
  }
}

function listen(wanted: number | undefined, handle: Deno.ServeHandler): Deno.HttpServer<Deno.NetAddr> {
  for (const port of wanted === undefined ? USUAL_PORTS : [wanted]) {
    try {
      return Deno.serve({ hostname: "127.0.0.1", port, onListen: () => {} }, handle);
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
  throw new CliError(
    `Cannot listen on 127.0.0.1:${wanted}: the port is in use. Choose another with "postern login --port"`,
  );
}

function page(status: number, text: string): Response {
  const style = "font:1.1rem system-ui;max-width:32rem;margin:20vh auto;padding:1rem";
  const html = `<!doctype html><html lang="en"><meta name="color-scheme" content="light dark"><title>Postern</title>` +
    `<body style="${style}"><h1>Postern</h1><p>${text}</p>`;
  return new Response(html, {
    status,
    headers: { "content-type": "text/html; charset=utf-8", "cache-control": "no-store", connection: "close" },
  });
}

/** A failure is no error, since the address has been printed. `BROWSER=none` opens nothing. */
function openBrowser(url: string): void {
  const chosen = Deno.env.get("BROWSER");
  if (chosen === "none" || !/^https?:\/\//.test(url)) return;
  const system = { darwin: ["open"], windows: ["rundll32", "url.dll,FileProtocolHandler"] }[Deno.build.os as string];
  const [command, ...args] = chosen ? [chosen] : system ?? ["xdg-open"];
  // With our stdout, the browser would keep kubectl waiting for the plugin's output to end.
  spawn(command, [...args, url], { stdio: "ignore", detached: true }).on("error", () => {}).unref();
}
