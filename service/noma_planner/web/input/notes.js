// Notes on the last file: what was read, and what the page changed to suit it.
import { button, byId, element, fill } from "../dom.js";

export const clearNotes = () => fill(byId("notes"));

/** `actions` maps the labels of buttons to what they do. `kind` is "doubt" or "refusal" for a note that needs care. */
export function note(text, { kind, actions = {} } = {}) {
  const buttons = Object.entries(actions).map(([label, act]) => [" ", button(label, act, { class: "link" })]);
  const item = element("li", { class: kind }, text, buttons);
  byId("notes").append(item);
  return item;
}

export function noteWarnings(warnings) {
  for (const { message } of warnings) note(message, { kind: "doubt" });
}

export function noteRefusal(file, problem, actions) {
  if (problem instanceof Error) throw problem;
  clearNotes();
  note(`${file.name} was not loaded. ${problem.detail.replace(/^row /, "Row ")}`, { kind: "refusal", actions });
}
