// The user's work, as one document that can be undone, stored and saved:
//
//   mode      what is computed
//   cell      the scenario, in the service's own JSON. It also keeps what does not count at present, such as the
//             exponent under another model of path loss; request.js decides what is sent.
//   options   for each mode, those of its endpoint
//   files     the table and the channels in use: the `name` and `notes` of each, and how to read it again
//   answers   the last ones that took long; see answers.js
import { fieldAt, isOfScenario, steps } from "./fields.js";
import { CELL_MODES, MODES } from "./modes.js";

export const STAGES = ["cluster", "power_mw", "bits"];
const MOST_UNDOS = 100;
const BURST_MS = 2000; // changes to one thing that follow each other so closely are undone together

export const blank = () => ({ mode: "run", cell: {}, options: {}, files: {} });
export const work = { ...blank(), answers: [] };
export const isObject = (value) => value?.constructor === Object;

/** Unlike structuredClone, this shares texts, files and lists of numbers, which may hold megabytes of samples. */
export function copy(value) {
  if (Array.isArray(value)) return isObject(value[0]) ? value.map(copy) : value;
  return isObject(value) ? Object.fromEntries(Object.entries(value).map(([name, part]) => [name, copy(part)])) : value;
}

const listeners = [];
const history = { past: [], present: undefined, future: [] };
let last = {};

export const onChange = (listener) => listeners.push(listener);
const tell = (how) => listeners.forEach((listener) => listener(how));

/** Record a change. `how` is "typed" into a control, "edited" in another way, or "replaced" as a whole. */
export function changed(how, what) {
  if (how !== "replaced") set("slots", undefined); // they were found for the scenario as it was
  const continued = what && what === last.what && Date.now() - last.at < BURST_MS;
  if (history.present && !continued) history.past = [...history.past.slice(-MOST_UNDOS), history.present];
  const { answers: _, ...inputs } = work;
  Object.assign(history, { present: copy(inputs), future: [] });
  last = { what, at: Date.now() };
  tell(how);
}

export function replace(parts) {
  Object.assign(work, parts);
  changed("replaced");
}

export const canTravel = (direction) => history[direction].length > 0;

/** Undo, towards the "past", or redo, towards the "future". */
export function travel(direction) {
  if (!canTravel(direction)) return;
  history[direction === "past" ? "future" : "past"].push(history.present);
  history.present = history[direction].pop();
  last = {};
  Object.assign(work, copy(history.present));
  tell("replaced");
}

export const endpoint = () => MODES[work.mode].endpoint;

export const inOneCell = () => CELL_MODES.includes(work.mode);
const optionsOf = (mode) => (work.options[mode] ??= {});

/** The objects that hold the present mode's fields. A feedback budget is for the closed loop, and shares its options. */
export const holders = () => [inOneCell() && work.cell, work.mode === "feedback" && optionsOf("run"), optionsOf(work.mode)].filter(Boolean);

function holderOf(path) {
  const [name] = steps(path);
  if (inOneCell() && (isOfScenario(name) || Object.hasOwn(work.cell, name))) return work.cell;
  return optionsOf(work.mode === "feedback" && fieldAt("run", name) ? "run" : work.mode);
}

/** The value at a path such as `users[2].x_m`. */
export const get = (path) => steps(path).reduce((parent, step) => parent?.[step], holderOf(path)) ?? undefined;

/** Set the value at a path, or remove it with `undefined`. */
export function set(path, value) {
  const parents = steps(path);
  const name = parents.pop();
  const parent = parents.reduce((parent, step) => (parent[step] ??= {}), holderOf(path));
  if (value === undefined) delete parent[name];
  else parent[name] = value;
}

export const users = () => get("users") ?? [];
export const idOf = (user, index) => String(user.id ?? index + 1);
