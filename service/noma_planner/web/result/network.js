// A whole network: its figures beside the published ones, and one quantity of its users, as distributions and on a map.
import { byId, element, fill, headRow, onResize, row, shape } from "../dom.js";
import { POLICIES, percent, presentPolicies, rate, signed, ticks } from "../format.js";
import { RADIANS } from "../place.js";
import { drawAxes, keyItem, line } from "./lines.js";
import { FILE_TOTALS } from "./rates.js";

const QUANTITIES = {
  efficiency: "Spectral efficiency (bit/s/Hz)",
  throughput_mbps: "Throughput (Mbit/s)",
  file_mbps: "File throughput (Mbit/s)",
  sinr_db: "Median SINR of a layer (dB)",
  geometry_db: "Geometry (dB)",
};
const FIGURES = { sector_efficiency: "A sector's mean", fifth_percentile_efficiency: "Users' 5th percentile", geometric_mean: "Users' geometric mean" };
const SHADES = ["#fde725", "#5ec962", "#21918c", "#3b528b", "#440154"]; // for each fifth of the users, the lowest first
const MARKS = ["m0,-6 l6,6 l-6,6 l-6,-6 z", "m-5,-5 l10,10 m0,-10 l-10,10"];
const CORNERS_DEG = [0, 60, 120, 180, 240, 300];
const BEARINGS_DEG = [30, 150, 270];
const [menu, map, chart] = ["quantity", "network-map", "distributions"].map(byId);
let answer;

const valueOf = (user, policy) => user.policies[policy][menu.value] ?? user[menu.value] ?? null;
const sorted = (policy) => answer.users.map((user) => valueOf(user, policy)).filter((value) => value !== null).sort((a, b) => a - b);
const written = (value) => (menu.value.endsWith("_db") ? signed(value, 1) : rate(value));

export function showNetwork(shown) {
  ({ answer } = shown);
  const traffic = Boolean(answer.options.traffic);
  const offered = Object.keys(QUANTITIES).filter((name) => traffic || name !== "file_mbps");
  fill(menu, offered.map((name) => new Option(QUANTITIES[name], name)));
  menu.value = traffic ? "file_mbps" : "efficiency";
  showFigures(traffic);
  draw();
}

function showFigures(traffic) {
  const { policies, published } = answer;
  const names = presentPolicies(policies);
  const figure = (value, interval) => [value.toPrecision(3), element("div", { class: "note" }, interval.map((end) => end.toPrecision(3)).join(" to "))];
  const others = {
    ...(traffic && FILE_TOTALS),
    "Layers on a resource block": (policy) => policy.mean_beams.toFixed(1),
    "First transmissions lost": (policy) => percent(policy.bler),
  };
  const rowOf = (label, of, key) => row(label, [...names.map((name) => of(policies[name])), ...published.map((one) => one[key] ?? "")]);
  const rows = [
    Object.entries(FIGURES).map(([key, label]) => rowOf(`${label} (bit/s/Hz)`, (policy) => figure(policy[key], policy[`${key}_interval`]), key)),
    Object.entries(others).map(([label, of]) => rowOf(label, of)),
  ];
  fill(byId("figures"), headRow(["Figure", ...names.map((name) => POLICIES[name]), ...published.map(({ source }) => source)]), element("tbody", {}, rows));
  fill(
    byId("figures-note"),
    "Under each efficiency stands its 95% interval. ",
    published.length
      ? "3GPP's figures are for multi-user MIMO. Both sources are as the project HelloSYQ/NR_DL_SLS quotes them. " +
          "Our channel estimates are exact, which flatters us."
      : "Published figures are shown only for the dense urban and rural presets, while they are unchanged.",
  );
}

