// From the work to the request. The controls show what these same rules decide, so what is shown is what is sent.
import { defaultOf, fieldAt, isForOthers, modelsOf, steps } from "./fields.js";
import { azimuthOf, distanceOf } from "./place.js";
import { copy, endpoint, get, holders, inOneCell, isObject, users, work } from "./state.js";

const THERMAL_DBM_HZ = -174;
const USUAL_BUDGET_KBPS = 40;
const USUAL_CARRIER_GHZ = fieldAt("run", "network.carrier_ghz").default;
export const NEEDS_A_MODEL = ["link", "traffic"]; // without one, the whole object is left out

/** Users of one's own take the place of a network's. The network stays in the work, for another drop. */
export const inNetwork = () => Boolean(get("network")) && !users().length;
export const hasSamples = () => get("channel.model") === "samples";
export const holdsSamples = () => Boolean(get("channel.npy_base64") ?? get("channel.real"));
const all = (test) => users().length > 0 && users().every(test);
const byDistance = (user) => user.path_loss_db == null && distanceOf(user) !== undefined;
const bySnr = (user) => user.snr_db != null && isMeasured(user);
const isMeasured = (user) => user.path_loss_db == null && !byDistance(user);
const lacksDirections = () => get("channel.model") === "scattering" && users().some((user) => azimuthOf(user) === undefined);
const onNrLink = () => valueOf("link.model") === "nr";
const inLoop = () => Boolean(fieldAt(endpoint(), "slot_count"));
const setsDoppler = (path) => path === "path_loss.carrier_ghz" && inLoop();
const ownedByAll = (path) => all((user) => user[steps(path).at(-1)] != null);
const hasFixedReports = () =>
  inLoop() && (all((user) => user.report && user.report !== "rvq") || ![undefined, "rvq"].includes(given("report")));

const rule = (paths, when, why, traits) => ({ paths: paths.split(" "), when, why, ...traits });
const ONE_ANTENNA = "One antenna has no beam to steer, so users report only a CQI.";
const HARMLESS = { harmless: true };

/**
 * Fields that cannot count: their paths or parents, when that is so, and why. The first rule that fits holds.
 * They are not sent, unless they are `harmless`: those count at other endpoints, so a saved scenario needs them.
 */
const IDLE = [
  // The array and the reports
  rule("array csi report formats max_user_bits beam", () => get("antennas") === 1, ONE_ANTENNA),
  rule("feedback_bits", () => get("antennas") === 1, ONE_ANTENNA, HARMLESS),
  rule("beam", () => work.mode !== "plan", "Only a single slot has a choice of beams. Here they are regularized.", HARMLESS),
  rule("report report_period", () => valueOf("budget_kbps") !== undefined, "Each user's report and period are chosen within the budget."),
  rule("formats", () => valueOf("budget_kbps") === undefined, "The handsets' formats count only under a budget."),
  rule("feedback_bits", () => work.mode === "feedback" && valueOf("csi") !== "rvq", "The budget takes the place of the bits.", HARMLESS),
  rule("csi feedback_bits", hasFixedReports, "The chosen reports set the codebooks and the bits.", HARMLESS),
  rule("report report_period speed_kmh delay_spread_ns channel.angular_spread_deg", ownedByAll, "Each user has its own, in the table."),
  // The link budget
  rule("noise_figure_db", () => get("noise_dbm") !== undefined, "The given noise already holds the noise figure."),
  rule("noise_figure_db", () => valueOf("bandwidth_hz") === undefined, "The noise figure needs a band."),
  rule("noise_dbm noise_figure_db", () => all((user) => user.noise_dbm != null || bySnr(user)), "Each user has its own noise or SNR.", HARMLESS),
  rule("antenna_gain_db", () => all(isMeasured), "Measured strengths already hold the antenna gain."),
  rule("reference_signal_dbm", () => users().every((user) => user.rsrp_dbm == null), "The reference signal counts only for users with an RSRP."),
  rule("path_loss", (path) => all((user) => !byDistance(user)) && !setsDoppler(path), "No user's loss comes from its distance.", HARMLESS),
  // The channel and the link
  rule("channel.model", lacksDirections, "Rayleigh fading stands in, as scattering needs each user's x and y, or its azimuth.", { open: true }),
  rule("speed_kmh carrier_ghz delay_spread_ns rx_antennas", hasSamples, "Your samples have their own fading and receive antennas."),
  rule("subbands slot_ms overhead snr_gap_db", onNrLink, "The NR link has its own subbands, slots, overhead and decoder."),
  rule("traffic", () => !onNrLink(), "Files need the NR link."),
  // A whole network
  rule("wall high_loss_share", () => get("indoor_share") === 0, "No user is indoors."),
  rule("high_loss_share", () => ["legacy", "low_loss"].includes(valueOf("wall")), "Only mixed walls have a share of high loss."),
  rule("in_cars outdoor_speed_kmh", () => get("indoor_share") === 1, "No user is outdoors."),
];

