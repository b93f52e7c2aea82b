// Each user's rate beside its baselines, as bars and as numbers.
import { byId, element, fill, headRow, row } from "../dom.js";
import { rate, signed } from "../format.js";

const rates = (outcome, key = "decodable_rate") => outcome.users.map((user) => user[key]);

/** What is compared: each has a `name`, the users' `rates`, and totals. */
function seriesOf({ mode, answer }) {
  const of = (name, outcome) => ({ name, rates: rates(outcome), sum: outcome.sum_decodable_rate, mean: outcome.geometric_mean });
  if (mode === "plan") {
    return [of("This plan", answer), { name: "The paper's", rates: rates(answer, "baseline_rate"), sum: answer.baseline_sum_rate }];
  }
  const { orthogonal, round_robin: roundRobin } = answer.baselines;
  return [of("This schedule", answer), of("Without NOMA", orthogonal), of("Round robin", roundRobin)];
}

export function showRates(shown) {
  const { mode, answer } = shown;
  const series = seriesOf(shown);
  const most = Math.max(...series.flatMap(({ rates }) => rates)) || 1;
  const bar = (index, style) => element("span", { class: `bar series-${index}`, style });
  const megabits = (outcome) => answer.throughput_mbps != null && outcome.throughput_mbps.toFixed(1);
  const rows = answer.users.map((user, index) => {
    const bars = series.map(({ rates }, number) => bar(number, `width: ${(100 * rates[index]) / most}%`));
    return row(element("span", { class: "id" }, user.id), [user.snr_db === null ? "–" : signed(user.snr_db), bars, ...series.map(({ rates }) => rate(rates[index])), megabits(user)]);
  });
  const total = (name, key, last) =>
    element(
      "tr",
      {},
      element("th", { scope: "row", colspan: 3 }, name),
      [...series.map((one) => rate(one[key])), last].map((text) => text !== false && element("td", {}, text)),
    );
  const headings = series.map(({ name }, index) => [name, bar(index)]);
  fill(
    byId("rates"),
    headRow(["User", "SNR (dB)", element("span", { class: "unseen" }, "Bars"), ...headings, megabits(answer) && "Mbit/s"]),
    element("tbody", {}, rows),
    element("tfoot", {}, mode === "schedule" && total("Geometric mean", "mean", megabits(answer) && ""), total("Sum", "sum", megabits(answer))),
  );
  const about = mode === "schedule" ? aboutBaselines(answer.baselines) : ABOUT_THE_PAPER;
  fill(byId("rates-note"), about, megabits(answer) && ` The Mbit/s are this ${mode}'s.`);
}

const ABOUT_THE_PAPER = "This plan's rates are decodable ones. The paper's assume that every cancellation succeeds.";

function aboutBaselines({ orthogonal, round_robin: roundRobin }) {
  const broken = ({ keeps_promises: kept }) => (kept ? "" : ", and breaks a promised rate");
  return (
    `“Without NOMA” is the best schedule found with one user a beam${broken(orthogonal)}. ` +
    `Round robin serves one user at a time${broken(roundRobin)}.`
  );
}
