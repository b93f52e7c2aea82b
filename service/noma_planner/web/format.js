// Numbers, counts and names, as the page writes them.

export function rate(value) {
  if (value > 0 && value < 0.001) return "<0.001";
  return value.toFixed(value > 0 && value < 0.1 ? 3 : 2);
}

export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${(100 * share).toFixed(share > 0 && share < 0.01 ? 1 : 0)}%`;
}

/** With a true minus sign, and none before a zero. */
export const signed = (value, decimals = 0) => value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "").replace("-", "−");

export const kilobits = (value) => Number(value.toPrecision(3));

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** `type2_l2_psk4` is "Type II, 2 beams, 4 phases". */
export function reportName(report) {
  const names = { type1: "Type I", rvq: "Random codebook", perfect: "Perfect" };
  if (report.startsWith("etype2_")) return `Enhanced Type II, row\u00a0${report.at(-1)}`;
  return names[report] ?? report.replace(/^type2_l(\d)_psk(\d)$/, "Type II, $1\u00a0beams, $2\u00a0phases");
}

export const POLICIES = { noma: "NOMA", mu_mimo: "Multi-user MIMO", single_user: "One user at a time" };
export const presentPolicies = (policies) => Object.keys(POLICIES).filter((name) => policies[name]);

/** Round numbers from at most `low` to at least `high`, in about so many steps. */
export function ticks(low, high, steps) {
  const rough = (high - low || 1) / steps;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 2.5, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** The linear function that takes the first and the last of `values` to `from` and `to`. */
export const scale = (values, from, to) => (value) =>
  from + ((value - values[0]) / (values.at(-1) - values[0])) * (to - from);
