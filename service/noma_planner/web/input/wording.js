// The service's messages in the page's words: a field by its label, which leads to its control, and a policy by its name.
import { button } from "../dom.js";
import { POLICIES } from "../format.js";
import { idOf, users } from "../state.js";
import { choiceName, labelOf } from "./labels.js";

const NAME = /\b([a-z]+(?:[_.][a-z][a-z\d]*)+|type2_\w+|type1|csi|rvq|noma)\b/;
const PHRASES = [
  [/\bin Hz\b/g, "in MHz"],
  [" If it is in kHz or MHz, multiply by 1e3 or 1e6.", ""],
  [/(?<= )\/run\b/g, "“Closed loop”"],
  [/(?<= )\/schedule\b/g, "“Ideal schedule”"],
];
const STANDS_FOR = { array: "antennas" };

const policyName = (policy) => POLICIES[policy].replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());

export const withPolicyNames = (text) => text.replace(/\b(single_user|mu_mimo|noma)\b/g, policyName);

/** The control that shows a field, if any does. An object such as `channel` stands at its model. */
export function controlFor(path) {
  const paths = [path.replace("[]", "[0]"), path.replace(/\[\d+\]$/, ""), STANDS_FOR[path], `${path.split(".")[0]}.model`];
  return paths.map((one) => document.getElementsByName(one)[0]).find((control) => control && !control.closest("[hidden]"));
}

export const unfold = (control) => control.closest("details")?.setAttribute("open", "");

/** A button that leads to a control, even a folded one. */
export function linkTo(control, label) {
  const go = () => {
    unfold(control);
    control.focus();
  };
  return button(label, go, { class: "link" });
}

/** A list of texts and links. Users' ids stay as they are. */
export function reworded(message) {
  const controls = [...document.querySelectorAll("#settings label:not([hidden]) > [name]")];
  const ids = new Set(users().map(idOf));
  return PHRASES.reduce((text, [theirs, ours]) => text.replace(theirs, ours), message).split(NAME).map((part, index) => {
    if (index % 2 === 0 || ids.has(part)) return part;
    if (Object.hasOwn(POLICIES, part)) return policyName(part);
    if (/^(e?type\d|rvq$)/.test(part)) return `“${choiceName("report", part)}”`;
    const control = controls.find(({ name }) => name === part || name.endsWith(`.${part}`));
    if (control) return linkTo(control, labelOf(control.name));
    return document.getElementsByName(`users[0].${part}`).length ? labelOf(`users[0].${part}`) : part;
  });
}

/** A limit is the operator's to raise, and is in no unit that the page shows. What is left is the cure. */
export const withoutLimit = (message) =>
  message.replace(/^[^;]*;/, "is more than this service allows;").replace(/,? or raise NOMA_\w+/, "");

/** The page has a dialog for what the service would have done with options such as `select=user=0-4`. */
export const withoutOptions = (message) => message.replace(/,? (?:or|as in) (?:select|axes|layout)=\S+/g, "");

/** Warnings that differ only in their policy become one. */
export function merged(warnings) {
  const policiesOf = new Map();
  for (const { message } of warnings) {
    const [, policy, rest] = message.match(/^(?:Under (single_user|mu_mimo|noma)(?=,))?(.*)$/s);
    policiesOf.set(rest, [...(policiesOf.get(rest) ?? []), policy]);
  }
  return [...policiesOf].map(([rest, policies]) => (policies[0] ? `Under ${new Intl.ListFormat("en-GB").format(policies)}${rest}` : rest));
}
