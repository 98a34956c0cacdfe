/** Postern's decision as a program like the other engines'. */

import { timeEngine } from "../peers/time_engine.ts";
import { posternDecider } from "./questions.ts";
import { USUAL_SIZE } from "./workload.ts";

const prepare = posternDecider(USUAL_SIZE);
await timeEngine((_data, question) => prepare(question));
