// Which answer is on display, and whether it still belongs to the scenario.
import { byId, element, fill } from "../dom.js";
import { count, rate } from "../format.js";
import { state } from "../state.js";
import { startCurve } from "./curve.js";
import { offerExports } from "./exports.js";
import { showOnMap } from "./map.js";
import { showRates } from "./rates.js";
import { showSlots } from "./slots.js";

const result = byId("result");

/** `shown` has the `mode`, the `request` and its `answer`. */
export function showAnswer(shown) {
  const { mode, answer } = shown;
  const warnings = answer.warnings.filter(({ code }) => code !== "no_noma_gain"); // it repeats the verdict
  result.classList.remove("empty");
  setBusy(false);
  fill(byId("verdict"), mode === "schedule" ? answer.verdict : planVerdict(answer));
  fill(byId("status"), summary(answer));
  fill(byId("warnings"), warnings.map(({ message }) => element("li", { class: "doubt" }, message)));
  showSlots(shown);
  showRates(shown);
  offerExports(shown);
  startCurve(shown);
}

export function showWaiting() {
  setBusy(true);
  fill(byId("status"), state.mode === "schedule" ? "Searching for the best schedule…" : "Searching for the best plan…");
}

export function showNothing() {
  result.classList.add("empty");
  setBusy(false);
  fill(byId("verdict"));
  fill(byId("status"));
  showOnMap({});
}

function setBusy(busy) {
  result.classList.toggle("stale", busy);
  byId("exports").inert = byId("curve-toggle").disabled = busy;
}

const planVerdict = (answer) =>
  `One slot for all of the time gives ${rate(answer.sum_decodable_rate)} bit/s/Hz, ` +
  `against ${rate(answer.baseline_sum_rate)} under the paper's plan.`;

function summary({ users, slots, throughput_mbps: throughput, sum_decodable_rate: sum }) {
  const served = users.filter((user) => user.decodable_rate > 0).length;
  const who = served < users.length ? `${served} of ${count(users.length, "user")}` : count(served, "user");
  const total = throughput ? `${throughput.toFixed(throughput < 10 ? 2 : 0)} Mbit/s` : `${rate(sum)} bit/s/Hz`;
  return `${who} served${slots ? ` in ${count(slots.length, "slot")}` : ""}, ${total} in all.`;
}
