// In this order, since undici takes its `assert` as it loads.
import "./quick_assert.ts";
export { buildConnector, Client } from "undici";
