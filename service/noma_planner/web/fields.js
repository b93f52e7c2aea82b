// The fields that each endpoint takes, with their units, ranges, defaults and choices, as the OpenAPI document gives them.
import { look } from "./service.js";

const { info, paths, components } = await look("openapi.json");
export const VERSION = info.version;

/** Past references, and past the null that an optional field may be. `several` marks one that may be a list. */
function resolve(schema) {
  if (!schema) return undefined;
  const { $ref, anyOf, ...own } = schema;
  if ($ref) return { ...resolve(components.schemas[$ref.split("/").pop()]), ...own };
  if (anyOf) return { ...resolve(anyOf[0]), ...own, several: anyOf.some(({ type }) => type === "array") };
  return "const" in own ? { ...own, enum: [own.const] } : own;
}

/** The steps of a path such as `users[2].x_m`. */
export const steps = (path) => path.match(/[^.[\]]+/g) ?? [];

const child = (parent, step) =>
  resolve(parent?.items ?? (Object.hasOwn(parent?.properties ?? {}, step) ? parent.properties[step] : undefined));

/** The schema of a field such as `array.rows` at an endpoint such as `run`, or undefined if it has no such field. */
export const fieldAt = (endpoint, path) =>
  steps(path).reduce(child, resolve(paths[`/${endpoint}`]?.post?.requestBody.content["application/json"]?.schema));

/** The paths of all of an endpoint's fields, those within an object too. */
export const pathsAt = (endpoint, parent = "") =>
  Object.keys(fieldAt(endpoint, parent).properties).flatMap((name) =>
    fieldAt(endpoint, parent + name).properties ? pathsAt(endpoint, `${parent}${name}.`) : parent + name,
  );

/** Whether a field describes the cell, and so means the same at every endpoint. The others are options. */
export const isOfScenario = (name) => Object.hasOwn(components.schemas.Scenario.properties, name);

/** Whether a field is for other endpoints only. One that none knows is not: the service will say what was meant. */
export const isForOthers = (endpoint, name) =>
  !fieldAt(endpoint, name) && Object.keys(paths).some((path) => fieldAt(path.slice(1), name));

/** A field that only some models take has no default in its schema, and states it at the end of its description. */
export function defaultOf(field) {
  const stated = field?.description?.match(/Default (-?[\d.]*\d)\.(?!\d)/);
  return field?.default ?? (stated ? Number(stated[1]) : undefined);
}

/** The models that take a field, if its description starts by naming them, as in "uma, umi: ...". */
export const modelsOf = (field) => field.description?.match(/^(\w+(?:, \w+)*): /)?.[1].split(", ");
