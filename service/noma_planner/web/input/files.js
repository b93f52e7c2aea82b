// The toolbar: presets, and files in and out.
import { byId, download } from "../dom.js";
import { preset } from "../service.js";
import { replace, state } from "../state.js";
import { loadChannels } from "./channel_file.js";
import { clearNotes } from "./notes.js";
import { openScenario } from "./scenario_file.js";
import { loadTable } from "./table_file.js";

export async function openPreset(name) {
  const scenario = await preset(name);
  clearNotes();
  replace(state.mode === "plan" ? { ...scenario, max_cluster_size: 2 } : scenario);
}

for (const control of document.querySelectorAll("[data-preset]")) {
  control.onclick = () => openPreset(control.dataset.preset);
}

const LOADERS = { "table-file": loadTable, "channel-file": loadChannels, "scenario-file": openScenario };
for (const [id, load] of Object.entries(LOADERS)) {
  byId(id).onchange = ({ target }) => {
    const [file] = target.files;
    target.value = ""; // so that the same file can be loaded again once it is mended
    if (file) load(file);
  };
}

byId("save").onclick = () => download("scenario.json", JSON.stringify(state.scenario, null, 2));
