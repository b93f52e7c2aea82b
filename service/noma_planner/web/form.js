// The form: its users, the request that it stands for, and errors at its fields.
import { byId, element } from "./dom.js";

export const form = byId("scenario");
const list = byId("users");
const COLUMNS = {
  id: "Id",
  distance_m: "Distance (m)",
  min_rate: "Min. rate",
  path_loss_db: "Path loss (dB)",
  noise_dbm: "Noise (dBm)",
  weight: "Weight",
  cluster: "Cluster",
};
const EXTRA = Object.keys(COLUMNS).slice(3);
let errorCount = 0;

export function setUsers(users) {
  list.replaceChildren(...users.map(userRow));
  byId("all-columns").checked = users.some((user) => EXTRA.some((key) => key in user));
  refresh();
}

/** The request's fields. A field that holds no number throws, in the shape of the service's errors. */
export function readRequest() {
  const request = { path_loss: {} };
  const users = [...list.children].map(() => ({}));
  for (const field of form.querySelectorAll("input[name], select[name]")) {
    if (field.closest("[hidden]")) continue;
    if (field.validity.badInput) throw { errors: [{ field: field.name, message: "must be a number" }] };
    if (field.value === "") continue;
    const value = { checkbox: field.checked, number: Number(field.value) }[field.type] ?? field.value;
    const [, parent, row, key] = field.name.match(/^(?:(\w+)(?:\[(\d+)\])?\.)?(\w+)$/);
    (row ? users[row] : parent ? request[parent] : request)[key] = value;
  }
  return { ...request, users };
}

export function clearErrors() {
  for (const message of form.querySelectorAll("span.error")) message.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
  byId("problem").textContent = "";
}

/** Put each of a problem's errors at its field, or all of them at `fallback`. */
export function showProblem(problem, fallback) {
  if (problem.code === "unauthorized") {
    byId("key-field").hidden = false;
    mark(byId("api-key"), "Enter this service's API key, then try again.");
  } else if (fallback) {
    mark(fallback, problem.detail);
  } else {
    for (const { field, message } of problem.errors ?? []) {
      mark(form.elements[field] ?? form.elements.users, form.elements[field] ? message : `${field}: ${message}`);
    }
    for (const { id, rate } of problem.shortfalls ?? []) {
      const index = readRequest().users.findIndex((user, i) => (user.id ?? String(i + 1)) === id);
      if (index >= 0) mark(form.elements[`users[${index}].min_rate`], `gets only ${rate.toPrecision(3)}`);
    }
    if (!problem.errors?.length) byId("problem").textContent = problem.detail;
  }
  form.querySelector("[aria-invalid]")?.focus();
}

function mark(field, message) {
  const note = element("span", { className: "error", id: `error-${++errorCount}` }, message);
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", note.id);
  field.after(note);
  if (field.closest(".extra")) byId("all-columns").checked = true;
  refresh();
}

function userRow(user) {
  const fields = Object.entries(COLUMNS).map(([key, caption]) => {
    const input = element("input", key === "id" ? { type: "text" } : { type: "number", step: "any" });
    input.value = user[key] ?? "";
    input.dataset.key = key;
    const className = EXTRA.includes(key) ? "extra" : "";
    return element("label", { className }, element("span", { className: "caption" }, caption), input);
  });
  const remove = element("button", { type: "button" }, "×");
  const row = element("div", { className: "user", role: "group" }, ...fields, remove);
  remove.onclick = () => {
    (row.nextElementSibling?.querySelector("button") ?? byId("add-user")).focus();
    row.remove();
    refresh();
  };
  return row;
}

/** Name the users' fields by their position, and show only the fields that apply. */
function refresh() {
  [...list.children].forEach((row, index) => {
    row.ariaLabel = `User ${index + 1}`;
    row.querySelector("button").ariaLabel = `Remove user ${index + 1}`;
    row.querySelector("input").placeholder = index + 1;
    for (const input of row.querySelectorAll("input")) input.name = `users[${index}].${input.dataset.key}`;
  });
  list.classList.toggle("all", byId("all-columns").checked);
  for (const label of form.querySelectorAll("[data-models]")) {
    label.hidden = !label.dataset.models.split(" ").includes(form.elements["path_loss.model"].value);
  }
}

byId("all-columns").onchange = form.elements["path_loss.model"].onchange = refresh;
byId("add-user").onclick = () => {
  list.append(userRow({}));
  refresh();
  list.lastElementChild.querySelector("input").focus();
};
