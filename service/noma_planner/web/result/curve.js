// What more of a budget would buy: richer reports in the closed loop, feedback bits in a schedule, power in a single slot.
// Each value is a request of its own, so that the curve grows point by point and can be stopped at any of them.
//
// A curve's `find(value, signal, onProgress)` gives a point: its `x`, any `label`, and the `rates` of the curve's `names`.
import { byId, fill } from "../dom.js";
import { fieldAt, isForOthers } from "../fields.js";
import { POLICIES, presentPolicies, reportName } from "../format.js";
import { ask } from "../service.js";
import { drawLines } from "./lines.js";

const TRIALS = 4000;
const BUDGET_FACTORS = [0.25, 0.5, 1, 1.5, 2, 3];
const POWER_OFFSETS_DB = [-20, -10, -5, 0, 5, 10];
const NR_REPORTS = ["type1", "type2_l2_psk4", "type2_l2_psk8", "type2_l4_psk8"];
const MEAN_RATE = "Geometric mean rate (bit/s/Hz)";
const scoreOf = (outcome, { traffic }) => (traffic ? outcome.geometric_mean_file_mbps : outcome.geometric_mean) ?? null;
const scoreName = ({ traffic }) => (traffic ? "Geometric mean file throughput (Mbit/s)" : MEAN_RATE);
let running = new AbortController();

function reportCurve(request, answer) {
  const policies = presentPolicies(answer.policies);
  const pointOf = ({ feedback_kbps: x, policies: outcomes }, label) => ({
    x,
    label,
    rates: policies.map((policy) => scoreOf(outcomes[policy], request)),
  });
  const [report, ...others] = new Set(answer.users.map((user) => user.report));
  const title = "What feedback buys";
  if (request.antennas === 1) return { title, reason: "One antenna has no beam to steer, so there is no report to choose." };
  const ownReports = others.length > 0 || request.users?.some((user) => user.report);
  if (ownReports) return { title, reason: "This compares one format for all, and your users have their own." };
  if (!report.includes("type")) return { title, reason: "This compares NR's report formats, so it needs NR's codebooks." };
  if (request.antennas === 2) return { title, reason: "On 2 antennas NR has only Type I. Type II needs 4 or more." };
  const values = [...new Set([report, ...NR_REPORTS, ...(request.link ? ["etype2_2", "etype2_4"] : [])])];
  return {
    title,
    names: policies.map((policy) => POLICIES[policy]),
    xLabel: "Reports of all users (kbit/s)",
    yLabel: scoreName(request),
    headings: ["Report", "kbit/s"],
    values,
    now: answer.feedback_kbps,
    known: [[report, pointOf(answer, reportName(report))]],
    offer: "This runs the loop again, on the same users and fading, for each of NR's main report formats.",
    async find(value, signal, onProgress) {
      try {
        return pointOf(await ask("run", { ...request, report: value }, signal, onProgress), reportName(value));
      } catch (problem) {
        if (problem.code !== "invalid") throw problem; // else the array is too small for this format
      }
    },
  };
}

/** Its points all come with the answer. */
function budgetCurve(request, { curve, budget_kbps: now }) {
  const title = "What a larger budget buys";
  if (!curve) return { title, reason: "Give several budgets, such as 20\u00a040\u00a080, to see where more feedback stops paying." };
  const known = curve.map((point) => [point.budget_kbps, { x: point.budget_kbps, rates: [point, point.equal].map((one) => scoreOf(one, request)) }]);
  const names = ["Allocated", "Equal feedback"];
  return { title, names, xLabel: "Budget (kbit/s)", yLabel: scoreName(request), values: known.map(([x]) => x), known, now };
}

/** `measure` is the field of a sweep's point that is drawn. */
function swept(request, field, schemes, measure) {
  const shared = Object.entries(request).filter(([name]) => !isForOthers("sweep", name));
  const scenario = { ...Object.fromEntries(shared), schemes: Object.keys(schemes), trials: TRIALS };
  return {
    names: Object.values(schemes),
    now: scenario[field],
    async find(x, signal) {
      const { points } = await ask("sweep", { ...scenario, vary: { field, values: [x] } }, signal);
      return { x, rates: points.map((point) => point[measure] ?? null) };
    },
  };
}

