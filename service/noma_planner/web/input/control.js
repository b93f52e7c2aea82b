// One control, made from its field's schema and named by its path: a menu for a choice, and else a box to type in.
import { element, fill } from "../dom.js";
import { fieldAt } from "../fields.js";
import { changed, endpoint, get, set } from "../state.js";
import { choiceName, isOffered } from "./labels.js";
import { parse, written } from "./numbers.js";

const choicesOf = (field) => (field.type === "boolean" ? [false, true] : (field.items ?? field).enum);
export const isNumeric = (field) => !choicesOf(field) && ["number", "integer"].includes((field.items ?? field).type);
export const canControl = (field) => Boolean(choicesOf(field)) || isNumeric(field) || field.type === "string";

export function makeControl(path, attributes = {}) {
  const field = fieldAt(endpoint(), path);
  const oninput = () => {
    set(path, read(control, field));
    changed(choicesOf(field) ? "edited" : "typed", !choicesOf(field) && path);
  };
  const title = [path, field.description?.replaceAll("`", "")].filter(Boolean).join(": ");
  const unsigned = !field.several && (field.minimum ?? field.exclusiveMinimum) >= 0; // a phone's keypad has no minus
  const own = choicesOf(field)
    ? { multiple: field.type === "array" && "", size: field.items && Math.min(field.items.enum.length, 6) }
    : { inputmode: unsigned && "decimal", autocomplete: "off", onchange: () => (control.value = written(field, get(path))) };
  const control = element(choicesOf(field) ? "select" : "input", { name: path, title, oninput, ...own, ...attributes });
  return control;
}

function read(control, field) {
  if (!control.options) return isNumeric(field) ? parse(field, control.value) : control.value || undefined;
  const picked = choicesOf(field).filter((choice) => [...control.selectedOptions].some(({ value }) => value === String(choice)));
  return control.multiple && picked.length ? picked : picked[0];
}

/** Show a `value`, or else what holds in its place: a `fallback`, or the words for an `empty` field. */
export function showValue(control, value, fallback, empty = "") {
  const { name } = control;
  const field = fieldAt(endpoint(), name);
  if (!control.options) {
    control.value = written(field, value);
    control.placeholder = written(field, fallback) || empty;
    return;
  }
  const picked = [value ?? fallback ?? ""].flat();
  const offered = choicesOf(field).filter((choice) => isOffered(name, choice));
  const choices = new Set([...(fallback === undefined ? [""] : []), ...offered, ...picked]);
  fill(control, [...choices].map((choice) => new Option(choice === "" ? empty : choiceName(name, choice), choice, false, picked.includes(choice))));
}
