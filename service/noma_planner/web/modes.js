// What the page can compute. Each mode has the `endpoint` that answers it, and `marks`: fields that only the answers
// which open in it have. A `long` one waits to be started, and its answers are kept.

export const MODES = {
  run: { endpoint: "run", name: "closed loop", waiting: "Running the closed loop…", marks: ["policies", "equal"] },
  schedule: { endpoint: "schedule", name: "ideal schedule", waiting: "Searching for the best schedule…", marks: ["baselines"] },
  plan: { endpoint: "plan", name: "single slot", waiting: "Searching for the best plan…", marks: ["baseline_sum_rate"] },
  feedback: { endpoint: "allocate/feedback", name: "feedback budget", waiting: "Choosing and judging the reports…", marks: [], long: true },
  evaluate: { endpoint: "evaluate", name: "whole network", waiting: "Running every sector…", marks: [], long: true },
};

/** These share one cell. The whole network has settings of its own. */
export const CELL_MODES = Object.keys(MODES).filter((mode) => mode !== "evaluate");
