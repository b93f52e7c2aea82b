// The users of the scenario as it is now, with the beams of the picked slot. Users move by pointer and by arrow keys.
import { byId, fill, onResize, shape } from "../dom.js";
import { azimuthOf, distanceOf, move } from "../place.js";
import { sentUsers } from "../request.js";
import { changed, idOf, onChange, users } from "../state.js";
import { beamColour, beamsOf } from "./beams.js";
import { fan, strip } from "./layouts.js";

const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEP_PIXELS = 8;
const LONGEST_NAME = 14;
const MOST_NAMES = 40; // among more users, only the served are named
const NAME_SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
const NAME_DISTANCES = [0, 10, 22, 36, 52, 70, 90];
const map = byId("map");
let shown = {}; // the picked `slot`, the answer's `rows`, and the users that it `placed`
let drawn; // the `layout`, its `points` and its `width`
let drag; // the `index` of the user that is held, and where the pointer took it

export function showOnMap(what) {
  shown = what;
  draw();
}

function draw() {
  const beams = beamsOf(shown.slot);
  const { points, metres, directed } = locate(beams);
  map.toggleAttribute("hidden", !points.length);
  const movable = users().length > 0 && (metres || directed);
  fill(byId("map-note"), points.length > 0 && explanation(metres, directed, movable, beams));
  if (!points.length) return;
  if (points.length > MOST_NAMES) byId("map-note").append("Only served users are named; point at another for its name.");
  const width = map.clientWidth;
  const layout = drag ? drawn.layout : (directed ? fan : strip)(points, beams, width, metres); // no rescaling under the hand
  drawn = { layout, points, width };
  const links = beams.map(({ number }) => {
    const ends = points.filter(({ beam }) => beam === number).map(layout.at);
    return ends.length > 1 && shape("polyline", { class: "link", style: beamColour(number), points: ends.join(" ") });
  });
  const labels = placeLabels(points, layout, width);
  const focused = map.contains(document.activeElement) && document.activeElement.dataset.index;
  const stacked = points.length > MOST_NAMES ? points.toSorted((a, b) => !b.beam - !a.beam) : points; // the served on top
  const markers = stacked.map((point) => marker(point, layout, labels.get(point), movable));
  map.setAttribute("height", layout.height);
  fill(map, shape("g", { "aria-hidden": "true" }, layout.backdrop, links), markers);
  if (focused) map.querySelector(`[data-index="${focused}"]`)?.focus({ preventScroll: true });
}

/** A point for each user that can be placed. Distances serve if all users have one, or if there is no SNR yet. */
function locate(beams) {
  const beamOf = new Map(beams.flatMap(({ number, seats }) => seats.map(({ id }) => [id, number])));
  const snrOf = new Map(shown.rows?.map((row) => [row.id, row.snr_db ?? NaN]));
  const everybody = users().length ? sentUsers() : (shown.placed ?? []);
  const metres = !shown.rows || everybody.every((user) => distanceOf(user) !== undefined);
  const points = everybody
    .map((user, index) => {
      const id = idOf(user, index);
      const reach = metres ? distanceOf(user) : -snrOf.get(id);
      return { id, index, reach, metres, azimuth: azimuthOf(user), beam: beamOf.get(id) };
    })
    .filter(({ reach }) => Number.isFinite(reach));
  return { points, metres, directed: points.every(({ azimuth }) => azimuth !== undefined) };
}

function explanation(metres, directed, movable, beams) {
  return [
    !directed && `Users stand by their ${metres ? "distance" : "mean SNR"}, as their directions are not known. `,
    directed && metres && "The triangle is the base station. ",
    directed && !metres && "Rings are mean SNRs, as the distances are not known. ",
    directed && beams[0]?.pattern && "Lobes are the beams' mean power patterns, on a linear scale. ",
    directed && beams.length > 0 && "Filled users are served in the slot below, and coloured by beam. ",
    movable && "Drag a user, or focus it and press the arrow keys. ",
    movable && users().some((user) => user.path_loss_db != null) && "A user's own path loss stays as it is.",
  ];
}

/** Long ids, such as IMSIs, tend to differ at their ends. */
function shortName({ id }) {
  const letters = [...id];
  return letters.length > LONGEST_NAME ? [...letters.slice(0, 5), "…", ...letters.slice(-5)].join("") : id;
}

