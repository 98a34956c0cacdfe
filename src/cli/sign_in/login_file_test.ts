import assert from "node:assert/strict";
import { folderWith } from "../../../tests/support/temp_folder.ts";
import { readyBearer } from "./bearer.ts";
import { LoginFiles } from "./login_file.ts";

const SERVER = "https://gw.example:8443";
const FILE = "logins/https%3A%2F%2Fgw.example%3A8443.json";
// As the first release wrote it. Every later one must read it.
const VERSION_1 = `{
  "version": 1, "server": "${SERVER}", "token": "usual", "expires": 90000, "renewAt": 60000, "refreshToken": "r",
  "source": {"method": "browser", "provider": {"issuer": "https://login.example", "audiences": ["a"], "clientId": "a"}},
  "standing": {"checked": 0, "loginExpires": 12000, "mfaRoutes": ["bWFpbg/cHJvZA", "bWFpbg/cWE"]},
  "mfaTokens": [{"route": "bWFpbg/cHJvZA", "token": "proof", "expires": 9000, "renewAt": 5000}]
}`;

Deno.test("a saved login gives the token for each route, until something must be renewed", () => {
  using home = folderWith({ [FILE]: VERSION_1, "logins/last": `${SERVER}\n` });
  const login = new LoginFiles(home.dir).read();
  const tokenAt = (now, route) => readyBearer(login, route, now)?.token;
  assert.deepEqual([tokenAt(0), tokenAt(0, "bWFpbg/ZGV2"), tokenAt(0, "bWFpbg/cHJvZA")], ["usual", "usual", "proof"]);
  assert.deepEqual([tokenAt(0, "bWFpbg/cWE"), tokenAt(5000, "bWFpbg/cHJvZA"), tokenAt(12_000)], [
    undefined,
    undefined,
    undefined,
  ]);
});

Deno.test("a login that is damaged, or from a newer release, says what to do", () => {
  using home = folderWith();
  const cases = [["", /damaged. Run "postern login/], ["null", /damaged/], [
    VERSION_1.replace(": 1,", ": 2,"),
    /newer postern/,
  ]];
  for (const [text, message] of cases) {
    home.write(FILE, text);
    assert.throws(() => new LoginFiles(home.dir).read(SERVER), message);
  }
});

Deno.test("removing one gateway's login leaves the others", async () => {
  using home = folderWith({ [FILE]: VERSION_1 });
  const files = new LoginFiles(home.dir);
  const server = "https://other.example";
  await files.locked(server, () => files.write({ ...files.read(SERVER), server }));
  files.setLastServer(server);
  files.remove(server);
  assert.deepEqual([files.servers(), files.read()], [[SERVER], undefined]);
});
