// The answer as files, and its request as a command.
import { byId, download } from "../dom.js";
import { note } from "../input/notes.js";
import { MODES } from "../modes.js";
import { apiKey, post } from "../service.js";

const BYTE_ORDER_MARK = "\ufeff"; // or Excel reads UTF-8 as its own code page
const LONGEST_COMMAND = 50_000;

export function offerExports({ mode, request, answer }) {
  const body = JSON.stringify(request);
  byId("download-json").onclick = () => download(`${mode}.json`, JSON.stringify(answer, null, 2));
  byId("download-request").onclick = () => download("request.json", body);
  byId("download-csv").onclick = async () => {
    byId("csv-progress").hidden = false;
    try {
      download(`${mode}.csv`, BYTE_ORDER_MARK, await (await post(MODES[mode].endpoint, body, { accept: "text/csv" })).text());
    } catch (problem) {
      note(`There is no CSV file. ${problem.detail}`, { kind: "refusal" }).scrollIntoView();
    }
    byId("csv-progress").hidden = true;
  };
  byId("curl").value = curl(MODES[mode].endpoint, body);
}

function curl(path, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = apiKey() ? ' -H "Authorization: Bearer $NOMA_API_KEY"' : "";
  const data = body.length > LONGEST_COMMAND ? "--data-binary @request.json" : `-d ${quoted(body)}`;
  return `curl ${quoted(new URL(path, location).href)}${key} ${data}`;
}
