// Postern in front of a real kube-apiserver. The cases share one cluster, so they are gathered in one test file.
import "./kubernetes/kubectl_cases.ts";
import "./kubernetes/stream_cases.ts";
import "./kubernetes/api_cases.ts";
import "./kubernetes/path_cases.ts";
import "./kubernetes/client_node_cases.ts";
import "./kubernetes/init_cases.ts";
import { startWorld, stopWorld } from "./kubernetes/world.ts";

Deno.test.beforeAll(async () => {
  try {
    await startWorld();
  } catch (error) {
    await stopWorld();
    throw error;
  }
});
Deno.test.afterAll(stopWorld);
