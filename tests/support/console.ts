/** A console session over plain HTTP requests, as a browser without script would have it. */
import assert from "node:assert/strict";
import { createSignInLink } from "../../src/console/links.ts";

export function newBrowser(gateway, cookies = new Map()) {
  const browser = {
    cookies,
    cookie: () => [...cookies].map((pair) => pair.join("=")).join("; "),
    async send(method, target, { headers, ...options } = {}) {
      const reply = await gateway.request(method, target, {
        ...options,
        headers: { cookie: browser.cookie(), ...headers },
      });
      for (const line of reply.values("set-cookie")) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
        if (value === "") cookies.delete(name);
        else cookies.set(name, value);
      }
      return reply;
    },
    get: (target, options) => browser.send("GET", target, options),
    /** The HTML of a page that must load. */
    async read(target) {
      const reply = await browser.get(target);
      assert.equal(reply.status, 200, `${target}: ${reply.text}`);
      return reply.text;
    },
    /** `fields` is an object, in which a list is a repeated field. The session's CSRF token is added unless it is set. */
    post(target, fields = {}, headers = {}) {
      const pairs = Object.entries({ csrf: browser.csrf, ...fields })
        .flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
      const type = { "content-type": "application/x-www-form-urlencoded" };
      return browser.send("POST", target, {
        body: String(new URLSearchParams(pairs)),
        headers: { ...type, ...headers },
      });
    },
    async learnCsrf() {
      browser.csrf = /name="csrf" value="([^"]+)"/.exec(await browser.read("/console/sessions"))[1];
    },
  };
  return browser;
}

export async function linkFor(gateway, user) {
  return (await createSignInLink(gateway.context, user)).url.slice(gateway.context.publicUrl.length);
}

/** Signs a `kind: user` in by a one-time link. `arrival` is where that led. */
export async function signedIn(gateway, user) {
  const browser = newBrowser(gateway);
  const reply = await browser.get(await linkFor(gateway, user));
  assert.equal(reply.status, 303, reply.text);
  await browser.learnCsrf();
  return Object.assign(browser, { arrival: reply.headers.location });
}

/** What a reader sees of some HTML. */
export function textOf(html) {
  const entities = { lt: "<", gt: ">", quot: '"', amp: "&", "#39": "'" };
  return html.replace(/<[^>]*>/g, " ").replace(/&(\w+|#39);/g, (_, name) => entities[name]).replace(/\s+/g, " ");
}
