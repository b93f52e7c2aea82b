// Where each field stands, and what it is called. All else about it comes from the OpenAPI document.
// A field that is not listed here still gets a control, under "Other".
import { fieldAt, steps } from "../fields.js";
import { POLICIES, reportName } from "../format.js";
import { endpoint, idOf, users } from "../state.js";
import { unitOf } from "./numbers.js";

export const GROUPS = {
  "Whole network": { preset: "Preset", drops: "Drops", sites: "Sites", users_per_sector: "Users a sector", site_distance_m: "Site distance" },
  "Base station": { antennas: "Antennas", power_dbm: "Power", bandwidth_hz: "Band", objective: "Objective" },
  Feedback: { budget_kbps: "Budget", csi: "Codebooks", feedback_bits: "Bits", report: "Each user's report", report_period: "Period" },
  "Link and traffic": {
    "link.model": "Link",
    "link.max_rank": "Most layers a user",
    "traffic.model": "Traffic",
    "traffic.offered_mbps": "Load",
    "traffic.file_bytes": "File size",
  },
  Receivers: { sic_residual: "SIC residual", rx_antennas: "Antennas each", speed_kmh: "Speed" },
  Surroundings: {
    "network.model": "3GPP network",
    "network.user_count": "Users",
    "path_loss.model": "Path loss",
    "path_loss.exponent": "Exponent",
    "path_loss.carrier_ghz": "Carrier",
    "channel.model": "Channel",
    "channel.angular_spread_deg": "Spread",
  },
};

export const FOLDED_GROUPS = {
  Network: {
    "network.seed": "Drop's seed",
    "network.carrier_ghz": "Carrier",
    "network.site_distance_m": "Site distance",
    "network.indoor_share": "Indoor share",
    "network.high_loss_share": "High-loss share",
    "network.outdoor_speed_kmh": "Outdoor speed",
    "network.load": "Neighbours' load",
  },
  "Sites and users": {
    model: "Propagation",
    bs_height_m: "Mast height",
    elements_per_port: "Elements a port",
    element_spacing: "Spacing",
    tilt_deg: "Tilt",
    wall: "Walls",
    indoor_share: "Indoor share",
    high_loss_share: "High-loss share",
    outdoor_speed_kmh: "Outdoor speed",
    in_cars: "In cars",
  },
  "Link budget": {
    noise_dbm: "Noise",
    noise_figure_db: "Noise figure",
    antenna_gain_db: "Antenna gain",
    reference_signal_dbm: "Ref. signal",
    "path_loss.reference_loss_db": "Loss at 1 m",
    "path_loss.bs_height_m": "Mast height",
    "path_loss.user_height_m": "User height",
    "path_loss.building_height_m": "Buildings",
    "path_loss.street_width_m": "Streets",
    "path_loss.los": "Line of sight",
  },
  "Array and codes": {
    "array.polarizations": "Polarisations",
    "array.rows": "Rows",
    "channel.k_factor_db": "Rician K",
    "channel.port_order": "Port order",
    "channel.gain_db": "Samples' gain",
    "channel.site_power_dbm": "Other sites",
    snr_gap_db: "SNR gap",
    max_rate: "Rate cap",
  },
  "Closed loop": {
    slot_count: "Slots",
    slot_ms: "Slot",
    subbands: "Subbands",
    report_delay: "Report delay",
    delay_spread_ns: "Delay spread",
    carrier_ghz: "Carrier",
    bler_target: "Block error target",
    overhead: "Overhead",
    policies: "Policies",
    formats: "The handsets' formats",
  },
  "NR link": {
    "link.subcarrier_khz": "Subcarriers",
    "link.prb_count": "PRBs",
    "link.subband_prbs": "PRBs a subband",
    "link.data_elements": "Data elements",
    "link.max_layers": "Most layers",
    "link.subband_cqi": "Subband CQI",
    "link.table": "MCS table",
    "link.evm": "EVM",
    "link.retransmissions": "Retransmissions",
    "link.ack_delay": "ACK delay",
  },
  Search: {
    cluster_count: "Most beams",
    max_cluster_size: "Most on a beam",
    max_user_bits: "Most bits a user",
    frame_slots: "Slots in a frame",
    beam: "Beam",
    seed: "Seed",
  },
};