/** The service's warnings about harmless fields, whose reasons already stand beside them. */
export const EXPLAINED = ["path_loss_ignored", "beam_ignored", "feedback_ignored"];

/** The rule by which a field cannot count, if there is one. One that is `open` leaves its control enabled. */
export const idle = (path) => IDLE.find(({ paths, when }) => paths.some((one) => path === one || path.startsWith(`${one}.`)) && when(path));

/** Whether a field belongs to the present mode and models. Others are hidden. */
export function applies(path) {
  const [parent, name] = path.split(".");
  const field = fieldAt(endpoint(), path);
  if (!field || path === "slots") return false;
  if (parent === (inNetwork() ? "path_loss" : "network")) return false;
  if (!name || name === "model" || !fieldAt(endpoint(), `${parent}.model`)) return true;
  const model = valueOf(`${parent}.model`);
  return model ? (modelsOf(field)?.includes(model) ?? true) : !NEEDS_A_MODEL.includes(parent);
}

function counts(path) {
  const reason = idle(path);
  return applies(path) && (!reason || reason.harmless);
}

/** The user's own value, if it is sent. */
export const given = (path) => (counts(path) ? get(path) : undefined);

/** What the page sends for an empty field, where the service has no default or would take another. */
const IMPLIED = {
  preset: () => "dense_urban",
  budget_kbps: () => (inOneCell() ? USUAL_BUDGET_KBPS : undefined),
  "channel.model": () => (idle("channel.model") ? "rayleigh" : undefined),
  "path_loss.carrier_ghz": () => USUAL_CARRIER_GHZ,
  "path_loss.los": () => (idle("path_loss.los") ? undefined : false),
};
const implied = (path) => (applies(path) ? IMPLIED[path]?.() : undefined);

/** Whether a drop gives each user its own value for a field that is left empty. */
export const isDrawn = (path) =>
  ["channel.angular_spread_deg", "delay_spread_ns"].includes(path) && (inNetwork() || users().some((user) => user.drawn));

/** Defaults that the service works out anew once another field is given. The page then shows no number for them. */
const FOLLOWS = {
  bs_height_m: "model",
  wall: "model",
  report: "antennas array.rows array.polarizations",
  "array.rows": "antennas",
  "array.polarizations": "antennas",
  "link.prb_count": "bandwidth_hz link.subcarrier_khz",
  "link.subband_prbs": "bandwidth_hz link.subcarrier_khz link.prb_count",
  report_period: "link.subcarrier_khz",
};
const FOLLOWS_IN_ANY_MODE = { report_delay: "link.model link.subcarrier_khz", slot_count: "traffic.model" };

