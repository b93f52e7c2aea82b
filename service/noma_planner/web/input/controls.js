// The settings of the present mode. A field of another model is hidden, and one that cannot count is disabled, with the reason.
import { byId, element, fill } from "../dom.js";
import { fieldAt, pathsAt } from "../fields.js";
import { applies, fallback, given, holdsSamples, idle, inNetwork, isDrawn, valueOf } from "../request.js";
import { endpoint, get, inOneCell, onChange, replace, work } from "../state.js";
import { canControl, makeControl, showValue } from "./control.js";
import { EMPTY, FOLDED_GROUPS, GROUPS, NO_CONTROL, isListed, labelOf } from "./labels.js";

const HINTS = {
  "Whole network": () => "Grey values are the preset's.",
  Feedback() {
    if (work.mode === "feedback") return "The budget is for all users' reports. Several, such as 20\u00a040\u00a080, give a curve.";
    if (work.mode === "evaluate") return "A budget is for the reports of one sector.";
    if (idle("feedback_bits")) return undefined;
    if (work.mode === "run" && valueOf("csi") !== "rvq") return "Here the bits are the most for each user's report.";
    return "Here the bits are shared by all users of a slot.";
  },
  Receivers: () => "NOMA relies on successive interference cancellation (SIC). The residual is the share of a cancelled signal that stays.",
};

export const form = byId("settings");
let builtFor;

function group([legend, labels]) {
  const paths = Object.keys(labels).filter((path) => fieldAt(endpoint(), path));
  const fields = paths.map((path) => {
    const control = makeControl(path);
    const wide = control.options && !["boolean", "integer"].includes(fieldAt(endpoint(), path).type);
    return element("label", { class: wide && "wide" }, labelOf(path), control);
  });
  return element("fieldset", { class: "fields" }, element("legend", {}, legend), fields);
}

function build() {
  const unlisted = pathsAt(endpoint()).filter((path) => !isListed(path) && !NO_CONTROL.test(path) && canControl(fieldAt(endpoint(), path)));
  fill(byId("groups"), Object.entries(GROUPS).map(group));
  fill(byId("folded-groups"), Object.entries({ ...FOLDED_GROUPS, Other: Object.fromEntries(unlisted.map((path) => [path])) }).map(group));
  builtFor = work.mode;
}

/** The control that is being typed in keeps its text. Returns why the field cannot count, if it cannot. */
function show(control, typing) {
  const { name } = control;
  const rule = idle(name);
  control.parentNode.hidden = !applies(name);
  control.disabled = Boolean(rule) && !rule.open && !(typing && control === document.activeElement);
  const required = fieldAt(endpoint(), "").required?.includes(name);
  const empty = isDrawn(name) ? "the drop's" : (EMPTY[name] ?? (required ? "" : control.options ? "Automatic" : "auto"));
  if (control.disabled) showValue(control, given(name), undefined, "–");
  else if (!typing || control !== document.activeElement) showValue(control, given(name), fallback(name), empty);
  if (name === "channel.model" && !holdsSamples()) control.querySelector("[value=samples]:not(:checked)")?.remove();
  return control.parentNode.hidden ? undefined : rule?.why;
}

function showGroup(fieldset, typing) {
  for (const note of fieldset.querySelectorAll(".note")) note.remove();
  const controls = [...fieldset.elements].filter(({ name }) => name);
  const reasons = controls.map((control) => show(control, typing));
  for (const reason of new Set(reasons.filter(Boolean))) {
    controls[reasons.lastIndexOf(reason)].parentNode.after(element("p", { class: "note reason" }, reason));
  }
  fieldset.append(element("p", { class: "note" }, HINTS[fieldset.firstChild.textContent]?.()));
  fieldset.hidden = controls.every((control) => control.parentNode.hidden);
}

/** The settings that are folded away count too, so those that differ from their defaults are named. */
function nameFoldedSettings() {
  const differs = ({ name }) => given(name) !== undefined && String(given(name)) !== String(fallback(name));
  const named = [...byId("more").querySelectorAll("[name]")].filter(differs).map(({ name, value, selectedOptions }) => {
    const text = selectedOptions ? [...selectedOptions].map((option) => option.text).join(", ") : value;
    return `${labelOf(name)} ${text}`.replaceAll(" ", "\u00a0");
  });
  fill(byId("more-given"), named.join(" · "));
}

/** A part of the page with `data-when` shows only in some modes, or only with one "cell", and its "network", "drop" or "users". */
function hideWhatDoesNotApply() {
  const facts = [work.mode, inOneCell() && ["cell", get("network") && "network", inNetwork() ? "drop" : "users"]].flat();
  for (const node of document.querySelectorAll("[data-when]")) node.hidden = !node.dataset.when.split(" ").some((one) => facts.includes(one));
}

byId("modes").oninput = ({ target }) => replace({ mode: target.value });

onChange((how) => {
  if (builtFor !== work.mode) build();
  for (const fieldset of form.querySelectorAll(".fields")) showGroup(fieldset, how === "typed");
  for (const radio of document.getElementsByName("mode")) radio.checked = radio.value === work.mode;
  hideWhatDoesNotApply();
  nameFoldedSettings();
});
