// The drawing of a curve, its key, and its numbers. Lines differ in dashes and markers as well as in colour.
import { byId, element, fill, headRow, onResize, row, shape } from "../dom.js";
import { kilobits, rate, scale, ticks } from "../format.js";

const HEIGHT = 250;
const MARKERS = ["m-3.5,0 a3.5,3.5 0 1 0 7,0 a3.5,3.5 0 1 0 -7,0", "m-5,-5 h10 v10 h-10 z", "m0,-5 l5,9 h-10 z"];
const drawing = byId("curve");
let last;

/** Start a drawing with its grid and its labels. Returns the functions from values to pixels. */
export function drawAxes(svg, xTicks, yTicks, xLabel, yLabel) {
  const [left, right, top, bottom] = [36, svg.clientWidth - 14, 30, HEIGHT - 40];
  const [x, y] = [scale(xTicks, left, right), scale(yTicks, bottom, top)];
  svg.setAttribute("height", HEIGHT);
  fill(
    svg,
    yTicks.map((tick) => [
      shape("path", { class: "grid", d: `M${left},${y(tick)} H${right}` }),
      shape("text", { class: "tick end", x: left - 6, y: y(tick) + 4 }, tick),
    ]),
    xTicks.map((tick) => shape("text", { class: "tick", x: x(tick), y: bottom + 16 }, tick)),
    shape("text", { class: "lane", x: 0, y: 13 }, yLabel),
    shape("text", { class: "tick", x: (left + right) / 2, y: HEIGHT - 5 }, xLabel),
  );
  return { x, y };
}

export const keyItem = (sample, name) => element("li", {}, shape("svg", { width: 34, height: 14 }, sample), name);

/** `found` holds the points that have arrived. A null among their `rates` leaves a gap. */
export function drawLines(curve) {
  const { names, now, xLabel, yLabel, headings = [xLabel] } = (last = curve);
  const points = [...curve.found.values()].filter(Boolean).sort((a, b) => a.x - b.x);
  byId("curve-drawing").hidden = false;
  const xs = [now, ...curve.values.filter(Number.isFinite), ...points.map(({ x }) => x)];
  const yTicks = ticks(0, Math.max(0, ...points.flatMap(({ rates }) => rates)), 5);
  const { x, y } = drawAxes(drawing, ticks(Math.min(...xs), Math.max(...xs), 5), yTicks, xLabel, yLabel);
  const pixelsOf = (index) => points.map((point) => point.rates[index] !== null && [x(point.x), y(point.rates[index])]);
  drawing.append(
    shape("path", { class: "now", d: `M${x(now)},${y(yTicks.at(-1))} V${y(0)}` }),
    shape("text", { class: "tick", x: x(now), y: y(yTicks.at(-1)) - 3 }, "now"),
    ...names.map((_, index) => line(index, pixelsOf(index))).reverse(),
  );
  fill(byId("curve-key"), names.map((name, index) => keyItem(line(index, [[1, 7], [33, 7]], [[17, 7]]), name)));
  const cell = (one) => (one === null ? "–" : rate(one));
  const rows = points.map(({ x, label, rates }) =>
    row(label ?? x, [Boolean(label) && kilobits(x), ...rates.map(cell)], { class: x === now && "present" }),
  );
  fill(byId("curve-numbers"), headRow([...headings, ...names]), element("tbody", {}, rows));
}

export function line(index, pixels, marked = pixels) {
  const path = pixels.map((pixel, number) => (pixel ? `${pixels[number - 1] ? "L" : "M"}${pixel}` : "")).join("");
  const markers = marked.filter(Boolean).map((pixel) => shape("path", { class: "marker", d: `M${pixel} ${MARKERS[index]}` }));
  return shape("g", { class: `line series-${index}` }, shape("path", { class: "stroke", d: path }), markers);
}

onResize(drawing, () => drawing.clientWidth && last && drawLines(last));