/** Each name goes to the nearest free place around its marker, served users first. One that lies apart gets a line to it. */
function placeLabels(points, layout, width) {
  const taken = [...points.map(layout.at), ...layout.occupied].map(([x, y]) => ({ x, y, w: 9, h: 9 }));
  const overlap = (a, b) => Math.abs(a.x - b.x) < (a.w + b.w) / 2 && Math.abs(a.y - b.y) < (a.h + b.h) / 2;
  const inside = ({ x, y, w, h }) => x >= w / 2 && x <= width - w / 2 && y >= h / 2 && y <= layout.height - h / 2;
  const free = (box) => inside(box) && !taken.some((other) => overlap(box, other));
  const named = points.filter(({ beam }) => beam || points.length <= MOST_NAMES).sort((a, b) => !a.beam - !b.beam);
  const labels = new Map();
  for (const point of named) {
    const [x, y] = layout.at(point);
    const [w, gap] = [7.5 * shortName(point).length + 2, point.beam ? 8 : 6];
    const boxes = NAME_DISTANCES.flatMap((apart) =>
      NAME_SIDES.map(([dx, dy]) => ({ x: x + dx * (gap + apart + w / 2), y: y + dy * (gap + apart + 7), w, h: 13, apart })),
    );
    const box = boxes.find(free) ?? boxes[0];
    taken.push(box);
    labels.set(point, { x: box.x - x, y: box.y - y, apart: box.apart });
  }
  return labels;
}

function marker(point, layout, label, movable) {
  const { id, index, reach, metres, azimuth, beam } = point;
  const facts = [`User ${id}`, metres ? `${Math.round(reach)} m` : `SNR ${Math.round(-reach)} dB`];
  if (azimuth !== undefined) facts.push(`${Math.round(azimuth)}°`);
  if (beam) facts.push(`beam ${beam}`);
  return shape(
    "g",
    {
      class: beam ? "user served" : "user",
      style: beam && beamColour(beam),
      transform: `translate(${layout.at(point)})`,
      role: movable ? "application" : "img", // so that a screen reader passes the arrow keys on
      ...(movable && { tabindex: 0, "data-index": index }),
    },
    shape("title", {}, facts.join(", ")),
    label?.apart > 0 && shape("path", { class: "leader", d: `M0,0 L${label.x},${label.y}` }),
    shape("circle", { class: "grip", r: 15 }),
    shape("circle", { class: "dot", r: beam ? 7 : 4 }),
    label && shape("text", { class: "name", x: label.x, y: label.y + 4 }, shortName(point)),
  );
}

const indexAt = ({ target }) => Number(target.closest("[data-index]")?.dataset.index);
const pixelsOf = (index) => drawn.layout.at(drawn.points.find((point) => point.index === index));

function moveTo(index, x, y) {
  move(users()[index], drawn.layout.place(x, y));
  changed("edited", `user ${index}`);
}

map.onkeydown = (event) => {
  const [index, step] = [indexAt(event), STEPS[event.key]];
  if (!step || Number.isNaN(index) || event.altKey) return;
  event.preventDefault();
  const [[x, y], pixels] = [pixelsOf(index), STEP_PIXELS * (event.shiftKey ? 4 : 1)];
  moveTo(index, x + step[0] * pixels, y + step[1] * pixels);
};
map.onpointerdown = (event) => {
  const index = indexAt(event);
  if (Number.isNaN(index) || event.button) return;
  const [x, y] = pixelsOf(index);
  drag = { index, dx: x - event.pageX, dy: y - event.pageY };
  map.setPointerCapture(event.pointerId);
};
map.onpointermove = ({ pageX, pageY }) => {
  const inside = (value, most) => Math.min(Math.max(value, 0), most);
  if (drag) moveTo(drag.index, inside(pageX + drag.dx, map.clientWidth), inside(pageY + drag.dy, drawn.layout.height));
};
map.onlostpointercapture = () => {
  drag = undefined;
  draw();
};
// A finger on a user drags it; anywhere else it scrolls the page.
map.addEventListener("touchstart", (event) => drag && event.preventDefault(), { passive: false });
onChange(draw);
// An answer narrows the map, and has by now drawn it at that width.
onResize(map, () => map.clientWidth !== drawn?.width && draw());
