import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import * as k8s from "@kubernetes/client-node";
import { configMap, deployment } from "./objects.ts";
import { eventually, httpAs, namesOf, newNamespace, noStreamIsLeft, world } from "./world.ts";

function configOf(user) {
  const config = new k8s.KubeConfig();
  config.loadFromFile(world.kubeconfigs[user]);
  return config;
}

/** A stream whose `text` grows with what is written to it. */
function sink() {
  const stream = Object.assign(new PassThrough(), { text: "" });
  return stream.on("data", (chunk) => stream.text += chunk);
}

Deno.test("client-node lists, creates, scales and deletes, and gets a Status for a refusal", async () => {
  const { name: namespace } = await newNamespace();
  const core = configOf("ana").makeApiClient(k8s.CoreV1Api);
  const apps = configOf("ana").makeApiClient(k8s.AppsV1Api);
  assert.deepEqual(namesOf(await core.listPodForAllNamespaces()), ["web-1", "web-2"]);
  await assert.rejects(core.readNamespacedPod({ namespace: "shop", name: "db-0" }), { code: 403, body: /Forbidden/ });

  const target = { namespace, name: "web-app" };
  await apps.createNamespacedDeployment({ namespace, body: deployment("web-app") });
  await apps.patchNamespacedDeploymentScale({ ...target, body: [{ op: "replace", path: "/spec/replicas", value: 3 }] });
  assert.equal((await apps.readNamespacedDeployment(target)).spec.replicas, 3);
  await apps.deleteCollectionNamespacedDeployment({ namespace });
  await assert.rejects(apps.readNamespacedDeployment(target), { code: 404 });
});

Deno.test("client-node's informer holds only what a role shows", async () => {
  const { name: namespace, configMaps, add } = await newNamespace();
  await add(configMap("db-1"), configMap("web-1"));
  const config = configOf("ana");
  const list = () => config.makeApiClient(k8s.CoreV1Api).listNamespacedConfigMap({ namespace });
  const informer = k8s.makeInformer(config, configMaps, list);
  await informer.start();
  try {
    await add(configMap("db-2"), configMap("web-2"));
    await eventually(() => informer.get("web-2", namespace));
    assert.deepEqual(namesOf({ items: informer.list() }), ["web-1", "web-2"]);
  } finally {
    await informer.stop();
  }
});

Deno.test("client-node reads a log and forwards a port", async () => {
  const folder = world.cluster.podFolder("shop", "web-2");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "log"), "started\n");
  const [log, input, output] = [sink(), new PassThrough(), sink()];
  await new k8s.Log(configOf("ana")).log("shop", "web-2", "main", log);
  await eventually(() => log.text === "started\n");

  const socket = await new k8s.PortForward(configOf("ana")).portForward("shop", "web-1", [80], output, null, input);
  input.write("hello\n");
  await eventually(() => output.text === "web-1:80 hello\n");
  socket.close();
  await noStreamIsLeft();
});

Deno.test("client-node's shell in a terminal has its size, is recorded, and ends with a lock", async () => {
  const [input, screen] = [new PassThrough(), Object.assign(sink(), { columns: 100, rows: 30 })];
  const socket = await new k8s.Exec(configOf("leaver")).exec(
    "shop",
    "web-1",
    "main",
    ["sh"],
    screen,
    null,
    input,
    true,
  );
  await eventually(() => screen.text.includes("$ "), "a prompt");
  input.write("echo $((6 * 7))\n");
  await eventually(() => screen.text.includes("42"), "the answer");
  input.write('until [ "$(stty size)" != "0 0" ]; do sleep 0.1; done; stty size\n');
  await eventually(() => screen.text.includes("30 100"), "the terminal's size");

  const root = httpAs("root");
  const lock = await root.api("POST /v1/admin/locks", { json: { target: { user: "leaver" } } });
  try {
    await eventually(() => socket.readyState === socket.CLOSED, "the shell to end");
    await noStreamIsLeft();
  } finally {
    await root.api(`DELETE /v1/admin/locks/${lock.json.id}`);
  }
  const session = await eventually(async () =>
    (await root.api("GET /v1/sessions")).json.items.find(({ command, ended }) => ended && String(command) === "sh")
  );
  const { text } = await root.api(`GET /v1/sessions/${session.id}/recording`);
  assert.match(text, /"o",".*42/);
});
