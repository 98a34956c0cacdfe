/** How long kubectl waits for `postern credential`, beside an empty Deno program. */
import { startGateway } from "../support/gateway.ts";
import { newPerson, SIGN_IN_POLICIES } from "../support/sign_in.ts";
import { printTable, printTarget, quantile, rounded } from "./rig/rounds.ts";

const ROUNDS = 30;

await using gateway = await startGateway({ policies: SIGN_IN_POLICIES });
using person = newPerson(gateway);
const login = await person.login(["--token", await gateway.token("local")]);
if (login.code !== 0) throw new Error(login.stderr);

const { command, args, env: variables } = person.kubeconfig().users[0].user.exec;
const env = {
  ...Object.fromEntries(variables.map(({ name, value }) => [name, value])),
  POSTERN_HOME: person.path(".config/postern"),
};
const checkedAt = (checked) => () => person.age({ standing: { mfaRoutes: [], checked: checked() } });
const cases = [
  { name: "an empty Deno program", args: ["run", "--quiet", "-A", person.write("empty.ts", "")], prepare() {} },
  { name: "credential, from the saved login", args, prepare: checkedAt(Date.now) },
  { name: "credential, asking the gateway too", args, prepare: checkedAt(() => 0) },
].map((entry) => ({ ...entry, times: [] }));

// The cases take turns, so that a busy moment slows them all alike. The first round warms Deno's caches.
for (let round = 0; round <= ROUNDS; round++) {
  for (const { args, prepare, times } of cases) {
    prepare();
    const start = performance.now();
    const { success, stderr } = await new Deno.Command(command, { args, env, cwd: person.dir }).output();
    if (!success) throw new Error(new TextDecoder().decode(stderr));
    if (round > 0) times.push(performance.now() - start);
  }
}

printTable("The exec plugin, from start to exit", cases, ({ times }) => ({
  "median ms": rounded(quantile(times, 0.5)),
  "90th percentile ms": rounded(quantile(times, 0.9)),
  "times the empty program": rounded(quantile(times, 0.5) / quantile(cases[0].times, 0.5)),
}));
printTarget("ms from the saved login", quantile(cases[1].times, 0.5), { atMost: 150 });