/** What holds for an empty field, if the page can tell. */
export function fallback(path) {
  const leaders = FOLLOWS_IN_ANY_MODE[path] ?? (inOneCell() ? undefined : FOLLOWS[path]);
  if (isDrawn(path) || leaders?.split(" ").some((leader) => given(leader) !== undefined)) return undefined;
  if (path === "channel.model" && inNetwork()) return "scattering";
  const preset = path !== "preset" && fieldAt(endpoint(), "preset")?.["x-presets"][valueOf("preset")];
  const optional = NEEDS_A_MODEL.some((parent) => path === `${parent}.model`);
  const filled = preset ? steps(path).reduce((parent, step) => parent?.[step], preset) : undefined;
  return implied(path) ?? filled ?? (optional ? undefined : defaultOf(fieldAt(endpoint(), path)));
}

export const valueOf = (path) => given(path) ?? fallback(path);

/** The paths that the work has values for, with each field of an object by itself. */
function heldPaths() {
  const within = ([name, value]) =>
    isObject(value) && fieldAt(endpoint(), name)?.properties ? Object.keys(value).map((part) => `${name}.${part}`) : name;
  return holders().flatMap((holder) => Object.entries(holder).flatMap(within));
}

/** Fields from a file that only other endpoints take. */
export const foreign = () => Object.keys(holders()[0]).filter((name) => isForOthers(endpoint(), name));

/** A field that no endpoint knows is sent, so that the service says what was meant. */
function withoutUsers() {
  const fields = {};
  const put = (path, value) => {
    const [name, part] = fieldAt(endpoint(), path.split(".")[0]) ? path.split(".") : [path];
    if (value !== undefined) fields[name] = part ? { ...fields[name], [part]: value } : copy(value);
  };
  const unknown = (path) => !fieldAt(endpoint(), path) && !isForOthers(endpoint(), path);
  for (const path of heldPaths()) if (path !== "users") put(path, unknown(path) ? get(path) : given(path));
  for (const path of Object.keys(IMPLIED)) if (given(path) === undefined) put(path, implied(path));
  return fields;
}

export const thermalMw = () =>
  10 ** ((given("noise_dbm") ?? THERMAL_DBM_HZ + 10 * Math.log10(get("bandwidth_hz")) + (given("noise_figure_db") ?? 0)) / 10);

export const lossModel = () => ["model", "carrier_ghz", "los", "bs_height_m", "user_height_m"].map((name) => valueOf(`path_loss.${name}`)).join();

/**
 * For each user, what its drop `drawn` found and still holds. None of it is an input: the loss and the direction last
 * only while the user stays in its place, and the noise is the present thermal noise and the drop's interference.
 */
export function found() {
  const [thermal, model, scattering] = [thermalMw(), lossModel(), valueOf("channel.model") === "scattering"];
  return users().map(({ drawn, ...user }) => {
    if (!drawn) return {};
    const inPlace = user.x_m === drawn.x_m && user.y_m === drawn.y_m;
    const values = {
      azimuth_deg: inPlace && scattering ? drawn.azimuth_deg : undefined,
      angular_spread_deg: scattering && get("channel.angular_spread_deg") === undefined ? drawn.angular_spread_deg : undefined,
      delay_spread_ns: inLoop() && get("delay_spread_ns") === undefined ? drawn.delay_spread_ns : undefined,
      speed_kmh: inLoop() ? drawn.speed_kmh : undefined,
      path_loss_db: inPlace && model === drawn.loss_model && user.distance_m == null ? drawn.path_loss_db : undefined,
      noise_dbm: Number((10 * Math.log10(thermal + drawn.interference_mw)).toFixed(2)),
    };
    return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined && !Number.isNaN(value)));
  });
}

/** The users, as they are sent. */
export const sentUsers = () =>
  found().map((values, index) => {
    const { drawn: _, ...own } = users()[index];
    return { ...values, ...copy(own) };
  });

export const request = () => ({ ...withoutUsers(), ...(users().length > 0 && { users: sentUsers() }) });
