// The bar of time, and who sits on which beam in the slot that is picked.
import { byId, element, fill, headRow, row } from "../dom.js";
import { percent, rate } from "../format.js";
import { beamColour, beamsOf } from "./beams.js";
import { showOnMap } from "./map.js";

const bar = byId("slots");
const sharesABeam = (slot) => slot.users.some((seat) => seat.order > 1);
const seating = (slot) => beamsOf(slot).map(({ seats }) => seats.map(({ id }) => id).join("+")).join(", ");

export function showSlots({ mode, request, answer }) {
  const show = (slot, caption) => {
    showSeats(slot, caption, 10 ** (request.power_dbm / 10));
    showOnMap({ slot, rows: answer.users });
  };
  if (mode === "plan") return show({ users: answer.users.filter((user) => user.cluster) }, "All of the time");
  const { slots, frame } = answer;
  const segments = slots.map((slot, index) => {
    const caption = `Slot ${index}, ${percent(slot.share)} of the time`;
    const label = `${caption}: ${seating(slot)}`;
    return element(
      "label",
      { style: `flex-grow: ${1000 * slot.share}`, class: sharesABeam(slot) && "shared", title: label },
      element("input", { type: "radio", name: "slot", "aria-label": label, onchange: () => show(slot, caption) }),
      element("span", {}, element("b", {}, percent(slot.share)), seating(slot)),
    );
  });
  fill(bar, segments).querySelector("input").click();
  const shared = slots.filter(sharesABeam).reduce((sum, slot) => sum + slot.share, 0);
  fill(
    byId("time-note"),
    "The bar is all of the time; pick a slot. ",
    shared ? `Striped slots use NOMA (A+B share a beam): ${percent(shared)} of the time.` : "No slot puts two users on one beam.",
    frame && ` The frame: ${frame.slice(0, 80).join(" ")}${frame.length > 80 ? " …" : ""}`,
  );
}

function showSeats(slot, caption, totalMw) {
  const bodies = beamsOf(slot).map(({ number, seats }) => {
    const badge = () => element("span", { class: "badge", style: beamColour(number) }, element("span", { class: "unseen" }, "Beam "), number);
    const rows = seats.map((seat) =>
      row([badge(), " ", seat.id], [percent(seat.power_mw / totalMw), feedback(seat), rate(seat.decodable_rate)]),
    );
    return element("tbody", {}, rows);
  });
  const note = `Rates hold while the slot lasts.${sharesABeam(slot) ? " On a shared beam, the first user cancels the signals of those below it." : ""}`;
  fill(
    byId("seats"),
    element("caption", {}, caption),
    headRow(["Beam, user", "Power", "Feedback", "Rate"]),
    bodies,
    element("tfoot", {}, element("tr", {}, element("td", { colspan: 4, class: "note" }, note))),
  );
}

function feedback({ bits, report }) {
  if (!bits || report === null) return "none";
  if (!report) return `${bits} bits`;
  return element("span", { title: report }, `${report === "type1" ? "Type I" : "Type II"}, ${bits} bits`);
}

function step(by) {
  const inputs = [...bar.querySelectorAll("input")];
  inputs.at((inputs.findIndex((input) => input.checked) + by) % inputs.length).click();
}

byId("previous-slot").onclick = () => step(-1);
byId("next-slot").onclick = () => step(1);
