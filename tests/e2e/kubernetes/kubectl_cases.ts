import assert from "node:assert/strict";
import { configMap, deployment } from "./objects.ts";
import { kubectlAs, newNamespace, refused, world } from "./world.ts";

const rowsOf = (table) => table.trim().split("\n").map((line) => line.split(/ +/));
const firstColumn = (table) => rowsOf(table).map(([cell]) => cell);

for (const version of ["old", "installed", "new"]) {
  const ana = kubectlAs("ana", { version });
  const test = (name, fn) => Deno.test(`${version} kubectl ${name}`, fn);

  test("lists only what a role shows, as a Table, as JSON and in pages", async () => {
    const visible = [["NAMESPACE", "NAME"], ["shop", "web-1"], ["shop", "web-2"]];
    for (const command of ["get pods -A", "get pods -A --chunk-size=1", "get pods -A --sort-by=.metadata.name"]) {
      assert.deepEqual(rowsOf(await ana.output(command)).map((row) => row.slice(0, 2)), visible, command);
    }
    assert.equal(await ana.output("get pods -n shop -o name"), "pod/web-1\npod/web-2\n");
    const namespaces = firstColumn(await ana.output("get namespaces --no-headers"));
    assert.deepEqual(namespaces.filter((name) => !name.startsWith("shop-")), ["shop"]);
  });

  test("gets one object, and prints the reason for a refusal", async () => {
    assert.equal(await ana.output("get pod web-1 -n shop -o jsonpath={.status.phase}"), "Running");
    refused(await ana.run("get pod db-0 -n shop"), /Forbidden.*pods "db-0" is forbidden: User "ana" cannot get/);
    refused(await ana.run("get pods -n bank"), /Forbidden.*cannot list resource "pods"/);
    refused(await ana.run("get pod web-9 -n shop"), /NotFound/);
  });

  test("applies, patches, scales and deletes a deployment", async () => {
    const { name } = await newNamespace();
    const stored = () => world.cluster.direct("GET", `/apis/apps/v1/namespaces/${name}/deployments/web-app`);
    await ana.output(`apply -n ${name} -f -`, JSON.stringify(deployment("web-app")));
    await ana.output(`apply -n ${name} -f -`, JSON.stringify(deployment("web-app", 2)));
    assert.equal((await stored()).spec.replicas, 2);
    await ana.output(`patch deployment web-app -n ${name} -p {"spec":{"minReadySeconds":7}}`);
    await ana.output(`scale deployment web-app -n ${name} --replicas=5`);
    const { spec } = await stored();
    assert.deepEqual([spec.replicas, spec.minReadySeconds], [5, 7]);
    await ana.output(`delete deployment web-app -n ${name}`);
    await assert.rejects(stored(), /gave 404/);
  });

  test("creates only the names that a role allows", async () => {
    const { name, stored } = await newNamespace();
    await ana.output(`create configmap web-a -n ${name} --from-literal=a=b`);
    await ana.output(`apply --server-side -n ${name} -f -`, JSON.stringify(configMap("web-b")));
    refused(await ana.run(`create configmap db-a -n ${name}`), /"db-a" is forbidden/);
    refused(await ana.run(`create configmap web-locked -n ${name}`), /"web-locked" is forbidden/);
    refused(await ana.run(`apply --server-side -n ${name} -f -`, JSON.stringify(configMap("db-b"))), /is forbidden/);
    assert.deepEqual(await stored(), ["web-a", "web-b"]);
  });

  test("watches only what a role shows, with headings although the first event is hidden", async () => {
    const { name, add } = await newNamespace();
    await using watch = ana.start(`get configmaps -n ${name} --watch -v=6`);
    await watch.printed(/watch=true.*200 OK/, "stderr");
    await add(configMap("db-1"), configMap("web-1"), configMap("db-2"), configMap("web-2"));
    await watch.printed(/web-2.*\n/);
    assert.deepEqual(rowsOf(watch.stdout)[0], ["NAME", "DATA", "AGE"]);
    assert.deepEqual(firstColumn(watch.stdout), ["NAME", "web-1", "web-2"]);
  });

  test("creates, lists and watches custom resources", async () => {
    const { name } = await newNamespace();
    const table = (name) => ({ apiVersion: "db.example.test/v1", kind: "Table", metadata: { name }, rows: [1] });
    const add = (object) => world.cluster.direct("POST", `/apis/db.example.test/v1/namespaces/${name}/tables`, object);
    await add(table("db-1"));
    await ana.output(`create -n ${name} -f -`, JSON.stringify(table("web-1")));
    refused(await ana.run(`create -n ${name} -f -`, JSON.stringify(table("db-2"))), /is forbidden/);
    assert.deepEqual(firstColumn(await ana.output(`get tables -n ${name}`)), ["NAME", "web-1"]);

    await using watch = ana.start(`get tables -n ${name} --watch -o name`);
    await watch.printed(/web-1/);
    await add(table("db-3"));
    await add(table("web-3"));
    await watch.printed(/web-3\n/);
    assert.equal(watch.stdout, "table.db.example.test/web-1\ntable.db.example.test/web-3\n");
  });

  test("auth can-i says yes only when both the role and the cluster do", async () => {
    const answers = {
      "get pods/web-1 -n shop": "yes",
      "list pods -n shop": "yes",
      "get pods/db-0 -n shop": "no",
      "create pods/web-2 --subresource=exec -n shop": "no",
      "create rolebindings/web-1 -n shop": "no",
    };
    for (const [question, answer] of Object.entries(answers)) {
      assert.equal((await ana.run(`auth can-i ${question}`)).stdout.split(/\s/)[0], answer, question);
    }
  });

  test("--as and --as-group choose among a role's principals, and the cluster has the last word", async () => {
    const ben = kubectlAs("ben", { version });
    await ben.output("get secrets -n shop --as alice");
    refused(await ben.run("get secrets -n shop --as bob --as-group postern:view"), /User "bob" cannot list/);
    refused(await ben.run("get pods -n shop"), /--as/);
    refused(await ben.run("get pods -n shop --as carol"), /carol/);
    refused(await ben.run("get pods -n shop --as alice --as-group system:masters"), /system:masters/);
  });
}

for (const version of ["installed", "new"]) {
  Deno.test(`${version} kubectl auth whoami shows the user and each group that the gateway decided`, async () => {
    const { status } = JSON.parse(await kubectlAs("ben", { version }).output("auth whoami --as bob -o json"));
    assert.equal(status.userInfo.username, "bob");
    assert.deepEqual(status.userInfo.groups.sort(), ["postern:edit", "postern:view", "system:authenticated"]);
  });
}

Deno.test("new kubectl sends a name as protobuf, and the gateway reads it", async () => {
  const { name } = await newNamespace();
  refused(
    await kubectlAs("ana").run(`create configmap db-a -n ${name} -v=8`),
    /Content-Type: application\/vnd.kubernetes.protobuf[^]*"db-a" is forbidden/,
  );
});

Deno.test("new kubectl describes, explains and waits through the gateway", async () => {
  const ana = kubectlAs("ana");
  assert.match(await ana.output("describe pod web-1 -n shop"), /Node: +node-1/);
  assert.match(await ana.output("explain pod.spec.nodeName"), /FIELD: nodeName/);
  assert.match(await ana.output("wait pod/web-1 -n shop --for=jsonpath={.status.phase}=Running"), /condition met/);
});
