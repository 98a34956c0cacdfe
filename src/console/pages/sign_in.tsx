import type { ApiContext } from "../../api/context.ts";
import { isLoopback } from "../../config/urls.ts";
import { returnPath } from "../guards.ts";
import { documentResponse, Doorstep } from "../ui/document.tsx";
import { Notice } from "../ui/parts.tsx";
import { linkTo } from "../visit.ts";

export function signInPage({ deployment, publicUrl }: ApiContext, query: URLSearchParams): Promise<Response> {
  const [next, after] = [returnPath(query.get("next")), query.get("after")];
  // On the public URL, since the issuer sends the browser back there and the cookie must be found again.
  const ways = deployment.issuers.filter(({ clientId }) => clientId !== undefined)
    .map(({ name }) => ({ name, href: publicUrl + linkTo("/console/sign-in/start", { issuer: name, next }) }));
  const address = new URL(publicUrl);
  // ID tokens are often short. While the issuer still knows the person, a new one takes no click.
  const forward = after === "expiry" && ways.length === 1 ? ways[0].href : undefined;
  return documentResponse(
    { title: "Sign in", forward },
    <Doorstep title="Sign in">
      <p class="muted">See your clusters, ask for more access, and review what others ask for.</p>
      {after === "sign-out" && <Notice tone="good">You have signed out.</Notice>}
      {after === "expiry" && <Notice tone="info">Your session has ended.</Notice>}
      {address.protocol === "http:" && !isLoopback(address) && (
        <Notice tone="warn">
          Browsers keep the console's cookies over HTTPS only. Give this gateway an https <code>public_url</code>.
        </Notice>
      )}
      {ways.map(({ name, href }) => <a class="button primary" href={href}>Sign in with {name}</a>)}
      {ways.length === 0 && (
        <Notice tone="plain">
          No issuer in <code>deploy.yml</code> has a <code>client_id</code>, so nobody can sign in here. In{" "}
          <code>postern demo</code>, open one of the links in its terminal.
        </Notice>
      )}
    </Doorstep>,
  );
}
