// Users from a table: CSV, text or a workbook.
import { count } from "../format.js";
import { hasSamples } from "../request.js";
import { upload } from "../service.js";
import { changed, idOf, set, users, work } from "../state.js";
import { beyondToyCell, leaveNetwork, leaveToyCell, matchedTo } from "./adapt.js";
import { COLUMNS, labelOf } from "./labels.js";
import { clearNotes, noteRefusal } from "./notes.js";
import { pick } from "./picker.js";

const QUERY_ADVICE = /, (give|add|as in) \?(columns|sheet|encoding)=.*/s; // on the page, the dialog stands for it
const REPEATED_IDS = / Keep one row for each user, or give \?columns=id: .*/s;

/** `options` are those of /users/import: columns, sheet and encoding. */
export async function loadTable(file, options = {}) {
  let table;
  try {
    table = await upload("users/import", file, { ...options, require_strength: !hasSamples() });
  } catch (problem) {
    return refused(file, options, problem);
  }
  const { users: rows, warnings, ...columns } = table;
  if (hasSamples() && users().length > 0 && rows.length !== users().length) {
    const cure = "Give it a row for each, or keep fewer of the samples' users with “Choose axes”, or pick another channel first.";
    return noteRefusal(file, { detail: `It has ${count(rows.length, "user")}, and the channel samples have ${users().length}. ${cure}` });
  }
  clearNotes();
  leaveNetwork();
  set("users", hasSamples() ? matchedTo([work.files.channels?.ids ?? [], users().map(idOf)], rows) : rows);
  set("slots", undefined);
  if (rows.some(beyondToyCell)) leaveToyCell();
  const sheet = table.sheets.length > 1 ? `, sheet ${table.sheets[0]}` : "";
  work.files.users = {
    summary: `Read ${count(rows.length, "user")} from ${file.name}${sheet}.`,
    warnings: warnings.map(({ message }) => message.replace(QUERY_ADVICE, ".")),
    source: { file, options, columns },
  };
  changed("replaced");
}

export const chooseColumns = ({ file, options, columns }) => choose(file, options, columns, "Say what each column holds.");

async function refused(file, options, problem) {
  const field = problem.errors?.[0].field;
  if (!field) return noteRefusal(file, problem, { "Try again": () => loadTable(file, options) });
  if (field === "sheet" && problem.choices) {
    noteRefusal(file, { detail: problem.detail.replace(QUERY_ADVICE, ".") });
    const choices = problem.choices.map((name) => [name, name]);
    const picked = await pick(file.name, "Which sheet holds the users?", { sheet: { label: "Sheet", choices } });
    return picked && loadTable(file, picked);
  }
  if (REPEATED_IDS.test(problem.detail)) {
    const columns = [...(options.columns?.split(",") ?? []).filter((pair) => !pair.startsWith("id:")), "id:"].join();
    const actions = { "Make each row a user": () => loadTable(file, { ...options, columns }) };
    return noteRefusal(file, { detail: problem.detail.replace(REPEATED_IDS, "") }, actions);
  }
  const reason = problem.detail?.replace(QUERY_ADVICE, ".");
  const table = { headings: problem.choices ?? [], sheets: [] };
  const ask = () => choose(file, options, table, reason);
  noteRefusal(file, problem.choices ? { detail: reason } : problem, { "Choose how to read it": ask });
  if (problem.choices) await ask();
}

/** `read_as` is known only if the table could be read. Until then a column may be left to the service. */
async function choose(file, options, { headings, read_as: readAs, sheets }, reason) {
  const questions = {};
  const fields = Object.fromEntries(Object.keys(COLUMNS).map((key) => [key, labelOf(`users[0].${key}`)]));
  headings.forEach((heading, index) => {
    const value = readAs?.[index] ?? "";
    const meanings = { "": readAs ? "Ignore" : "Automatic", ...fields, distance_km: "Distance (km)", path_gain_db: "Path gain (dB)" };
    meanings[value] ??= value;
    questions[`column ${index}`] = { label: heading || `Column ${index + 1}`, value, choices: Object.entries(meanings) };
  });
  const sheet = sheets[0] ?? options.sheet ?? "";
  if (sheets.length > 1) {
    questions.sheet = { label: "Sheet", choices: sheets.map((name) => [name, name]), decisive: true };
  } else if (!/\.xlsx$/i.test(file.name)) {
    questions.encoding = { label: "Encoding, such as cp1250", value: options.encoding };
  } else if (!sheets.length) {
    questions.sheet = { label: "Sheet, by name or number", value: sheet };
  }
  const picked = await pick(file.name, reason, questions);
  if (!picked) return;
  if ((picked.sheet ?? sheet) !== sheet) return loadTable(file, { sheet: picked.sheet });
  const keys = headings.map((_, index) => picked[`column ${index}`]);
  const columns = headings.length ? columnsOption(keys, readAs ?? []) : options.columns;
  return loadTable(file, { sheet, encoding: picked.encoding, columns });
}

/** Columns go by their numbers, as a heading may be empty or repeated. `FIELD:` keeps a field from being read. */
function columnsOption(keys, readAs) {
  const quantity = (key) => key.replace("path_gain", "path_loss").replace(/_(k?m|deg|rad|m?w|[kmg]?bps)$/, "");
  const kept = new Set(keys.map(quantity));
  const dropped = readAs.filter((key) => key && !kept.has(quantity(key)));
  return [...keys.flatMap((key, index) => (key ? `${key}:${index + 1}` : [])), ...dropped.map((key) => `${key}:`)].join();
}
