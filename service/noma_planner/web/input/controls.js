// The controls of the cell. Each is named by the path of its field, and shows and changes only that.
import { byId } from "../dom.js";
import { PLAN_OBJECTIVES, changed, get, onChange, replace, set, state } from "../state.js";

export const form = byId("settings");
const controls = [...document.querySelectorAll(":is(input, select)[name]:not([name=mode])")];

/** The control for a field, if it has one. */
export const controlFor = (path) => document.getElementsByName(path)[0];

/** Throw, in the shape of the service's errors, if a field holds what is not a number. */
export function checkControls() {
  const bad = [...form.elements].filter((control) => control.validity.badInput && !control.closest("[hidden]"));
  if (bad.length) throw { code: "invalid", errors: bad.map(({ name }) => ({ field: name, message: "must be a number" })) };
}

export function read(control) {
  if (control.type === "checkbox") return control.checked;
  if (control.value === "") return undefined;
  return control.type === "number" ? Number(control.value) * (control.dataset.unit ?? 1) : control.value;
}

function valueOf(path) {
  if (path === "mode") return state.mode;
  return get(path) ?? document.querySelector(`[name="${path}"][data-default], [name="${path}"] [data-default]`)?.value;
}

function show(control) {
  const value = valueOf(control.name);
  if (control.type === "checkbox") control.checked = value === true;
  else if (control.type === "radio") control.checked = value === control.value;
  else control.value = value == null ? "" : control.dataset.unit ? value / control.dataset.unit : value;
}

function hideWhatDoesNotApply() {
  for (const node of document.querySelectorAll("[data-when]")) {
    const [path, values] = node.dataset.when.split("=");
    node.hidden = !values.split(",").includes(valueOf(path));
    if (node.matches("option")) node.disabled = node.hidden; // Safari shows hidden options
  }
  controlFor("max_cluster_size").placeholder = state.mode === "schedule" ? "2" : "any";
}

/** A model refuses the fields of the others. So it keeps those that it has a control for, and fills in those it needs. */
function changeModel(parent) {
  hideWhatDoesNotApply();
  const own = controls.filter((control) => control.name.startsWith(`${parent}.`) && !control.closest("[hidden]"));
  const values = own.map(({ name, dataset }) => get(name) ?? (dataset.initial && JSON.parse(dataset.initial)));
  set(parent, {});
  own.forEach(({ name }, index) => set(name, values[index]));
  own.forEach(show);
}

for (const control of controls) {
  control.oninput = () => {
    const { name, dataset } = control;
    set(name, read(control));
    if (name.endsWith(".model")) changeModel(name.split(".")[0]);
    if (dataset.replaces && get(name) !== undefined) {
      set(dataset.replaces, undefined);
      show(controlFor(dataset.replaces));
    }
    changed(name === "channel.model" ? "edited" : "typed");
  };
}

byId("modes").oninput = ({ target: { value: mode } }) => {
  if (mode === "plan") state.scenario.max_cluster_size ??= 2; // what receivers cancel, and a schedule's default
  if (mode === "schedule" && PLAN_OBJECTIVES.includes(get("objective"))) set("objective", undefined);
  replace(state.scenario, mode);
};

onChange((how) => {
  hideWhatDoesNotApply();
  if (how !== "typed") [...controls, ...document.getElementsByName("mode")].forEach(show);
});