function feedbackCurve(request, answer) {
  const { feedback_bits: bits, objective, frame_slots: frame, users } = request;
  const unlike = [objective && objective !== "proportional_fair" && "objective", frame && "frame"].filter(Boolean).join(" and ");
  const promised = users?.some((user) => user.min_rate > 0 || user.min_throughput_mbps > 0);
  const schemes = { schedule: "Best schedule", orthogonal: "Without NOMA", round_robin: "Round robin" };
  const rates = [answer, answer.baselines.orthogonal, answer.baselines.round_robin].map((one) => one.geometric_mean);
  const limited = { max_cluster_size: fieldAt("schedule", "max_cluster_size").default, ...request };
  return {
    ...swept(limited, "feedback_bits", schemes, "geometric_mean"),
    title: "What more feedback would buy",
    xLabel: "Feedback in a slot (bits)",
    yLabel: MEAN_RATE,
    values: [...new Set([bits, ...BUDGET_FACTORS.map((factor) => Math.round(factor * Math.max(bits, 16)))])],
    known: unlike ? [] : [[bits, { x: bits, rates }]],
    remarks: [
      unlike && `The curve is of proportionally fair schedules, whatever your ${unlike}.`,
      promised && "Its baselines may break promised rates.",
    ],
  };
}

function powerCurve(request) {
  const { power_dbm: power, objective = fieldAt("plan", "objective").default } = request;
  const schemes = { [objective]: "This objective", joint: "The paper's method", oma: "The paper's OMA" };
  return {
    ...swept(request, "power_dbm", schemes, "sum_decodable_rate"),
    title: "What more power would buy",
    xLabel: "Total power (dBm)",
    yLabel: "Sum of decodable rates (bit/s/Hz)",
    values: POWER_OFFSETS_DB.map((offset) => Number((power + offset).toFixed(6))),
  };
}

export const stopCurve = () => running.abort();

/** A curve with an `offer` takes long, and waits to be asked for. One with a `reason` cannot be drawn. */
export function offerCurve({ mode, request, answer }) {
  const curve = { run: reportCurve, schedule: feedbackCurve, plan: powerCurve, feedback: budgetCurve }[mode](request, answer);
  curve.found = new Map(curve.known);
  fill(byId("curve-title"), curve.title);
  byId("curve-drawing").hidden = true;
  if (curve.reason) report(curve, curve.reason);
  else if (curve.offer) report(curve, curve.offer, "Find out", () => extend(curve));
  else extend(curve);
}

/** Fetch the values that are not `found` yet. */
async function extend(curve) {
  const { values, found } = curve;
  const { signal } = (running = new AbortController());
  const pause = (text) => report(curve, text, "Continue", () => extend(curve));
  signal.onabort = () => byId("curve-progress").hidden || pause(`Cancelled after ${found.size} of ${values.length} points.`);
  const advance = (share) => (byId("curve-progress").value = (found.size + share) / values.length);
  try {
    drawLines(curve);
    for (const value of values.filter((value) => !found.has(value))) {
      report(curve, `${found.size} of ${values.length} points so far…`, "Cancel", stopCurve);
      advance(0);
      found.set(value, await curve.find(value, signal, advance));
      drawLines(curve);
    }
    const gaps = [...found.values()].some((point) => !point || point.rates.includes(null));
    report(curve, gaps && "A point is missing where this cell does not allow it.");
  } catch (problem) {
    if (problem instanceof Error && !signal.aborted) throw problem;
    if (!signal.aborted) pause(`The curve stops here. ${problem.detail}`);
  }
}

function report({ remarks = [] }, text, label, onclick) {
  fill(byId("curve-status"), [text, ...remarks].filter(Boolean).join(" "));
  Object.assign(byId("curve-toggle"), { textContent: label, hidden: !label, onclick });
  byId("curve-progress").hidden = label !== "Cancel";
}
