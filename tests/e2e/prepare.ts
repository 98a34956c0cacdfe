// Gets every outside program that the suites run. The argument is a folder on PATH, for a machine without kubectl.
import { join } from "node:path";
import { findDenokv } from "./denokv.ts";
import { installIfMissing, prepareTools } from "./kubernetes/tools.ts";

installIfMissing("chromium");
findDenokv();
const { kubectl } = prepareTools();
if (Deno.args[0]) Deno.symlinkSync(kubectl.installed, join(Deno.args[0], "kubectl"));
