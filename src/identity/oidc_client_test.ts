import assert from "node:assert/strict";
import { startKeyServer } from "../../tests/support/key_server.ts";
import { beginCodeFlow, runDeviceFlow } from "./oidc_client.ts";

const PLAIN_PAGE = "http://login.example.com/authorize";

Deno.test("nobody is sent to sign in on a plain http page, unless allow_http says so", async () => {
  await using server = startKeyServer([]);
  server.fault = ({ url }) => {
    if (url.endsWith("/token")) return Response.json({ error: "access_denied" }, { status: 400 });
    if (url.endsWith("/device")) {
      return Response.json({
        device_code: "d",
        user_code: "u",
        verification_uri: PLAIN_PAGE,
        expires_in: 60,
        interval: 1,
      });
    }
    return Response.json({
      issuer: server.url,
      authorization_endpoint: PLAIN_PAGE,
      token_endpoint: `${server.url}/token`,
      device_authorization_endpoint: `${server.url}/device`,
    });
  };
  const provider = { issuer: server.url, audiences: ["postern"], clientId: "postern" };
  const refusal = /login.example.com is not https, and allow_http is off/;
  await assert.rejects(beginCodeFlow(provider, "http://127.0.0.1/callback"), refusal);
  await assert.rejects(runDeviceFlow(provider, () => assert.fail("it was shown")), refusal);
  const { url } = await beginCodeFlow({ ...provider, allowHttp: true }, "http://127.0.0.1/callback");
  assert.ok(url.startsWith(PLAIN_PAGE));
});