function drawDistributions() {
  const names = presentPolicies(answer.policies).slice(0, menu.value === "geometry_db" ? 1 : undefined); // it is the same under all
  const lists = names.map(sorted);
  const marks = menu.value === "efficiency" ? answer.published : [];
  const ends = [...lists.flatMap((values) => (values.length ? [values[0], values.at(-1)] : [])), ...marks.map((one) => one.fifth_percentile_efficiency)];
  const xTicks = ticks(Math.min(0, ...ends), Math.max(0, ...ends), 5);
  const { x, y } = drawAxes(chart, xTicks, ticks(0, 100, 5), QUANTITIES[menu.value], "Users that get at most this (%)");
  const steps = (values) => values.flatMap((value, index) => [index, index + 1].map((below) => [x(value), y((100 * below) / values.length)]));
  const mark = (index, at) => shape("path", { class: "published", d: `M${at} ${MARKS[index]}` });
  chart.append(...lists.map((values, index) => line(index, steps(values), [])).reverse());
  chart.append(...marks.map((one, index) => mark(index, [x(one.fifth_percentile_efficiency), y(5)])));
  fill(
    byId("distributions-key"),
    menu.value !== "geometry_db" && names.map((name, index) => keyItem(line(index, [[1, 7], [33, 7]], []), POLICIES[name])),
    marks.map(({ source }, index) => keyItem(mark(index, [17, 7]), `5th percentile: ${source}`)),
  );
}

/** The sites lie on a hexagonal grid with steps towards 30° and 90°. */
function drawMap() {
  const { sites, site_distance_m: apart } = answer.scenario;
  const [rings, size] = [sites === 7 ? 1 : 2, map.clientWidth];
  const step = (size - 12) / (2 * rings + 1.2);
  const moved = ([x, y], length, degrees) => [x + length * Math.cos(degrees * RADIANS), y - length * Math.sin(degrees * RADIANS)];
  const middle = [size / 2, size / 2];
  const reach = Array.from({ length: 2 * rings + 1 }, (_, index) => index - rings);
  const places = reach.flatMap((i) => reach.filter((j) => Math.abs(i + j) <= rings).map((j) => moved(moved(middle, i * step, 30), j * step, 90)));
  const corners = (site) => CORNERS_DEG.map((degrees) => moved(site, step / Math.sqrt(3), degrees)).join(" ");
  const sectors = (site) => BEARINGS_DEG.map((degrees) => `M${site} L${moved(site, 9, degrees)}`).join("");
  const cells = places.map((site) => shape("polygon", { class: "grid", points: corners(site) }));
  const masts = places.map((site) => shape("path", { class: "site", d: sectors(site) }));

  const [policy] = presentPolicies(answer.policies);
  const values = sorted(policy);
  const floors = values.length ? SHADES.map((_, fifth) => values[Math.floor((fifth * values.length) / SHADES.length)]) : [];
  const dots = answer.users.filter(({ drop }) => drop === 0).map((user) => {
    const value = valueOf(user, policy);
    const [x, y] = [size / 2 + (user.x_m * step) / apart, size / 2 - (user.y_m * step) / apart];
    const look = { class: "spot", fill: value === null ? "#fff" : SHADES[floors.findLastIndex((floor) => floor <= value)] };
    const title = `Sector ${user.sector}, ${user.indoor ? "indoors" : "outdoors"}, ${user.speed_kmh} km/h: ${value === null ? "none" : written(value)}`;
    return shape("rect", { ...look, x: x - 3.5, y: y - 3.5, width: 7, height: 7, rx: user.indoor ? 0 : 3.5 }, shape("title", {}, title));
  });
  map.setAttribute("height", size);
  fill(map, cells, dots, masts);
  const swatch = (fifth) => element("i", { style: `background: ${SHADES[fifth]}` });
  fill(byId("network-key"), floors.map((floor, fifth) => element("li", {}, swatch(fifth), `from ${written(floor)}`)));
  fill(
    byId("network-note"),
    `The ${sites} sites are ${apart} m apart, and the network wraps round at its edge. Squares are users indoors, and circles outdoors. `,
    `Each shade is a fifth of the users, by the quantity above, under the policy “${POLICIES[policy]}”.`,
    answer.options.drops > 1 && " The map shows the first drop.",
  );
}

function draw() {
  if (!answer || !chart.clientWidth) return;
  drawDistributions();
  drawMap();
}

menu.onchange = draw;
onResize(chart, draw);
