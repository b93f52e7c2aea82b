// Call the service and show its answers.
import { byId, element, showWarnings } from "./dom.js";
import { clearErrors, form, readRequest, setUsers, showProblem } from "./form.js";

const CURVE_OFFSETS_DB = [-20, -15, -10, -5, 0, 5, 10];
let planning = new AbortController();
let shown; // the request and the answer on display

/** A successful response; anything else is thrown as a problem document. */
async function post(path, body, accept = "application/json", signal = undefined) {
  const key = byId("api-key").value;
  const headers = { Accept: accept, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { method: "POST", body, headers, signal }).catch(() => {
    throw { detail: "The service cannot be reached. Check that it runs, then try again." };
  });
  if (response.ok) return response;
  throw await response.json().catch(() => ({ detail: `The service answered with status ${response.status}.` }));
}

async function plan() {
  planning.abort(); // the service stops work that nobody waits for
  const { signal } = (planning = new AbortController());
  clearErrors();
  byId("status").textContent = "Planning…";
  byId("result").classList.add("stale");
  try {
    const request = readRequest();
    const answer = await (await post("plan", JSON.stringify(request), undefined, signal)).json();
    shown = { request, answer };
    showPlan(shown);
    byId("status").textContent = `Planned: ${answer.sum_decodable_rate.toFixed(2)} bit/s/Hz.`;
    drawCurve(request, signal);
  } catch (problem) {
    if (signal.aborted) return;
    byId("status").textContent = "Not planned.";
    showProblem(problem);
  }
}

function showPlan({ request, answer }) {
  const throughput = answer.throughput_mbps ? ` (${answer.throughput_mbps.toFixed(1)} Mbit/s)` : "";
  byId("headline").textContent =
    `${answer.sum_decodable_rate.toFixed(2)} bit/s/Hz${throughput}, ` +
    `against ${answer.baseline_sum_rate.toFixed(2)} under the paper's plan`;
  showWarnings(byId("warnings"), answer.warnings);

  const clusters = new Map();
  for (const user of [...answer.users].sort((a, b) => (a.cluster || Infinity) - (b.cluster || Infinity) || a.order - b.order)) {
    clusters.set(user.cluster, [...(clusters.get(user.cluster) ?? []), user.id]);
  }
  byId("clusters").replaceChildren(
    ...[...clusters].map(([number, ids]) =>
      element("li", {}, element("strong", {}, number ? `Cluster ${number}: ` : "Not served: "), ids.join(", ")),
    ),
  );

  const cells = (cluster, power, bits, rate) =>
    [cluster || "–", Number(power.toPrecision(4)), bits, rate.toFixed(3)].map((text) => element("td", {}, text));
  byId("rows").replaceChildren(
    ...answer.users.map((user) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, user.id),
        ...cells(user.cluster, user.power_mw, user.bits, user.decodable_rate),
        ...cells(user.baseline_cluster, user.baseline_power_mw, user.baseline_bits, user.baseline_rate),
      ),
    ),
  );

  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = byId("api-key").value ? ' -H "Authorization: Bearer $NOMA_API_KEY"' : "";
  byId("curl").value = `curl ${quoted(new URL("plan", location).href)}${key} -d ${quoted(JSON.stringify(request))}`;
  byId("result").hidden = false;
  byId("result").classList.remove("stale");
}

async function drawCurve({ objective, ...scenario }, signal) {
  const [image, status] = [byId("curve"), byId("curve-status")];
  const vary = { field: "power_dbm", values: CURVE_OFFSETS_DB.map((offset) => scenario.power_dbm + offset) };
  const body = JSON.stringify({ ...scenario, vary, schemes: [objective, "joint", "oma"] });
  image.hidden = true;
  status.textContent = "Drawing the curve…";
  try {
    const chart = await (await post("sweep", body, "image/svg+xml", signal)).blob();
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(chart);
    image.hidden = false;
    status.textContent = "";
  } catch (problem) {
    if (!signal.aborted) status.textContent = `No curve: ${problem.detail}`;
  }
}

function download(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}

form.onsubmit = (event) => {
  event.preventDefault();
  plan();
};
byId("csv").onchange = async ({ target }) => {
  if (!target.files.length) return;
  clearErrors();
  showWarnings(byId("csv-warnings"), []);
  try {
    const query = new URLSearchParams({ encoding: byId("encoding").value });
    const imported = await (await post(`users/import?${query}`, target.files[0])).json();
    if (imported.warnings.some(({ code }) => code === "encoding_assumed")) byId("encoding-field").hidden = false;
    setUsers(imported.users);
    showWarnings(byId("csv-warnings"), imported.warnings);
    plan();
  } catch (problem) {
    showProblem(problem, target);
  }
  target.value = ""; // so that the same file can be loaded again once it is mended
};
byId("download-json").onclick = () => download(new Blob([JSON.stringify(shown.answer, null, 2)]), "plan.json");
byId("download-csv").onclick = () =>
  post("plan", JSON.stringify(shown.request), "text/csv")
    .then(async (response) => download(await response.blob(), "plan.csv"))
    .catch(showProblem);

setUsers([25, 27, 29, 35, 37, 39].map((distance_m) => ({ distance_m })));
plan();
