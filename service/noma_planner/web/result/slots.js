// The slots of an answer, of which one is picked: a schedule's shares of the time, or a closed loop's last slots.
import { byId, element, fill } from "../dom.js";
import { POLICIES, percent, presentPolicies } from "../format.js";
import { beamsOf, sharesABeam } from "./beams.js";
import { showOnMap } from "./map.js";
import { BLOCKS, planned, showSeats } from "./seats.js";

const [picker, policyMenu] = [byId("slots"), byId("policy")];
const seating = (slot) => beamsOf(slot).map(({ seats }) => seats.map(({ id }) => id).join("+")).join(", ");

export function showSlots({ mode, request, answer }) {
  const columns = mode === "run" ? BLOCKS : planned(10 ** (request.power_dbm / 10));
  const placed = answer.users.map(({ id }, index) => ({ ...answer.scenario.users?.[index], id }));
  const show = (slot, caption) => {
    showSeats(slot, caption, columns);
    showOnMap({ slot, rows: answer.users, placed });
  };
  picker.className = mode;
  if (mode === "feedback") return showOnMap({ rows: answer.users, placed });
  if (mode === "plan") return show({ users: answer.users.filter((user) => user.cluster) }, "All of the time");
  if (mode === "schedule") return showShares(answer, show);
  const names = presentPolicies(answer.policies);
  fill(policyMenu, names.map((name) => element("option", { value: name }, `Last slots: ${POLICIES[name]}`)));
  policyMenu.onchange = () => showLastSlots(answer.policies[policyMenu.value].last_slots, answer.users, show);
  policyMenu.onchange();
}

/** A radio button that is drawn as its `content`. */
function choice(slot, caption, show, attributes, content) {
  const label = `${caption}: ${seating(slot) || "nobody"}`;
  const input = element("input", { type: "radio", name: "slot", "aria-label": label, onchange: () => show(slot, caption) });
  return element("label", { title: label, ...attributes }, input, content);
}

const pick = (index) => [...picker.querySelectorAll("input")].at(index)?.click();

function showShares({ slots, frame }, show) {
  const segments = slots.map((slot, index) => {
    const look = { style: `flex-grow: ${1000 * slot.share}`, class: sharesABeam(slot) && "shared" };
    const content = element("span", {}, element("b", {}, percent(slot.share)), seating(slot));
    return choice(slot, `Time share ${index + 1}, ${percent(slot.share)} of the time`, show, look, content);
  });
  fill(picker, segments);
  pick(Math.max(slots.findIndex(sharesABeam), 0));
  const shared = slots.filter(sharesABeam).reduce((sum, slot) => sum + slot.share, 0);
  fill(
    byId("time-note"),
    "The bar is all of the time; pick a share. ",
    shared ? `Striped shares use NOMA (+ joins users on one beam): ${percent(shared)} of the time.` : "No share puts two users on one beam.",
    frame && ` The frame: ${frame.slice(0, 80).map((index) => index + 1).join(" ")}${frame.length > 80 ? " …" : ""}`,
  );
}

/** A row for each user, and a column for each slot. */
function showLastSlots(grants, users, show) {
  const slots = grants.map((seats) => ({ users: seats }));
  const block = (kind) => element("i", { class: kind });
  const kindOf = ({ users: seats }, id) => {
    const seat = seats.find((one) => one.id === id);
    const paired = seat && seats.some((other) => other !== seat && other.cluster === seat.cluster);
    return seat && `${paired ? "paired" : "alone"}${seat.ack ? "" : " lost"}`;
  };
  const columns = slots.map((slot, index) =>
    choice(slot, `Slot ${index + 1} of the last ${slots.length}`, show, {}, users.map(({ id }) => block(kindOf(slot, id)))),
  );
  fill(picker, element("div", { "aria-hidden": "true" }, users.map(({ id }) => element("span", {}, id))), columns);
  pick(slots.findLastIndex(slots.some(sharesABeam) ? sharesABeam : (slot) => slot.users.length));
  fill(
    byId("time-note"),
    "Rows are users, and columns slots; pick one. ",
    Object.entries({ alone: "own beam", paired: "shared beam (NOMA)", "alone lost": "block lost" }).map(([kind, text]) => [
      element("span", {}, block(kind), text),
      " ",
    ]),
  );
}

function step(by) {
  const inputs = [...picker.querySelectorAll("input")];
  pick((inputs.findIndex((input) => input.checked) + by) % inputs.length);
}

byId("previous-slot").onclick = () => step(-1);
byId("next-slot").onclick = () => step(1);
