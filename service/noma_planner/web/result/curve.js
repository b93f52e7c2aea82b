// What more of a budget would buy: feedback bits for a schedule, power for a single slot.
// Each value is a request of its own, so that the curve grows point by point and can be stopped at any of them.
import { byId, fill } from "../dom.js";
import { signed } from "../format.js";
import { ask } from "../service.js";
import { without } from "../state.js";
import { drawLines } from "./lines.js";

const TRIALS = 4000;
const BUDGET_FACTORS = [0.25, 0.5, 1, 1.5, 2, 3];
const POWER_OFFSETS_DB = [-20, -10, -5, 0, 5, 10];
let running = new AbortController();

/** A curve varies a `field`, and shows a `measure` of each scheme. Those at the field's present value may be `known`. */
function feedbackCurve({ feedback_bits: bits, objective, frame_slots: frame, users }, answer) {
  const unlike = [objective && objective !== "proportional_fair" && "objective", frame && "frame"].filter(Boolean).join(" and ");
  const promised = users?.some((user) => user.min_rate > 0 || user.min_throughput_mbps > 0);
  const gain = ([best, without]) => (best && without ? `${signed(100 * (best / without - 1), 1)}%` : "–");
  return {
    title: "What more feedback would buy",
    field: "feedback_bits",
    values: [...new Set([bits, ...BUDGET_FACTORS.map((factor) => Math.round(factor * Math.max(bits, 16)))])],
    schemes: { schedule: "Best schedule", orthogonal: "Without NOMA", round_robin: "Round robin" },
    measure: "geometric_mean",
    xLabel: "Feedback in a slot (bits)",
    yLabel: "Geometric mean rate (bit/s/Hz)",
    known: !unlike && [answer, answer.baselines.orthogonal, answer.baselines.round_robin].map((one) => one.geometric_mean),
    extraColumns: promised ? {} : { "NOMA adds": gain }, // a baseline that breaks a promise is no measure of it
    remarks: [
      unlike && `The curve is of proportionally fair schedules, whatever your ${unlike}.`,
      promised && "Its baselines may break promised rates.",
    ],
    defaults: { max_cluster_size: 2 },
  };
}

const powerCurve = ({ power_dbm: power, objective = "proportional_fair" }) => ({
  title: "What more power would buy",
  field: "power_dbm",
  values: POWER_OFFSETS_DB.map((offset) => Number((power + offset).toFixed(6))),
  schemes: { [objective]: "This objective", joint: "The paper's plan", oma: "The paper's OMA" },
  measure: "sum_decodable_rate",
  xLabel: "Total power (dBm)",
  yLabel: "Sum of decodable rates (bit/s/Hz)",
  extraColumns: {},
  remarks: [],
});

export const stopCurve = () => running.abort();

export function startCurve({ mode, request, answer }) {
  const curve = (mode === "schedule" ? feedbackCurve : powerCurve)(request, answer);
  const now = request[curve.field];
  curve.values.sort((a, b) => a - b);
  fill(byId("curve-title"), curve.title);
  extend({ ...curve, now, found: new Map(curve.known ? [[now, curve.known]] : []) }, without(request, ["objective", "frame_slots"]));
}

/** Fetch the values that are not `found` yet. */
async function extend(curve, scenario) {
  const { field, values, found } = curve;
  const { signal } = (running = new AbortController());
  const pause = (text) => report(text, "Continue", () => extend(curve, scenario));
  const cancel = () => {
    stopCurve();
    pause(`Cancelled after ${found.size} of ${values.length} points.`);
  };
  drawLines(curve);
  try {
    for (const value of values.filter((value) => !found.has(value))) {
      report(`Searching: ${found.size} of ${values.length} points so far…`, "Cancel", cancel);
      const sweep = { vary: { field, values: [value] }, schemes: Object.keys(curve.schemes), trials: TRIALS };
      const { points } = await ask("sweep", { ...curve.defaults, ...scenario, ...sweep }, signal);
      found.set(value, points.map((point) => point[curve.measure] ?? null));
      drawLines(curve);
    }
    const gaps = [...found.values()].flat().includes(null);
    report(gaps ? "A point is missing where its scheme is infeasible." : "");
  } catch (problem) {
    if (problem instanceof Error && !signal.aborted) throw problem;
    if (!signal.aborted) pause(`The curve stops here. ${problem.detail}`);
  }

  function report(text, label, onclick) {
    fill(byId("curve-status"), [text, ...curve.remarks].filter(Boolean).join(" "));
    Object.assign(byId("curve-toggle"), { textContent: label, hidden: !label, onclick });
  }
}