/** These are set by files, by the table of users or by the page itself. */
export const NO_CONTROL = /^(users|slots|vary\..*|patterns|regularization|channel\.(npy_base64|real|imag|axes|layout|\w+_axis|select|file_indices))$/;

export const COLUMNS = {
  id: "Id",
  x_m: "x",
  y_m: "y",
  distance_m: "Distance",
  azimuth_deg: "Azimuth",
  path_loss_db: "Path loss",
  snr_db: "SNR",
  rsrp_dbm: "RSRP",
  min_rate: "Min. rate",
  min_throughput_mbps: "Min. throughput",
  weight: "Weight",
  noise_dbm: "Noise",
  angular_spread_deg: "Spread",
  k_factor_db: "Rician K",
  delay_spread_ns: "Delay spread",
  speed_kmh: "Speed",
  los: "Line of sight",
  offered_mbps: "Load",
  report: "Report",
  report_period: "Period",
  max_rank: "Most layers",
  subband_cqi: "Subband CQI",
  cluster: "Cluster",
  power_mw: "Power",
  bits: "Bits",
};

/** What an empty field means, where its default is no value. */
export const EMPTY = {
  report: "The finest that is allowed",
  "link.model": "Simple: one layer, no HARQ",
  "traffic.model": "Full buffers",
  "traffic.offered_mbps": "",
  budget_kbps: "none",
  noise_dbm: "thermal",
  bandwidth_hz: "none",
  max_rate: "none",
  "channel.k_factor_db": "none",
  reference_signal_dbm: "none",
  cluster_count: "any",
  max_cluster_size: "any",
  max_user_bits: "any",
  frame_slots: "any",
};

const CHOICES = {
  ...POLICIES,
  proportional_fair: "Proportional fair",
  max_min: "Best for the worst user",
  sum_rate: "Most rate",
  no_user_worse: "No user worse off",
  weighted_sum_rate: "Next slot, by weight",
  "csi=nr_type1": "NR Type I",
  "csi=nr": "NR Type I and II",
  "csi=rvq": "Random, as in the paper",
  uma: "3GPP urban macro",
  umi: "3GPP urban micro",
  rma: "3GPP rural macro",
  rayleigh: "Rayleigh fading",
  scattering: "Directional scattering",
  samples: "Your samples",
  nr: "NR",
  "link.model=nr": "NR: layers, subbands, HARQ",
  ftp: "Files (FTP model 3)",
  qam256: "256-QAM",
  qam64: "64-QAM",
  legacy: "20 dB and 0.5 dB/m",
  deepmimo: "DeepMIMO",
  quadriga: "QuaDRiGa",
  true: "Yes",
  false: "No",
};

/** The other feedback models are for simulating only. */
export const isOffered = (path, choice) => path !== "csi" || `csi=${choice}` in CHOICES;

const inWords = (name) => name.replaceAll("_", " ").replace(/^./, (letter) => letter.toUpperCase());

export const choiceName = (path, choice) => CHOICES[`${path}=${choice}`] ?? CHOICES[choice] ?? inWords(reportName(String(choice)));

const NAMES = Object.assign({}, ...Object.values(GROUPS), ...Object.values(FOLDED_GROUPS));
export const isListed = (path) => Object.hasOwn(NAMES, path);

/** "Power (dBm)" for `power_dbm`, and "Path loss (dB)" for `users[2].path_loss_db`. */
export function labelOf(path) {
  const [name, unit] = [steps(path).at(-1), unitOf(fieldAt(endpoint(), path))];
  const label = (path.startsWith("users[") ? COLUMNS[name] : NAMES[path]) ?? inWords(unit ? name.replace(/_[a-z]+$/, "") : name);
  return unit ? `${label} (${unit})` : label;
}

/** The label, and the user that it belongs to. */
export function fullLabelOf(path) {
  const [parent, index] = steps(path);
  return parent === "users" && users()[index] ? `${labelOf(path)} of user ${idOf(users()[index], Number(index))}` : labelOf(path);
}
