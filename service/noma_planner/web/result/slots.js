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
  fill(bar, segments).querySelectorAll("input")[Math.max(slots.findIndex(sharesABeam), 0)].click();
  const shared = slots.filter(sharesABeam).reduce((sum, slot) => sum + slot.share, 0);
  fill(
    byId("time-note"),
    "The bar is all of the time; pick a slot. ",
    shared ? `Striped slots use NOMA (+ joins users on one beam): ${percent(shared)} of the time.` : "No slot puts two users on one beam.",
    frame && ` The frame: ${frame.slice(0, 80).join(" ")}${frame.length > 80 ? " …" : ""}`,
  );
}

function showSeats(slot, caption, totalMw) {
  const bodies = beamsOf(slot).map(({ number, seats }) => {
    const rows = seats.map((seat) => {
      const power = element("span", { title: `${Number(seat.power_mw.toPrecision(4))} mW` }, percent(seat.power_mw / totalMw));
      return row(seat.id, [power, feedback(seat), rate(seat.decodable_rate)]);
    });
    const badge = element("span", { class: "badge", style: beamColour(number) }, number);
    rows[0].prepend(element("th", { scope: "rowgroup", rowspan: seats.length }, badge));
    return element("tbody", {}, rows);
  });
  const note = `Rates are in bit/s/Hz, while the slot lasts.${sharesABeam(slot) ? " On a shared beam, the first user cancels the signals of those below it." : ""}`;
  fill(
    byId("seats"),
    element("caption", {}, caption),
    headRow(["Beam", "User", "Power", "Feedback", "Rate"]),
    bodies,
    element("tfoot", {}, element("tr", {}, element("td", { colspan: 5, class: "note" }, note))),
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
