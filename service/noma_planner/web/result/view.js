// Which answer is on display, and whether it still belongs to the scenario.
import { byId, element, fill } from "../dom.js";
import { count, rate } from "../format.js";
import { offerDrop } from "../input/drop.js";
import { merged, reworded } from "../input/wording.js";
import { MODES } from "../modes.js";
import { EXPLAINED, foreign } from "../request.js";
import { work } from "../state.js";
import { offerCurve } from "./curve.js";
import { offerExports } from "./exports.js";
import { showOnMap } from "./map.js";
import { showRates } from "./rates.js";
import { showSlots } from "./slots.js";

const result = byId("result");

/** `shown` has the `mode`, the `request` and its `answer`. */
export function showAnswer(shown) {
  const { mode, answer } = shown;
  const [headline, ...rest] = (answer.verdict ?? planSummary(answer)).split(/(?<=\.) (?=[A-Z])/);
  setPhase("answered", (mode === "run" ? runSummary : summary)(answer, shown.request));
  result.classList.remove("empty");
  fill(byId("verdict"), element("h2", {}, headline), rest.length > 0 && [" ", element("p", {}, rest.join(" "))]);
  byId("verdict").dataset.pays = answer.noma_pays;
  showWarnings(mode, answer.warnings);
  showSlots(shown);
  showRates(shown);
  offerExports(shown);
  offerCurve(shown);
  offerDrop(answer);
}

function showWarnings(mode, warnings) {
  const noted = Object.values(work.files).flatMap(({ warnings }) => warnings);
  const said = [...EXPLAINED, "no_noma_gain"]; // the last repeats the verdict
  const doubts = warnings.filter(({ code, message }) => !said.includes(code) && !noted.includes(message));
  fill(
    byId("warnings"),
    merged(doubts).map((message) => element("li", { class: "doubt" }, reworded(message))),
    foreign().length > 0 && element("li", {}, `Kept in the scenario, but not used by the ${MODES[mode].name}: ${foreign().join(", ")}.`),
  );
}

export function showWaiting() {
  setPhase("working", MODES[work.mode].waiting);
  byId("progress").removeAttribute("value");
}

export const showProgress = (share) => (byId("progress").value = share);

export function showStopped() {
  setPhase("stopped", result.matches(".empty") ? "Stopped." : "Stopped. The faded answer is from before your last change.");
  byId("resume").focus();
}

export function showNothing() {
  setPhase("answered");
  result.classList.add("empty");
  fill(byId("verdict"));
  showOnMap({});
}

function setPhase(phase, status) {
  const stale = result.classList.toggle("stale", phase !== "answered");
  byId("exports").inert = byId("curve-toggle").disabled = stale;
  byId("keep-drop").disabled = stale || !status;
  byId("progress").hidden = byId("stop").hidden = phase !== "working";
  byId("resume").hidden = phase !== "stopped";
  fill(byId("status"), status);
}

const planSummary = (answer) =>
  `A single slot, which shares no time, gives ${rate(answer.sum_decodable_rate)} bit/s/Hz in all. ` +
  `The paper's method gives ${rate(answer.baseline_sum_rate)}, whatever the objective and the promised rates.`;

function runSummary({ users, feedback_kbps: feedback }, { network }) {
  const drop = network ? `, placed at random (drop ${network.seed ?? 0})` : "";
  return `${count(users.length, "user")}${drop}.${feedback ? ` Their reports take ${Number(feedback.toPrecision(3))} kbit/s.` : ""}`;
}

function summary({ users, slots, throughput_mbps: throughput, sum_decodable_rate: sum }) {
  const served = users.filter((user) => user.decodable_rate > 0).length;
  const who = served < users.length ? `${served} of ${count(users.length, "user")}` : count(served, "user");
  const total = throughput ? `${throughput.toFixed(throughput < 10 ? 2 : 0)} Mbit/s` : slots && `${rate(sum)} bit/s/Hz`;
  return `${who} served${slots ? ` in ${count(slots.length, "time share")}` : ""}${total ? `, ${total} in all` : ""}.`;
}
