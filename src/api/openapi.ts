import { z } from "zod";
import manifest from "../../deno.json" with { type: "json" };
import { errorSchema } from "./errors.ts";
import { definePublicRoute, type Route } from "./route.ts";
import { rawForms } from "./schemas.ts";

type Json = Record<string, unknown>;

const CLUSTER_ROUTE = "/v1/teleport/{site}/{cluster}/{path}";
const CLUSTER_METHODS = ["get", "post", "put", "patch", "delete"];

/** The route that describes `routes` and itself. */
export function openApiRoute(routes: readonly Route[]): Route {
  let document: Json | undefined;
  const route: Route = definePublicRoute({
    method: "GET",
    path: "/v1/openapi.json",
    summary: "This description of the API",
    response: z.looseObject({ openapi: z.string() }),
    run: ({ publicUrl }) => ({
      openapi: "3.1.0",
      servers: [{ url: publicUrl }],
      ...(document ??= describeApi([...routes, route])),
    }),
  });
  return route;
}

function describeApi(routes: readonly Route[]): Json {
  const schemas: Json = {};
  schemas.Error = toJsonSchema(errorSchema, "output", schemas);
  const paths: Record<string, Json> = { [CLUSTER_ROUTE]: describeClusterRoute() };
  for (const route of routes) (paths[route.path] ??= {})[route.method.toLowerCase()] = describeRoute(route, schemas);
  return {
    info: { title: "Postern", version: manifest.version, description: "A policy gateway for Kubernetes access." },
    security: [{ bearer: [] }],
    paths,
    components: { securitySchemes: { bearer: { type: "http", scheme: "bearer", bearerFormat: "JWT" } }, schemas },
  };
}

function describeRoute(route: Route, schemas: Json): Json {
  const status = route.status ?? 200;
  const words = route.path.replace("/v1/", "").match(/[a-z]+/gi) ?? [];
  return {
    operationId: [route.method.toLowerCase(), ...words].join("_"),
    summary: route.summary,
    description: route.description,
    security: route.isPublic ? [] : undefined,
    parameters: [...parameters(route.params, "path", schemas), ...parameters(route.query, "query", schemas)],
    requestBody: route.body && {
      required: rawForms.has(route.body) || !route.body.safeParse({}).success,
      content: content(route.body, "input", schemas),
    },
    responses: {
      [status]: {
        description: "Success",
        content: status === 204 ? undefined : content(route.response, "output", schemas),
      },
      default: {
        description: "A refusal or a failure",
        content: { "application/json": { schema: { $ref: "#/components/schemas/Error" } } },
      },
    },
  };
}

function describeClusterRoute(): Json {
  const parameter = (name: string, description: string) => ({
    name,
    in: "path",
    required: true,
    description,
    schema: { type: "string" },
  });
  const operation = (method: string) => ({
    operationId: `${method}_cluster`,
    summary: "A request to a cluster's Kubernetes API, decided by the caller's roles",
    responses: { default: { description: "The cluster's answer, or a Kubernetes Status that says why there is none" } },
  });
  return {
    parameters: [
      parameter("site", "The site's name in base64url, without padding"),
      parameter("cluster", "The cluster's name in base64url, without padding"),
      parameter("path", "A path of the Kubernetes API, slashes included"),
    ],
    ...Object.fromEntries(CLUSTER_METHODS.map((method) => [method, operation(method)])),
  };
}

function parameters(schema: z.ZodType | undefined, place: "path" | "query", schemas: Json): Json[] {
  if (!schema) return [];
  const { properties = {}, required = [] } = toJsonSchema(schema, "input", schemas) as z.core.JSONSchema.ObjectSchema;
  return Object.entries(properties).map(([name, property]) => ({
    name,
    in: place,
    required: required.includes(name),
    description: typeof property === "object" ? property.description : undefined,
    schema: property,
  }));
}

function content(schema: z.ZodType, io: "input" | "output", schemas: Json): Json {
  const raw = rawForms.get(schema);
  if (raw) return Object.fromEntries(raw.types.map((type) => [type, {}]));
  return { "application/json": { schema: toJsonSchema(schema, io, schemas) } };
}

/** A recursive schema refers to its own root, which in the larger document must be a component. */
function toJsonSchema(schema: z.ZodType, io: "input" | "output", schemas: Json): Json {
  const { $schema: _dialect, ...plain } = z.toJSONSchema(schema, { io, unrepresentable: "any" });
  const text = JSON.stringify(plain);
  if (!text.includes('"$ref":"#')) return plain;
  const name = `Schema${Object.keys(schemas).length}`;
  return schemas[name] = JSON.parse(text.replaceAll('"$ref":"#', `"$ref":"#/components/schemas/${name}`));
}
