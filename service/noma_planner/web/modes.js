// What the page can compute. Each mode has the endpoint that answers it, and a key by which that endpoint's answers are known.

export const MODES = {
  run: { endpoint: "run", name: "closed loop", waiting: "Running the closed loop…", answerKey: "policies" },
  schedule: { endpoint: "schedule", name: "ideal schedule", waiting: "Searching for the best schedule…", answerKey: "baselines" },
  plan: { endpoint: "plan", name: "single slot", waiting: "Searching for the best plan…", answerKey: "baseline_sum_rate" },
};
