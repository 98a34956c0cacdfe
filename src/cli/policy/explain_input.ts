/** Turns the options of `policy explain` into a user and a question. */

import { userOfTest } from "../../analysis/policy_tests.ts";
import type { Bundle } from "../../policy/bundle_model.ts";
import { mapClaims } from "../../policy/connector.ts";
import type { User } from "../../policy/model.ts";
import { didYouMean } from "../../policy/nearest.ts";
import type { Question } from "../../policy/policy_test_model.ts";
import { questionSchema } from "../../policy/policy_test_schema.ts";
import { formatProblem, quote } from "../../policy/problem.ts";
import { isPlainMap } from "../../policy/schema_parts.ts";
import { checkDocument } from "../../policy/yaml_check.ts";
import { readYaml } from "../../policy/yaml_source.ts";
import { CliError, UsageError } from "../errors.ts";

export interface AskerOptions {
  readonly user?: string;
  readonly roles?: readonly string[];
  readonly trait?: readonly string[];
  readonly claims?: string;
  readonly connector?: string;
}

export interface QuestionOptions {
  readonly cluster?: string;
  readonly request?: string;
  readonly as?: string;
  readonly asGroup?: readonly string[];
  readonly items?: readonly string[];
  readonly question?: string;
}

/** `written` is the question as `POST /v1/check` takes it. */
export function readQuestion(options: QuestionOptions): { question: Question; written: object } {
  const { cluster, request, as, asGroup, items } = options;
  if (cluster === undefined && (request ?? as ?? asGroup ?? items) !== undefined) {
    throw new UsageError("--request, --as, --as-group and --items need --cluster");
  }
  const kube = cluster === undefined
    ? undefined
    : { cluster, request: request ?? "GET /api", as, as_groups: asGroup, items };
  const { documents, problems } = readYaml("--question", options.question ?? JSON.stringify({ kube }));
  if (problems.length === 0 && documents.length !== 1) throw new UsageError("--question must hold one question");
  const checked = problems.length > 0 ? { value: undefined, problems } : checkDocument(documents[0], questionSchema);
  if (!checked.value) {
    const place = options.question === undefined ? { file: "" } : {};
    throw new UsageError(
      checked.problems.map((problem) => formatProblem({ ...problem, ...place, line: 0 })).join("\n"),
    );
  }
  if (checked.value.user !== undefined) throw new UsageError("Name the user with --user, not in --question");
  return { question: checked.value, written: documents[0].value as object };
}

export function readUser(bundle: Bundle, options: AskerOptions): User {
  const { user: name = "someone", roles, trait = [], claims } = options;
  if (claims !== undefined) return mapClaims(bundle, connectorOf(bundle, options.connector), name, readClaims(claims));
  if (options.connector !== undefined) throw new UsageError("--connector needs --claims");
  if (roles !== undefined) {
    const unknown = roles.find((role) => !bundle.roles.has(role));
    if (unknown !== undefined) {
      throw new CliError(`The bundle has no role ${quote(unknown)}${didYouMean(unknown, bundle.roles.keys())}`);
    }
    return { name, roles, traits: readTraits(trait) };
  }
  if (trait.length > 0) throw new UsageError("--trait needs --roles");
  if (options.user === undefined) throw new UsageError("Say who asks, with --user, --roles or --claims");
  return bundle.users.get(name) ?? userFromTests(bundle, name);
}

function userFromTests(bundle: Bundle, name: string): User {
  const tests = bundle.tests.filter((test) => test.users.has(name));
  if (tests.length > 1) {
    const names = tests.map((test) => quote(test.name)).join(", ");
    throw new CliError(`The tests ${names} each have a user ${quote(name)}: use --roles or --claims instead`);
  }
  return userOfTest(bundle, { users: new Map(bundle.tests.flatMap((test) => [...test.users])) }, name);
}

function connectorOf({ connectors }: Bundle, name: string | undefined): string {
  const names = [...connectors.keys()];
  if (name === undefined ? names.length === 1 : connectors.has(name)) return name ?? names[0];
  if (names.length === 0) throw new CliError("The bundle has no oidc document to map claims with");
  throw new UsageError(`Choose one of the bundle's connectors with --connector: ${names.join(", ")}`);
}

function readClaims(text: string): Record<string, unknown> {
  try {
    const claims: unknown = JSON.parse(text);
    if (isPlainMap(claims)) return claims;
  } catch {
    // Reported below.
  }
  throw new UsageError('--claims must be a JSON object, such as {"groups": ["developers"]}');
}

function readTraits(pairs: readonly string[]): Map<string, string[]> {
  const traits = new Map<string, string[]>();
  for (const pair of pairs) {
    const equals = pair.indexOf("=");
    if (equals < 1) throw new UsageError(`--trait must be name=value, not ${quote(pair)}`);
    const name = pair.slice(0, equals);
    traits.set(name, [...traits.get(name) ?? [], pair.slice(equals + 1)]);
  }
  return traits;
}
