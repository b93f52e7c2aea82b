// Numbers as people type them. The page reads them itself, as browsers' number fields drop commas and letters in silence.
import { defaultOf } from "../fields.js";
import { isObject } from "../state.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;
const NO_LIMIT = 2 ** 53;

export const unitOf = (field) => (field?.["x-unit"] === "Hz" ? "MHz" : field?.["x-unit"]);
const factorOf = (field) => (field?.["x-unit"] === "Hz" ? 1e6 : 1);
const times = (value, factor) => (factor === 1 ? value : Number((value * factor).toPrecision(15)));

/** The value in the service's unit. What is no number stays in the work as `{ text }`, until it is mended. */
export function parse(field, text) {
  if (!text.trim()) return undefined;
  const values = (field.several ? text.trim().split(/[;,]?\s+|;/) : [text.trim()]).map((word) => {
    const plain = word.replaceAll("−", "-").replace(",", ".");
    return NUMBER.test(plain) && !MAYBE_THOUSANDS.test(word) ? times(Number(plain), factorOf(field)) : NaN;
  });
  if (!values.every(Number.isFinite)) return { text };
  return values.length > 1 ? values : values[0];
}

export const isUnread = (value) => isObject(value) && "text" in value;

/** The text for a value, in the page's unit. */
export function written(field, value) {
  if (Array.isArray(value)) return value.map((one) => written(field, one)).join(" ");
  return String(typeof value === "number" ? times(value, 1 / factorOf(field)) : isUnread(value) ? value.text : (value ?? ""));
}

/** What is wrong with a value by the field's type and range, if anything. */
export function faultOf(field, value) {
  if (isUnread(value)) {
    const text = value.text.trim();
    if (MAYBE_THOUSANDS.test(text)) return `could mean two things; write ${text.replace(",", "")} or ${text.replace(",", ".")}`;
    return `must be a number${defaultOf(field) === undefined ? "" : `, such as ${written(field, defaultOf(field))}`}, not “${text}”`;
  }
  if (Array.isArray(value)) return value.map((one) => faultOf(field, one)).find(Boolean);
  if (typeof value !== "number") return undefined;
  const { minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below } = field;
  if (value < minimum || value > maximum || value <= above || value >= below) {
    const limits = Object.entries({ "at least": minimum, above, "at most": maximum, below });
    const stated = limits.filter(([, limit]) => limit < NO_LIMIT || value >= limit);
    const range = stated.map(([words, limit]) => `${words} ${written(field, limit).replace("-", "−")}`).join(" and ");
    const share = !unitOf(field) && (maximum ?? below) <= 1 ? "; it is a share, so 1% is 0.01" : "";
    return `must be ${range} ${unitOf(field) ?? ""}`.trim() + share;
  }
  return field.type === "integer" && !Number.isInteger(value) ? "must be a whole number" : undefined;
}
