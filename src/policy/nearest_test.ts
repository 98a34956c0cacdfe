import assert from "node:assert/strict";
import { nearest } from "./nearest.ts";

Deno.test("nearest() finds a misspelt name and offers nothing for a foreign one", () => {
  assert.equal(nearest("node_lables", ["app_labels", "node_labels"]), "node_labels");
  assert.equal(nearest("Deny", ["allow", "deny"]), "deny");
  assert.equal(nearest("colour", ["allow", "deny"]), undefined);
});
