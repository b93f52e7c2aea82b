// Channel samples from a file. A wrong reading would give a wrong verdict, so the user always confirms each axis.
import { element } from "../dom.js";
import { count } from "../format.js";
import { upload } from "../service.js";
import { changed, get, replace, set, users, work } from "../state.js";
import { leaveNetwork, leaveToyCell, matchedTo } from "./adapt.js";
import { clearNotes, note, noteRefusal } from "./notes.js";
import { pick } from "./picker.js";

const PORT_ORDERS = { "": "The layout's, or else NR", nr: "NR, Sionna or MATLAB", deepmimo: "DeepMIMO", quadriga: "QuaDRiGa" };
const HINTS = {
  antenna: "at the base station",
  rx: "a user's antennas",
  sample: "independent fades",
  time: "one step a slot",
  drop: "one is used",
  site: "one serves",
  path: "they are summed",
  part: "real and imaginary",
};
const named = (name, hint) => [name, hint ? `${name}: ${hint}` : name];
const remark = (kind, text) => element("li", { class: kind }, text.replace(/ \?(?=\w+=)/g, " ")); // a dialog has no query

export async function loadChannels(file, variable) {
  const antennas = Number.isInteger(get("antennas")) ? get("antennas") : undefined;
  try {
    await chooseAxes({ file, array: await upload("channels/import", file, { variable, antennas, peek: true }) });
  } catch (problem) {
    if (!problem.choices?.length) return noteRefusal(file, problem, problem.errors ? {} : { "Try again": () => loadChannels(file, variable) });
    const choices = problem.choices.map((name) => [name, name]);
    const picked = await pick(file.name, "Which array holds the channels?", { variable: { label: "Array", choices } });
    if (picked) await loadChannels(file, picked.variable);
  }
}

/** `array` is what a peek at the file tells. The dialog starts from the `earlier` answers, or else from the service's guess. */
export async function chooseAxes({ file, array, earlier = {} }, fault) {
  const { shape, variable, variables, layouts, warnings } = array;
  const axisKeys = shape.map((_, axis) => `axis ${axis}`);
  const meanings = array.axis_names.map((name) => named(name, HINTS[name]));
  const questions = {
    ...(variables.length > 1 && {
      variable: { label: "Array", value: variable, decisive: true, choices: variables.map((one) => named(one.name, one.shape.join(" × "))) },
    }),
    ...(Object.keys(layouts).length > 0 && {
      layout: {
        label: "A tool's layout",
        choices: [["", "None"], ...Object.keys(layouts).map((name) => [name, name])],
        implies: (layout) => Object.fromEntries((layouts[layout] ?? []).map((name, axis) => [axisKeys[axis], name])),
      },
    }),
  };
  shape.forEach((length, axis) => {
    const label = `Axis ${axis}, size ${length}`;
    questions[axisKeys[axis]] = { label, value: array.axes[axis], choices: meanings, implies: () => ({ layout: "" }) };
  });
  questions.port_order = { label: "Order of the antennas", choices: Object.entries(PORT_ORDERS) };
  questions.select = { label: "Keep only (counting from 0)", placeholder: "drop=1, user=0,5,40-47" };
  questions.gain_db = { label: "Gain to add (dB)", placeholder: "0" };
  for (const [key, value] of Object.entries(earlier)) questions[key].value = value;

  const guessed = axisKeys[0] in earlier ? "" : " The names below are only guesses.";
  const remarks = fault ? [remark("refusal", fault)] : warnings.map(({ message }) => remark("doubt", message));
  const picked = await pick(file.name, `The array is ${shape.join(" × ")}. Say what each axis is.${guessed}`, questions, remarks);
  if (!picked) return;
  if ((picked.variable ?? variable) !== variable) return loadChannels(file, picked.variable);
  const { layout, port_order, select, gain_db } = picked;
  const axes = axisKeys.map((key) => picked[key]);
  let read;
  try {
    read = await upload("channels/import", file, { variable, layout, axes: layout ? "" : axes.join(), port_order, select, gain_db });
  } catch (problem) {
    const incurable = problem instanceof Error || (problem.code === "invalid" && problem.errors.every(({ field }) => field === "body"));
    return incurable ? noteRefusal(file, problem) : chooseAxes({ file, array, earlier: picked }, problem.detail);
  }
  clearNotes();
  useSamples(read);
  const what = `${count(read.sample_count, "sample")} of ${count(read.ids.length, "user")} on ${count(read.antennas, "antenna")}`;
  const channels = {
    summary: `Read ${what} from ${file.name}, as ${axes.join(" × ")}.`,
    warnings: read.warnings.map(({ message }) => message),
    ids: read.ids,
    source: { file, array, earlier: picked },
  };
  const mode = ["run", "feedback"].includes(work.mode) && !axes.includes("time") ? "schedule" : work.mode;
  if (mode !== work.mode) note("The closed loop needs a time axis, so this is the ideal schedule.");
  replace({ mode, files: { channels } });
}

/** The earlier users go, as their strengths would rescale the samples. */
function useSamples({ antennas, channel, npy_base64, ids }) {
  const earlier = users();
  leaveNetwork();
  const { angular_spread_deg, k_factor_db } = get("channel") ?? {};
  Object.assign(work.cell, { antennas, channel: { angular_spread_deg, k_factor_db, ...channel, npy_base64 }, users: ids.map((id) => ({ id })) });
  set("slots", undefined);
  const restore = () => {
    set("users", matchedTo([ids], earlier));
    replaced.remove();
    changed("edited");
  };
  const fitting = earlier.length === ids.length && earlier.some((user) => Object.keys(user).some((key) => key !== "id"));
  const replaced = note("The users are now those of the file, with the strengths that its samples have. The other settings stay as they were.", {
    actions: fitting ? { "Keep the earlier users and their strengths": restore } : {},
  });
  leaveToyCell();
}
