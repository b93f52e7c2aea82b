// The scenario being edited. It is kept as the service's own JSON, and a control changes only its own field,
// so whatever the page has no control for survives from opening to saving.

export const state = { scenario: {}, mode: "schedule" }; // the mode is the path that answers: schedule or plan

/** The fields of a request that an answer's `scenario` does not repeat. */
export const OPTIONS = ["objective", "max_cluster_size", "max_user_bits", "frame_slots", "seed"];
export const STAGES = ["cluster", "power_mw", "bits"];
export const PLAN_OBJECTIVES = ["no_user_worse", "weighted_sum_rate"];
const FOR_OTHER_PATHS = ["slots", "slot", "patterns", "trials", "precision", "vary", "schemes", "minimize"];

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

/** Tell the listeners. `how` is "typed" into a control, "edited" in another way, or "replaced" as a whole. */
export function changed(how) {
  if (how !== "replaced") delete state.scenario.slots; // they were found for the scenario as it was
  for (const listener of listeners) listener(how);
}

export function replace(scenario, mode = state.mode) {
  Object.assign(state, { scenario, mode });
  changed("replaced");
}

const steps = (path) => path.match(/[^.[\]]+/g) ?? [];

/** The value at a path such as `users[2].x_m`. */
export const get = (path) => steps(path).reduce((parent, step) => parent?.[step], state.scenario);

/** Set the value at a path, or remove it with `undefined`. */
export function set(path, value) {
  const parents = steps(path);
  const last = parents.pop();
  if (value === undefined) delete get(parents.join("."))?.[last];
  else parents.reduce((parent, step) => (parent[step] ??= {}), state.scenario)[last] = value;
}

export const users = () => state.scenario.users ?? [];
export const idOf = (user, index) => String(user.id ?? index + 1);
export const hasSamples = () => get("channel.model") === "samples";

export const without = (object, names) =>
  Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));

/** The request that the scenario stands for in the present mode. */
export function request() {
  const unused = state.mode === "plan" ? [...FOR_OTHER_PATHS, "frame_slots"] : FOR_OTHER_PATHS;
  return structuredClone(without(state.scenario, unused));
}
