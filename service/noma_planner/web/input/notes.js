// Notes above the result: what was read from the files in use, and news of the last thing that was done.
import { button, byId, element, fill } from "../dom.js";
import { whenBack } from "../service.js";

export const clearNotes = () => fill(byId("news"));

/** `actions` maps the labels of buttons to what they do. `kind` is "doubt" or "refusal" for a note that needs care. */
export function noteItem(text, { kind, actions = {} } = {}) {
  const buttons = Object.entries(actions).map(([label, act]) => [" ", button(label, act, { class: "link" })]);
  return element("li", { class: kind }, text, buttons);
}

export const note = (text, look) => byId("news").appendChild(noteItem(text, look));

/** Say why a file or an example was not loaded. The work is as it was. */
export function noteRefusal({ name }, problem, actions) {
  if (problem instanceof Error) throw problem;
  clearNotes();
  const item = note(`${name} was not loaded. ${problem.detail.replace(/^row /, "Row ")}`, { kind: "refusal", actions });
  if (problem.code === "unreachable") whenBack(() => (item.firstChild.data = `${name} was not loaded. The service is back now.`));
}
