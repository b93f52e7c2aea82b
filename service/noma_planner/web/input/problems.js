// A refusal, in a few lines in place of the verdict, and in full beside each field at fault.
import { button, byId, element, fill, headRow, row } from "../dom.js";
import { fieldAt } from "../fields.js";
import { count, rate } from "../format.js";
import { MODES } from "../modes.js";
import { hasSamples } from "../request.js";
import { changed, endpoint, get, idOf, replace, set, users, work } from "../state.js";
import { fullLabelOf } from "./labels.js";
import { revealColumn } from "./users.js";
import { controlFor, linkTo, reworded, unfold, withoutLimit, withoutOptions } from "./wording.js";

const MOST_LINES = 3;
let marks = 0;

export function clearProblem() {
  fill(byId("problem"));
  byId("key-form").hidden = true;
  for (const note of document.querySelectorAll(".fault")) note.remove();
  for (const control of document.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

export function showProblem(problem, retry) {
  clearProblem();
  if (problem.code === "unauthorized") {
    say("This service needs an API key.", byId("api-key").value ? line("That key was refused.") : false);
    byId("key-form").hidden = false;
    byId("api-key").focus();
  } else if (problem.shortfalls?.length) {
    showShortfalls(problem.shortfalls);
  } else if (!users().length && !get("network") && problem.errors?.length === 1 && problem.errors[0].field === "users") {
    askForUsers();
  } else if (problem.errors?.length) {
    showErrors(problem);
  } else if (problem.code === "infeasible") {
    say(`No ${MODES[work.mode].name} can do this.`, line(reworded(problem.detail)));
  } else {
    say("There is no answer.", line(problem.detail, " ", button("Try again", retry)));
  }
}

const line = (...content) => element("p", {}, content);
const say = (headline, ...rest) => fill(byId("problem"), element("h2", {}, headline), rest);

function askForUsers() {
  const drop = () => {
    set("network.model", "uma");
    changed("replaced");
  };
  const ways = [
    button("Load channels…", () => byId("channel-file").click()),
    button("Load a table of users…", () => byId("table-file").click()),
    button("Drop users in a 3GPP network", drop),
  ];
  say("This base station has no users yet.", element("p", { class: "actions" }, ways));
}

function showShortfalls(shortfalls) {
  const ids = users().map(idOf);
  const rows = shortfalls.map(({ id, promised_rate: promised, rate: closest }) => {
    const user = `users[${ids.indexOf(id)}]`;
    const key = get(`${user}.min_throughput_mbps`) && promised !== get(`${user}.min_rate`) ? "min_throughput_mbps" : "min_rate";
    mark(`${user}.${key}`, `cannot be kept; the closest found is ${key === "min_rate" ? rate(closest) : rate((closest * get("bandwidth_hz")) / 1e6)}`);
    const gap = closest < promised ? `▼ ${rate(promised - closest)}` : "▼ no margin";
    return row(id, [rate(promised), rate(closest), element("strong", {}, gap)]);
  });
  const headings = ["User", "Promised (bit/s/Hz)", "Closest found", "Short by"];
  say(
    `No ${MODES[work.mode].name} was found that keeps every promised rate.`,
    line(
      `${count(shortfalls.length, "user")} would fall short. Promise less, or add power or feedback bits.`,
      work.mode === "plan" && " A single slot serves everybody at once; the ideal schedule shares time, and may keep them.",
    ),
    element("div", { class: "scroll" }, element("table", {}, headRow(headings), element("tbody", {}, rows))),
  );
  if (document.activeElement.matches("[aria-invalid]")) revealFault();
}

/** Fields with the same fault share a line. */
function showErrors({ code, errors }) {
  const groups = new Map();
  for (const { field } of errors) revealColumn(field);
  for (const error of errors) {
    const message = code === "over_limit" ? withoutLimit(error.message) : withoutOptions(error.message);
    groups.set(message, [...(groups.get(message) ?? []), error]);
  }
  const lines = [...groups].map(([message, [first, ...others]]) => {
    const fields = [first, ...others].map(({ field }) => field);
    const cures = first.cures ?? removal(fields);
    const more = others.length ? ` and ${others.length} more` : "";
    fields.forEach((field, index) => mark(field, index < MOST_LINES && message, cures));
    return line(nameOf(first.field), `${more}: `, explained(message, cures));
  });
  const rest = lines.length - MOST_LINES;
  const untimed = ["run", "feedback"].includes(work.mode) && hasSamples() && errors.some(({ field }) => field.startsWith("channel"));
  say(
    "The scenario needs a change.",
    lines.slice(0, MOST_LINES),
    rest > 0 && line(`And ${count(rest, "other fault")}.`),
    untimed && button("Use the ideal schedule", () => replace({ mode: "schedule" })),
  );
  revealFault();
}

/** `cures` maps the labels of buttons to the changes that they make. */
function explained(message, cures = {}) {
  const apply = (cure) => () => {
    cure();
    changed("edited");
  };
  return [reworded(message.replace(/(?<![.?])$/, ".")), Object.entries(cures).map(([label, cure]) => [" ", button(label, apply(cure))])];
}

/** A field that the service does not know has no label. */
function nameOf(field) {
  const control = fieldAt(endpoint(), field) && controlFor(field);
  return control ? linkTo(control, fullLabelOf(control.name)) : element("strong", {}, field);
}

/** A field from a file may have no control, and then removing it is the only cure that the page can offer. */
function removal(fields) {
  const removable = (field) => controlFor(field)?.name !== field && get(field) !== undefined && !/^(array|users|channel(\.npy_base64)?)$/.test(field);
  return fields.every(removable) ? { "Remove it": () => fields.forEach((field) => set(field, undefined)) } : {};
}

/** The message gets a line of its own under the field, so it may be of any length. */
function mark(field, message, cures) {
  const control = fieldAt(endpoint(), field) && controlFor(field);
  if (!control) return;
  control.setAttribute("aria-invalid", "true");
  control.disabled = false; // a field that cannot count may still be wrong or missing
  unfold(control);
  if (!message) return;
  const text = element("p", { id: `fault-${++marks}` }, `${fullLabelOf(control.name)}: `, explained(message, cures));
  control.setAttribute("aria-describedby", text.id);
  const userRow = control.closest("tr");
  if (userRow) userRow.after(element("tr", { class: "fault" }, element("td", { colspan: userRow.cells.length }, text)));
  else control.parentNode.after(element("div", { class: "fault" }, text));
}

/** That of the field in hand, or else the first. */
function revealFault() {
  const control = document.querySelector("[aria-describedby][aria-invalid]:focus") ?? document.querySelector("[aria-describedby][aria-invalid]");
  for (const node of control ? [control, byId(control.getAttribute("aria-describedby"))] : []) node.scrollIntoView({ block: "nearest" });
}
