// Which answer is on display, and whether it still belongs to the scenario.
import { byId, element, fill } from "../dom.js";
import { count, kilobits, rate } from "../format.js";
import { offerDrop } from "../input/drop.js";
import { merged, reworded, withPolicyNames } from "../input/wording.js";
import { MODES } from "../modes.js";
import { EXPLAINED, foreign } from "../request.js";
import { work } from "../state.js";
import { offerCurve } from "./curve.js";
import { offerExports } from "./exports.js";
import { showChoices } from "./feedback.js";
import { showOnMap } from "./map.js";
import { showNetwork } from "./network.js";
import { showRates } from "./rates.js";
import { showSlots } from "./slots.js";

const result = byId("result");

const OF_A_CELL = [showSlots, showRates, offerCurve, ({ answer }) => offerDrop(answer)];
const VIEWS = {
  run: { summary: runSummary, parts: OF_A_CELL },
  schedule: { summary, parts: OF_A_CELL },
  plan: { summary, parts: OF_A_CELL },
  feedback: { summary: runSummary, parts: [...OF_A_CELL, showChoices] },
  evaluate: { summary: networkSummary, parts: [showNetwork] },
};

/** `shown` has the `mode`, the `request` and its `answer`, which may have been `kept` from an earlier run. */
export function showAnswer(shown) {
  const { mode, request, answer, kept } = shown;
  const [headline, ...rest] = withPolicyNames(answer.verdict ?? planSummary(answer)).split(/(?<=\.) (?=[A-Z])/);
  setPhase("answered", VIEWS[mode].summary(answer, request) + (kept ? " This answer was kept from an earlier run." : ""), kept && "Run again");
  result.classList.remove("empty");
  fill(byId("verdict"), element("h2", {}, headline), rest.length > 0 && [" ", element("p", {}, rest.join(" "))]);
  byId("verdict").dataset.pays = answer.noma_pays;
  showWarnings(mode, answer.warnings);
  for (const show of [...VIEWS[mode].parts, offerExports]) show(shown);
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

const faded = () => (result.matches(".empty") ? "" : " The faded answer is from before your last change.");

export const showReady = () => setPhase("stopped", `This can take minutes, so it waits for you.${faded()}`, "Start");

export function showStopped() {
  setPhase("stopped", `Stopped.${faded()}`, "Start again");
  byId("resume").focus();
}

export function showNothing() {
  setPhase("answered");
  result.classList.add("empty");
  fill(byId("verdict"));
  showOnMap({});
}

/** `start` is the label of the button that starts the work, if there is to be one. */
function setPhase(phase, status, start) {
  const stale = result.classList.toggle("stale", phase !== "answered");
  byId("exports").inert = byId("curve-toggle").disabled = byId("use-choices").disabled = stale;
  byId("keep-drop").disabled = stale || !status;
  byId("progress").hidden = byId("stop").hidden = phase !== "working";
  Object.assign(byId("resume"), { hidden: !start, textContent: start });
  fill(byId("status"), status);
}

const planSummary = (answer) =>
  `A single slot, which shares no time, gives ${rate(answer.sum_decodable_rate)} bit/s/Hz in all. ` +
  `The paper's method gives ${rate(answer.baseline_sum_rate)}, whatever the objective and the promised rates.`;

function runSummary({ users, feedback_kbps: feedback }, { network }) {
  const drop = network ? `, placed at random (drop ${network.seed ?? 0})` : "";
  return `${count(users.length, "user")}${drop}.${feedback ? ` Their reports take ${kilobits(feedback)} kbit/s.` : ""}`;
}

function networkSummary({ users, scenario, options, feedback_kbps: feedback }) {
  const reports = feedback ? ` A sector's reports take ${kilobits(feedback)} kbit/s.` : "";
  return `${count(users.length, "user")} of ${3 * scenario.sites} sectors, in ${count(options.drops, "drop")} of ${options.slot_count} slots.${reports}`;
}

function summary({ users, slots, throughput_mbps: throughput, sum_decodable_rate: sum }) {
  const served = users.filter((user) => user.decodable_rate > 0).length;
  const who = served < users.length ? `${served} of ${count(users.length, "user")}` : count(served, "user");
  const total = throughput ? `${throughput.toFixed(throughput < 10 ? 2 : 0)} Mbit/s` : slots && `${rate(sum)} bit/s/Hz`;
  return `${who} served${slots ? ` in ${count(slots.length, "time share")}` : ""}${total ? `, ${total} in all` : ""}.`;
}
