// What more of a budget would buy: feedback bits for a schedule, power for a single slot.
// Each value is a request of its own, so that the curve grows point by point and can be stopped at any of them.
import { byId, fill } from "../dom.js";
import { ask } from "../service.js";
import { without } from "../state.js";
import { drawLines } from "./lines.js";

const TRIALS = 4000;
const BUDGET_FACTORS = [0.25, 0.5, 1, 1.5, 2, 3];
const POWER_OFFSETS_DB = [-20, -10, -5, 0, 5, 10];
let running = new AbortController();

function feedbackCurve({ feedback_bits: bits, objective = "proportional_fair", frame_slots: frame }) {
  const unlike = [objective !== "proportional_fair" && "objective", frame && "frame"].filter(Boolean).join(" and ");
  return {
    title: "What more feedback would buy",
    field: "feedback_bits",
    values: [...new Set([bits, ...BUDGET_FACTORS.map((factor) => Math.round(factor * Math.max(bits, 16)))])],
    schemes: { schedule: "NOMA allowed", orthogonal: "Without NOMA", round_robin: "Round robin" },
    measure: "geometric_mean",
    xLabel: "Feedback in a slot (bits)",
    yLabel: "Geometric mean rate (bit/s/Hz)",
    remark: unlike && `The curve is of proportionally fair schedules, whatever your ${unlike}.`,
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
});

export const stopCurve = () => running.abort();

export function startCurve({ mode, request }) {
  const curve = (mode === "schedule" ? feedbackCurve : powerCurve)(request);
  curve.values.sort((a, b) => a - b);
  fill(byId("curve-title"), curve.title);
  extend({ ...curve, now: request[curve.field], found: new Map() }, without(request, ["objective", "frame_slots"]));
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
      report(`Searching point ${found.size + 1} of ${values.length}…`, "Cancel", cancel);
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
    fill(byId("curve-status"), [text, curve.remark].filter(Boolean).join(" "));
    Object.assign(byId("curve-toggle"), { textContent: label, hidden: !label, onclick });
  }
}
