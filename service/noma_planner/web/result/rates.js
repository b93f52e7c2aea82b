// What each user gets under the answer and its baselines, as bars and as numbers.
import { byId, element, fill, headRow, row } from "../dom.js";
import { POLICIES, percent, presentPolicies, rate, signed } from "../format.js";

const column = (outcome, key) => outcome.users.map((user) => user[key]);
const megabits = (value) => (value < 1 ? rate(value) : value.toFixed(1));
const orDash = (format) => (value) => (value == null ? "–" : format(value));

/** A policy's figures under traffic, by their labels. */
export const FILE_TOTALS = {
  "Files: mean (Mbit/s)": (policy) => orDash(megabits)(policy.file_mbps),
  "Files: 5th percentile (Mbit/s)": (policy) => orDash(megabits)(policy.fifth_percentile_file_mbps),
  "Files: geometric mean (Mbit/s)": (policy) => orDash(megabits)(policy.geometric_mean_file_mbps),
  "A file's delay (ms)": (policy) => orDash(megabits)(policy.delay_ms),
  "Resource blocks in use": (policy) => percent(policy.utilization),
};

// A comparison has a `title`, a `note`, and `series`, each with a `name`, the users' `values` and its `totals` by label.

function totalsOf(policy, { link, traffic }) {
  const ranks = column(policy, "rank").filter(Boolean);
  const ofFiles = Object.entries(FILE_TOTALS).map(([label, of]) => [label, traffic && of(policy)]);
  const totals = {
    ...Object.fromEntries(ofFiles),
    [traffic ? "Delivered (Mbit/s)" : "Sum"]: policy.throughput_mbps == null ? rate(policy.sum_rate) : megabits(policy.throughput_mbps),
    "Geometric mean (bit/s/Hz)": !traffic && policy.geometric_mean.toFixed(3),
    [link ? "Layers on a resource block" : "Beams in a slot"]: policy.mean_beams.toFixed(1),
    "… with two users": policy.mean_pairs.toFixed(2),
    "A user's mean rank": link && (ranks.length ? (ranks.reduce((sum, rank) => sum + rank) / ranks.length).toFixed(2) : "–"),
    [link ? "First transmissions lost" : "Blocks lost"]: orDash(percent)(policy.bler),
  };
  return Object.fromEntries(Object.entries(totals).filter(([, value]) => value !== undefined && value !== false));
}

const aboutCoverage = (users) => users.some(({ covered }) => !covered) && " Users with * are out of coverage, and not in it.";

function ofPolicies({ policies, users }, request) {
  const present = presentPolicies(policies);
  const key = request.traffic ? "file_mbps" : policies[present[0]].throughput_mbps == null ? "rate" : "throughput_mbps";
  const series = present.map((name) => ({ name: POLICIES[name], values: column(policies[name], key), totals: totalsOf(policies[name], request) }));
  const note = [
    "Multi-user MIMO serves several users at once, each on its own beam. NOMA may also put two on one beam. ",
    "The verdict goes by the geometric mean, which weighs weak users as much as strong ones.",
    aboutCoverage(users),
    key === "throughput_mbps" && !request.link && " The default overhead is signalling alone; with NR's guard bands and cyclic prefix it is about 0.26.",
    request.traffic && " A file's throughput is its size over the time from its arrival to its last bit. A user with a dash had no file.",
  ];
  if (key === "rate") return { series, note };
  const [title, unit] = request.traffic ? ["file throughput", "Mbit/s"] : ["throughput", "Mbit/s, net of overhead"];
  return { title, unit, format: megabits, series, note };
}

function ofBudget(answer, { traffic }) {
  const series = [["Allocated", "rate", answer], ["Equal feedback", "equal_rate", answer.equal]].map(([name, key, one]) => ({
    name,
    values: column(answer, key),
    totals: {
      "Geometric mean": one.geometric_mean.toFixed(3),
      ...(traffic && { "… of files (Mbit/s)": orDash(megabits)(one.geometric_mean_file_mbps) }),
    },
  }));
  const note = `Both ran the policy “${POLICIES[answer.policy]}”, on fading that played no part in the choice. The gain is that of the geometric mean.`;
  return { series, note: [note, aboutCoverage(answer.users)] };
}

function ofSchedules(answer) {
  const { orthogonal, round_robin: roundRobin } = answer.baselines;
  const series = Object.entries({ "This schedule": answer, "Without NOMA": orthogonal, "Round robin": roundRobin }).map(([name, one]) => ({
    name,
    values: column(one, "decodable_rate"),
    totals: { Sum: rate(one.sum_decodable_rate), "Geometric mean": rate(one.geometric_mean) },
  }));
  const broken = ({ keeps_promises: kept }) => (kept ? "" : ", and breaks a promised rate");
  const note = [
    `“Without NOMA” is the best schedule found with one user a beam${broken(orthogonal)}. `,
    `Round robin serves one user at a time${broken(roundRobin)}.`,
  ];
  return { series, note };
}

const ofPlans = (answer) => ({
  series: [
    { name: "This plan", values: column(answer, "decodable_rate"), totals: { Sum: rate(answer.sum_decodable_rate) } },
    { name: "The paper's method", values: column(answer, "baseline_rate"), totals: { Sum: rate(answer.baseline_sum_rate) } },
  ],
  note: "This plan's rates are decodable ones. The paper's assume that every cancellation succeeds.",
});

export function showRates({ mode, request, answer }) {
  const comparison = { run: ofPolicies, schedule: ofSchedules, plan: ofPlans, feedback: ofBudget }[mode](answer, request);
  const { title = "rate", unit = "bit/s/Hz", format = rate, series, note } = comparison;
  const extra = answer.throughput_mbps != null; // a column for the Mbit/s of the first series
  const most = Math.max(...series.flatMap(({ values }) => values)) || 1;
  const bar = (index, style) => element("span", { class: `bar series-${index}`, style });
  const rows = answer.users.map((user, index) =>
    row(element("span", { class: "id" }, user.id, user.covered === false && " *"), [
      user.snr_db === null ? "–" : signed(user.snr_db),
      series.map(({ values }, number) => bar(number, `width: ${(100 * values[index]) / most}%`)),
      ...series.map(({ values }) => orDash(format)(values[index])),
      extra && megabits(user.throughput_mbps),
    ]),
  );
  const footer = Object.keys(series[0].totals).map((label) => {
    const line = row(label, [...series.map(({ totals }) => totals[label]), extra && (label === "Sum" ? megabits(answer.throughput_mbps) : "")]);
    line.firstChild.colSpan = 3;
    return line;
  });
  const headings = series.map(({ name }, index) => [name, bar(index)]);
  fill(byId("rates-title"), `Each user's ${title} `, element("span", { class: "note" }, unit));
  fill(
    byId("rates"),
    headRow(["User", "SNR (dB)", element("span", { class: "unseen" }, "Bars"), ...headings, extra && "Mbit/s"]),
    element("tbody", {}, rows),
    element("tfoot", {}, footer),
  );
  fill(byId("rates-note"), note, extra && ` The Mbit/s are this ${mode}'s.`);
}
