// The table of users. It has a column for each field that some user gives.
import { button, byId, element, fill, headRow } from "../dom.js";
import { fieldAt } from "../fields.js";
import { count } from "../format.js";
import { azimuthOf, distanceOf } from "../place.js";
import { applies, found, hasSamples } from "../request.js";
import { STAGES, changed, endpoint, get, idOf, onChange, set, users } from "../state.js";
import { canControl, makeControl, showValue } from "./control.js";
import { COLUMNS, fullLabelOf, labelOf } from "./labels.js";

const MOST_ROWS = 500; // a longer table of inputs makes the page crawl
const table = byId("users");
const shown = new Set(); // a column stays while its last value is being retyped

function allColumns() {
  const fields = fieldAt(endpoint(), "users[0]").properties;
  const names = new Set([...Object.keys(COLUMNS), ...Object.keys(fields)]);
  return [...names].filter((name) => name === "id" || (name in fields && canControl(fieldAt(endpoint(), `users[0].${name}`))));
}

/** Add the column of a field such as `users[2].azimuth_deg`, if it is missing. */
export function revealColumn(path) {
  const [, key] = path.match(/^users\[\d+\]\.(\w+)$/) ?? [];
  if (key && !shown.has(key)) {
    shown.add(key);
    draw();
  }
}

function draw() {
  const drawn = found();
  const wanted = (key) => ["id", "min_rate"].includes(key) || [...users(), ...drawn].some((user) => user[key] != null);
  for (const key of allColumns().filter(wanted)) shown.add(key);
  const keys = allColumns().filter((key) => shown.has(key) || byId("all-columns").checked);
  const rows = users().slice(0, MOST_ROWS).map((user, index) => userRow(user, index, keys));
  const focused = table.contains(document.activeElement) && document.activeElement.name;
  fill(table, rows.length > 0 && headRow([...keys.map((key) => labelOf(`users[0].${key}`)), " "]), element("tbody", {}, rows));
  if (focused) document.getElementsByName(focused)[0]?.focus();
  showValues();
  byId("add-user").disabled = hasSamples() || users().length >= MOST_ROWS;
  fill(byId("users-title"), count(users().length, "user"));
  fill(
    byId("users-note"),
    hasSamples() && "The samples set the number of users, and their order. ",
    users().length > MOST_ROWS && `Only the first ${MOST_ROWS} of ${users().length} users are listed. `,
    users().some((user) => user.drawn) &&
      "Grey values come from the drop. Once you move a user or change the path-loss model, its loss follows that model, " +
        "without the drop's walls, shadowing and antenna pattern. Its noise still holds the drop's interference. ",
    users().some((user) => user.cluster != null) && [
      "These users hold a plan. A single slot keeps its clusters, and chooses the powers and bits anew. ",
      button("Drop the plan", dropThePlan, { class: "link" }),
    ],
  );
}

/** What a drop found shows as a default does. The control that is being typed in keeps its text. */
function showValues(typedIn) {
  const drawn = found();
  for (const control of table.querySelectorAll("[name]")) {
    const { index, key } = control.dataset;
    if (control !== typedIn) showValue(control, get(control.name), key === "id" ? Number(index) + 1 : drawn[index][key]);
  }
}

function userRow(user, index, keys) {
  const cells = keys.map((key) => {
    const path = `users[${index}].${key}`;
    return makeControl(path, { "aria-label": fullLabelOf(path), "data-index": index, "data-key": key });
  });
  const remover = !hasSamples() && button("×", () => remove(index), { "aria-label": `Remove user ${idOf(user, index)}` });
  return element("tr", {}, [...cells, remover].map((cell) => element("td", {}, cell)));
}

function dropThePlan() {
  for (const user of users()) for (const stage of STAGES) delete user[stage];
  changed("replaced");
}

/** A user without an id is called by its place in the list, and keeps that name when an earlier one goes. */
function remove(index) {
  set("users", users().map((user, place) => ({ ...user, id: user.id ?? idOf(user, place) })).toSpliced(index, 1));
  changed("edited");
  (table.querySelectorAll("td > button")[index] ?? byId("add-user")).focus();
}

function freeId() {
  const taken = new Set(users().map(idOf));
  let number = users().length + 1;
  while (taken.has(String(number))) number += 1;
  return String(number);
}

/** A new user is as strong as the last, or halfway out if that goes by its place; and straight ahead, if it has a direction. */
function newUser() {
  const last = users().at(-1) ?? { x_m: 200, y_m: 0 };
  const halfway = Math.round(Math.max(2, distanceOf(last) ?? 0, ...users().map((user) => distanceOf(user) ?? 0)) / 2);
  const strength = ["path_loss_db", "distance_m", "x_m", "snr_db", "rsrp_dbm"].find((key) => last[key] != null) ?? "distance_m";
  const user = { id: freeId(), [strength]: ["distance_m", "x_m"].includes(strength) ? halfway : last[strength] };
  if (last.noise_dbm != null) user.noise_dbm = last.noise_dbm;
  if (last.drawn) user.drawn = { interference_mw: last.drawn.interference_mw };
  if (last.x_m != null) return { ...user, x_m: halfway, y_m: 0 };
  return azimuthOf(last) === undefined ? user : { ...user, azimuth_deg: 0 };
}

byId("all-columns").onchange = draw;
byId("add-user").onclick = () => {
  set("users", [...users(), newUser()]);
  changed("edited");
  table.querySelector("tbody tr:last-child input").focus();
};
onChange((how) => {
  if (how === "replaced") shown.clear();
  if (!applies("users")) fill(table);
  else if (how === "typed") showValues(document.activeElement);
  else draw();
});
