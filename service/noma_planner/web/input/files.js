// The toolbar: examples, undo, and files in and out.
import { byId, download, element, fill } from "../dom.js";
import { look } from "../service.js";
import { canTravel, onChange, replace, travel, work } from "../state.js";
import { restore } from "../storage.js";
import { chooseAxes, loadChannels } from "./channel_file.js";
import { unreadable } from "./checks.js";
import { clearNotes, note, noteItem, noteRefusal } from "./notes.js";
import { showProblem } from "./problems.js";
import { isWork, openScenario, savedText, workOf } from "./scenario_file.js";
import { chooseColumns, loadTable } from "./table_file.js";

const examples = byId("examples");
examples.append(...(await look("examples")).map(({ name, title }) => element("option", { value: name }, title)));

async function openExample(name) {
  examples.value = "";
  try {
    const example = await look(`examples/${name}`);
    clearNotes();
    replace(workOf(example));
    examples.value = name;
  } catch (problem) {
    noteRefusal({ name: "The example" }, problem, { "Try again": () => openExample(name) });
  }
}

/** Open the work of the last visit, or else the first example. */
export async function start() {
  let unstored;
  const warn = () => (unstored ??= note("This browser does not store your work, so save it before you leave.", { kind: "doubt" }));
  const stored = await restore(warn);
  if (isWork(stored)) return replace(stored);
  await openExample("urban");
  if (unstored) byId("news").append(unstored);
}

const AGAIN = { users: ["Choose columns", chooseColumns], channels: ["Choose axes", chooseAxes] };

function showFilesInUse() {
  const items = Object.entries(AGAIN).map(([kind, [label, choose]]) => {
    const { summary, warnings, source } = work.files[kind] ?? {};
    const actions = source?.file instanceof File ? { [label]: () => choose(source) } : {};
    return summary && [noteItem(summary, { actions }), warnings.map((text) => noteItem(text, { kind: "doubt" }))];
  });
  fill(byId("files-in-use"), items);
}

function go(direction) {
  clearNotes();
  travel(direction);
}

examples.onchange = () => openExample(examples.value);
byId("undo").onclick = () => go("past");
byId("redo").onclick = () => go("future");
document.onkeydown = (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (!["z", "y"].includes(key) || event.target.closest("dialog, #key-form")) return;
  event.preventDefault();
  go(key === "y" || event.shiftKey ? "future" : "past");
};
onChange(() => {
  examples.value = ""; // so that the same example can be picked again
  byId("undo").disabled = !canTravel("past");
  byId("redo").disabled = !canTravel("future");
  showFilesInUse();
});

const LOADERS = { "table-file": loadTable, "channel-file": loadChannels, "scenario-file": openScenario };
for (const [id, load] of Object.entries(LOADERS)) {
  byId(id).onchange = ({ target }) => {
    const [file] = target.files;
    target.value = ""; // so that the same file can be loaded again once it is mended
    if (file) load(file);
  };
}

byId("save").onclick = () => {
  const refusal = unreadable();
  clearNotes();
  if (!refusal) return download("scenario.json", savedText());
  note("Nothing was saved, as a field holds what is not a number.", { kind: "refusal" });
  showProblem(refusal);
};
