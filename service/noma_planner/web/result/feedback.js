// Feedback under a budget: who reports what, beside the best choice that is the same for all.
import { byId, element, fill, headRow, row } from "../dom.js";
import { kilobits, reportName } from "../format.js";
import { keepDrop } from "../input/drop.js";
import { inNetwork } from "../request.js";
import { replace, set } from "../state.js";

const CHOICES = {
  report: ["Report", (report) => reportName(report)],
  report_period: ["Period (slots)", String],
  max_rank: ["Most layers", String],
  subband_cqi: ["Subband CQI", (yes) => (yes ? "yes" : "no")],
};

export function showChoices({ answer }) {
  const { users, equal } = answer;
  const names = Object.keys(CHOICES).filter((name) => users[0][name] != null);
  const written = (name, value) => (value == null ? "their own" : CHOICES[name][1](value));
  const cells = (choice) => [...names.map((name) => written(name, choice[name])), kilobits(choice.feedback_kbps)];
  fill(
    byId("choices"),
    headRow(["User", ...names.map((name) => CHOICES[name][0]), "kbit/s"]),
    element("tbody", {}, users.map((user) => row(user.id, cells(user)))),
    element("tfoot", {}, row("Sum", [...names.map(() => ""), kilobits(answer.feedback_kbps)]), row("Equal feedback", cells(equal))),
  );
  byId("use-choices").onclick = () => {
    if (inNetwork()) keepDrop(answer);
    users.forEach((user, index) => names.forEach((name) => set(`users[${index}].${name}`, user[name])));
    replace({ mode: "run" });
  };
}
