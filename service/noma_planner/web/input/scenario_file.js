// Scenario files. The page saves the request as `scenario` and `options`, which the command line and the client open too,
// and the whole work beside it as `page`. It opens those, and any request or answer.
import { keep, kept } from "../answers.js";
import { fieldAt, isOfScenario } from "../fields.js";
import { CELL_MODES, MODES } from "../modes.js";
import { NEEDS_A_MODEL, request } from "../request.js";
import { blank, changed, copy, get, inOneCell, isObject, work } from "../state.js";
import { clearNotes, note, noteRefusal } from "./notes.js";

const CHOICES = ["model", "port_order", "layout", "csi", "beam", "objective", "report", "preset", "table", "wall"];
const LISTS = ["users", "slots", "real", "imag", "axes", "values", "schemes", "policies", "formats"];
const SAMPLES = ["npy_base64", "real", "imag"];
const ESSENTIALS = ["antennas", "power_dbm", "feedback_bits", "preset"];
const unboxed = (value) => (Array.isArray(value) && value.length === 1 ? unboxed(value[0]) : value);

const only = (object, test) => Object.fromEntries(Object.entries(object).filter(([name, value]) => test(name, value)));

/** The request, in the two parts that an answer has too. */
function portable() {
  const fields = { ...request(), slots: get("slots") };
  if (!inOneCell()) return { scenario: fields, options: {} };
  return { scenario: only(fields, isOfScenario), options: only(fields, (name) => !isOfScenario(name)) };
}

/** Samples that are in use stand only in `scenario`. Of a loaded file, what was read is saved, and not its bytes. */
export function savedText() {
  const [parts, page] = [portable(), copy({ ...work, answers: [kept()].filter(Boolean) })];
  for (const name of SAMPLES) if (parts.scenario.channel?.[name]) delete page.cell.channel[name];
  for (const file of Object.values(page.files)) delete file.source;
  return JSON.stringify({ ...parts, page }, null, 2);
}

export async function openScenario(file) {
  let saved;
  try {
    saved = unboxed(JSON.parse(forJavaScript(await textOf(file))));
  } catch (error) {
    return noteRefusal(file, { detail: `It is not valid JSON: ${error.message}` });
  }
  const given = unboxed(saved?.scenario ?? saved);
  const scenario = isObject(given) ? plain(given) : {};
  if (scenario.users != null) scenario.users = userList(scenario.users);
  if (!isCell(scenario) || !(isWork(saved?.page) || ESSENTIALS.some((name) => name in scenario))) {
    return noteRefusal(file, { detail: "It holds no scenario: an object with antennas, power_dbm, feedback_bits and users." });
  }
  clearNotes();
  note(`Opened ${file.name}.${scenario.slots ? " The page finds its own slots, and keeps the file's until you change something." : ""}`);
  if (!tookWork(saved)) {
    if ("preset" in scenario) takeNetwork(saved, scenario);
    else Object.assign(work, saved.scenario ? workOfAnswer(saved, scenario) : workOf(scenario));
  }
  changed("replaced");
}

const isListOf = (list, test) => Array.isArray(list) && list.every(test);
const isCell = (cell) => isListOf(cell.users ?? [], isObject) && ["path_loss", "channel", "array", "network"].every((name) => isObject(cell[name] ?? {}));

export const isWork = (page) =>
  isObject(page) &&
  Object.hasOwn(MODES, page.mode) &&
  [page.cell, page.options, page.files].every(isObject) &&
  isCell(page.cell) &&
  isListOf(page.answers ?? [], isObject) &&
  Object.values(page.options).every(isObject) &&
  Object.values(page.files).every((file) => Array.isArray(file?.warnings));

/** Take the work that the page saved, unless the request beside it has been edited since: then that counts. */
function tookWork({ scenario, options, page }) {
  if (!isWork(page)) return false;
  for (const name of SAMPLES) if (scenario?.channel?.[name]) (page.cell.channel ??= {})[name] = scenario.channel[name];
  Object.assign(work, only(page, (name) => name in work));
  return JSON.stringify(portable()) === JSON.stringify({ scenario, options });
}

const optionsIn = (saved) => (saved.scenario && isObject(unboxed(saved.options)) ? plain(unboxed(saved.options)) : {});

