/** Preloaded into the gateway, so that a run can tell garbage from a leak. */
Deno.addSignalListener("SIGUSR2", async () => {
  // What finalizers let go of is freed only by a later collection.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  console.log(`collected ${Deno.memoryUsage().heapUsed}`);
});