/** The cell stays as it is. An answer is shown without running it again. */
function takeNetwork(saved, scenario) {
  const { vary, ...fields } = { ...scenario, ...optionsIn(saved) };
  if (vary) note("Its option vary is left out, as the page evaluates one network at a time.");
  work.mode = "evaluate";
  work.options.evaluate = fields;
  if (!vary && isObject(saved.policies)) keep(saved);
}

const takes = (mode, name, value) => {
  const field = fieldAt(MODES[mode].endpoint, name);
  return Boolean(field) && (field.enum?.includes(value) ?? true);
};

/** Each option of a request goes to every mode that takes it. One that none takes stays with the cell. */
export function workOf(fields, mode = modeFor(fields)) {
  const optionsOf = (one) => only(fields, (name, value) => !isOfScenario(name) && takes(one, name, value));
  const options = Object.fromEntries(CELL_MODES.map((one) => [one, copy(optionsOf(one))]));
  const cell = only(fields, (name) => Object.values(options).every((taken) => !(name in taken)));
  options.feedback = only(options.feedback, (name) => !(name in options.run));
  return { ...blank(), mode, cell, options: { ...options, evaluate: work.options.evaluate ?? {} } };
}

/** An answer's options were for its own endpoint. Only those that mean the same in one of the page's modes carry over. */
function workOfAnswer(saved, scenario) {
  const options = optionsIn(saved);
  const carried = only(options, (name, value) => name !== "csi" && CELL_MODES.some((mode) => takes(mode, name, value)));
  const edited = isWork(saved.page);
  const left = Object.entries(options).filter(([name]) => !edited && !(name in carried));
  const named = left.map(([name, value]) => (value instanceof Object ? name : `${name} ${value}`));
  if (left.length) note(`Its options for another endpoint are left out: ${named.join(", ")}.`);
  const mode = edited ? saved.page.mode : CELL_MODES.find((one) => MODES[one].marks.some((name) => name in saved));
  return workOf({ ...scenario, ...(edited ? options : carried) }, mode);
}

/** Windows PowerShell saves UTF-16. */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** Python writes NaN for a missing value, and a long id would be rounded as a number. Strings are matched only to be skipped. */
const forJavaScript = (text) =>
  text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\b(NaN)\b|(?<![\w.+-])(\d{16,})(?![\w.])/g, (token, nan, digits) => {
    if (nan) return "null";
    return digits && !Number.isSafeInteger(Number(digits)) ? `"${digits}"` : token;
  });

/** The mode that has a use for the most of a scenario; of several, the present one. */
function modeFor(scenario) {
  const { slots, users, channel } = scenario;
  const misfits = (mode) =>
    Object.entries(scenario).filter(([name, value]) => !isOfScenario(name) && !takes(mode, name, value)).length +
    Boolean(slots && mode !== "schedule") +
    Boolean(users?.some((user) => user.cluster != null) && mode !== "plan");
  const timed = channel?.model !== "samples" || channel.layout || String(channel.axes).includes("time");
  const possible = [work.mode, ...CELL_MODES].filter((mode) => CELL_MODES.includes(mode) && (timed || !takes(mode, "slot_count")));
  return possible.sort((a, b) => misfits(a) - misfits(b))[0];
}

/** As the service reads it: R boxes single values, MATLAB writes [] for none, and choices may be in any case. */
function plain(object) {
  const entries = Object.entries(object).map(([name, given]) => {
    const value = LISTS.includes(name) ? given : unboxed(given);
    if (CHOICES.includes(name) && typeof value === "string") return [name, value.trim().toLowerCase()];
    if (NEEDS_A_MODEL.includes(name) && isObject(value) && Object.keys(value).length) {
      return [name, { model: fieldAt("run", `${name}.model`).default, ...plain(value) }];
    }
    return [name, isObject(value) && !["users", "select"].includes(name) ? plain(value) : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== null && (!Array.isArray(value) || value.length)));
}

/** One object for each user, also from a table by column: {field: [values]}, or pandas' {field: {row: value}}. */
function userList(given) {
  const columns = isObject(given) ? Object.entries(given) : [];
  if (!columns.length || !columns.every(([, column]) => column instanceof Object)) {
    return [given].flat().map((user) => (isObject(user) ? plain(user) : user));
  }
  const rows = Object.keys(columns[0][1]);
  const named = rows.some((name, index) => name !== String(index));
  return rows.map((id) => Object.fromEntries([...(named ? [["id", id]] : []), ...columns.map(([name, column]) => [name, column[id]])]));
}
