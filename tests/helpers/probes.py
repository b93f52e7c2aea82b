"""For each field of any request: a value to try, and the setting in which that value ought to matter."""

import numpy as np

from benchmarks.common.cases import samples_of

H = np.random.default_rng(0).normal(size=(8, 3, 4, 2)) @ [1e-3, 1e-3j]  # sample, user, antenna
SQUARE = np.random.default_rng(1).normal(size=(4, 3, 4, 2)) @ [1e-3, 1e-3j]

# A setting maps paths to values. A list under `users.` has one value for each user, and None removes a field.
CELL = {"antennas": 4, "power_dbm": 30, "feedback_bits": 18, "cluster_count": 2, "noise_dbm": -55}
CELL |= {"users.distance_m": [15, 25, 40]}
NR = {"csi": "nr_type1", "array.polarizations": 2}
SCATTERING = {"channel.model": "scattering", "users.azimuth_deg": [-30, 10, 45]}
SAMPLES = {"channel": samples_of(H), "users.distance_m": None}
SAMPLES_8 = {"channel": samples_of(H.reshape(4, 3, 8)), "users.distance_m": None, "antennas": 8}
SITES = {"channel": samples_of(H.reshape(2, 4, 3, 4), axes="site,sample,user,antenna"), "users.distance_m": None}
TRACE = {"channel": samples_of(H, axes="time,user,antenna"), "users.distance_m": None} | NR
LISTS = {"channel.model": "samples", "channel.real": H.real.tolist(), "channel.imag": H.imag.tolist()}
LISTS |= {"users.distance_m": None}
PLAN = {"users.cluster": [1, 2, 1], "users.power_mw": [100, 400, 500], "users.bits": [6, 6, 6]}
PMIS = NR | {"users.pmi": [{"i11": 0, "i2": 0}, {"i11": 3, "i2": 1}, {"i11": 5, "i2": 2}]}
RURAL = {"path_loss.model": "rma", "path_loss.carrier_ghz": 2, "path_loss.los": False, "noise_dbm": -60}
RURAL |= {"users.distance_m": [200, 300, 400], "power_dbm": 60}
UNPLACED = {"users.distance_m": None, "users.snr_db": [30, 20, 10]}
THERMAL = {"noise_dbm": None, "bandwidth_hz": 1e9, "power_dbm": 0}
LINK = {"link.model": "nr", "link.prb_count": 24, "users.distance_m": [4, 9, 40]}
FILES = LINK | {"traffic.offered_mbps": 10, "traffic.file_bytes": 2000}
NETWORK = {"users": None, "network.model": "uma", "network.user_count": 3, "noise_dbm": -94, "power_dbm": 46}


def slots(share=0.5, regularization=None, **near):
    first = [{"id": "1", "cluster": 1, "power_mw": 300, "bits": 6} | near]
    first += [{"id": "2", "cluster": 2, "power_mw": 600, "bits": 6}]
    second = [{"id": name, "cluster": 1, "power_mw": 500, "bits": 6} for name in "13"]
    return [{"share": share, "regularization": regularization, "users": first}, {"share": 1 - share, "users": second}]


SLOTS = {"slots": slots()}

# The field's path: (its setting, values of which one must tell). A dictionary is a whole change of its own.
PROBES = {
    "antennas": ({}, 6, 2),
    "power_dbm": ({}, 33),
    "feedback_bits": ({}, 5, 0),
    "cluster_count": ({"feedback_bits": 60}, 1),
    "noise_dbm": ({}, -53),
    "bandwidth_hz": ({}, 1e7),
    "noise_figure_db": (THERMAL, 3),
    "antenna_gain_db": ({}, 3),
    "reference_signal_dbm": (
        {"users.distance_m": None, "users.rsrp_dbm": [-50, -55, -60], "reference_signal_dbm": 0},
        3,
    ),
    "path_loss.model": (RURAL, "umi"),
    "path_loss.exponent": ({}, 3.5),
    "path_loss.reference_loss_db": ({}, 3),
    "path_loss.carrier_ghz": (RURAL, 1),
    "path_loss.los": (RURAL, True),
    "path_loss.bs_height_m": (RURAL, 50),
    "path_loss.user_height_m": (RURAL, 5),
    "path_loss.building_height_m": (RURAL, 10),
    "path_loss.street_width_m": (RURAL, 40),
    "beam": ({}, "matched", "regularized"),
    "regularization": ({"beam": "regularized"}, 3),
    "array.polarizations": (SCATTERING, 2, 1),
    "array.rows": (NR | SAMPLES_8, 2),
    "channel.model": ({"users.azimuth_deg": [-30, 10, 45]}, "scattering"),
    "channel.angular_spread_deg": (SCATTERING, 30),
    "channel.k_factor_db": (SCATTERING, 10),
    "channel.npy_base64": (SAMPLES, samples_of(SQUARE)["npy_base64"]),
    "channel.real": (LISTS, (2 * H.real).tolist()),
    "channel.imag": (LISTS, (2 * H.imag).tolist()),
    "channel.user_axis": ({"channel": samples_of(SQUARE[:3]), "users.distance_m": None}, 0),
    "channel.antenna_axis": ({"channel": samples_of(SQUARE), "users.distance_m": None}, 0),
    "channel.port_order": (SAMPLES | NR, "quadriga"),
    "channel.axes": ({"channel": samples_of(SQUARE[:3]), "users.distance_m": None}, ["user", "sample", "antenna"]),
    "channel.layout": (
        {"channel": samples_of(H.transpose(1, 2, 0)[:, None], user_axis=0)} | NR,
        "deepmimo",
        "quadriga",
    ),
    "channel.select": (SITES, "site=1"),
    "channel.file_indices": (SAMPLES | {"channel.select": "user=0-2"}, "user=0,1,7"),
    "channel.gain_db": (SAMPLES, 3),
    "channel.site_power_dbm": (SITES, 20),
    "csi": ({"array.polarizations": 2}, "nr_type1", "rvq"),
    "snr_gap_db": ({}, 3),
    "max_rate": ({}, 1.5),
    "sic_residual": ({"cluster_count": 1}, 0.2),
    "network.model": (NETWORK, "umi"),
    "network.user_count": (NETWORK, 2),
    "network.seed": (NETWORK, 1),
    "network.carrier_ghz": (NETWORK, 2),
    "network.site_distance_m": (NETWORK, 300),
    "network.indoor_share": (NETWORK, 0),
    "network.high_loss_share": (NETWORK, 1),
    "network.outdoor_speed_kmh": (NETWORK | {"network.indoor_share": 0}, 30),
    "network.load": (NETWORK, 0.5),
    "users.id": ({}, ["3", "2", "1"]),
    "users.distance_m": ({}, [16, 25, 40]),
    "users.path_loss_db": ({}, [50, None, None]),
    "users.x_m": ({"users.distance_m": None, "users.x_m": [15, 25, 40], "users.y_m": [1, 1, 1]}, [16, 25, 40]),
    "users.y_m": ({"users.distance_m": None, "users.x_m": [15, 25, 40], "users.y_m": [1, 1, 1]}, [9, 1, 1]),
    "users.snr_db": (UNPLACED, [29, 20, 10]),
    "users.rsrp_dbm": (
        {"users.distance_m": None, "users.rsrp_dbm": [-50, -55, -60], "reference_signal_dbm": 0},
        [-51, -55, -60],
    ),
    "users.los": (RURAL, [True, None, None]),
    "users.azimuth_deg": (SCATTERING, [0, 10, 45]),
    "users.angular_spread_deg": (SCATTERING, [40, None, None]),
    "users.k_factor_db": (SCATTERING, [10, None, None]),
    "users.noise_dbm": ({}, [-47, None, None]),
    "users.min_rate": ({}, [0.1, 0.1, 4]),
    "users.min_throughput_mbps": ({"bandwidth_hz": 1e6}, [0.1, 0.1, 4]),
    "users.target_rate": ({}, [0.1, 0.1, 4]),
    "users.weight": ({}, [1, 1, 9]),
    "users.cluster": ({"users.cluster": [1, 2, 1]}, [1, 1, 2]),
    "users.power_mw": (PLAN, [200, 300, 500]),
    "users.bits": (PLAN, [12, 6, 0]),
    "users.pmi.i11": (PMIS, {"users.pmi": [{"i11": 1, "i2": 0}, *PMIS["users.pmi"][1:]]}),
    "users.pmi.i12": (
        PMIS | {"antennas": 8, "array.rows": 2, "feedback_bits": 24},
        {"users.pmi": [{"i11": 0, "i12": 1, "i2": 0}, *PMIS["users.pmi"][1:]]},
    ),
    "users.pmi.i2": (PMIS, {"users.pmi": [{"i11": 0, "i2": 1}, *PMIS["users.pmi"][1:]]}),
    "users.report": ({}, ["perfect", None, None]),
    "users.speed_kmh": ({}, [120, None, None]),
    "users.delay_spread_ns": ({}, [1000, None, None]),
    "users.report_period": ({}, [3, None, None]),
    "users.max_rank": (LINK, [1, None, None], [2, None, None]),
    "users.subband_cqi": (LINK, [False, None, None]),
    "users.offered_mbps": (FILES, [1, None, None]),
    "slots.share": (SLOTS, {"slots": slots(share=0.25)}),
    "slots.regularization": (SLOTS, {"slots": slots(regularization=3)}),
    "slots.users.id": (SLOTS, {"slots": slots(id="3")}),
    "slots.users.cluster": (SLOTS, {"slots": slots(cluster=2)}),
    "slots.users.power_mw": (SLOTS, {"slots": slots(power_mw=400)}),
    "slots.users.bits": (SLOTS, {"slots": slots(bits=0)}),
    # The endpoints' own options
    "seed": ({}, 1),
    "cluster_size": ({}, 1),
    "method": ({}, "equal"),
    "on_low_power": ({"power_dbm": 0}, "drop"),
    "decay": ({}, 0.8),
    "trials": ({}, 70),
    "target_rate": ({}, 0.5),
    "percentiles": ({}, [5]),
    "estimation_error": ({}, 0.2),
    "precision": ({"trials": 20_000}, 10, 1e-6),
    "max_cluster_size": ({}, 1),
    "max_user_bits": ({}, 2, 0),
    "objective": ({}, "sum_rate"),
    "minimize": ({}, "feedback_bits", "power_dbm"),
    "frame_slots": ({}, 4),
    "patterns": (SCATTERING, True),
    "slot": (SLOTS | {"slot": 0}, 1),
    "vary.field": ({}, "feedback_bits"),
    "vary.values": ({}, [31]),
    "schemes": ({}, ["oma"]),
    "drops": (NETWORK, 2),
    "policies": ({}, ["mu_mimo"]),
    "report": ({}, "perfect"),
    "subbands": ({}, 2),
    "budget_kbps": ({}, 1),
    "formats": ({}, ["etype2_1"]),
    "report_period": ({}, 3),
    "report_delay": ({}, 1),
    "slot_ms": ({}, 1),
    "slot_count": ({}, 45),
    "speed_kmh": ({}, 20),
    "carrier_ghz": ({}, 1),
    "delay_spread_ns": ({}, 1000),
    "overhead": ({"bandwidth_hz": 1e7}, 0.3),
    "rx_antennas": ({}, 4),
    "bler_target": ({}, 0.3),
    "link.model": ({}, "nr"),
    "link.subcarrier_khz": (LINK, 15),
    "link.prb_count": (LINK, 25),
    "link.subband_prbs": (LINK, 12),
    "link.data_elements": (LINK, 120),
    "link.table": (LINK, "qam64"),
    "link.max_rank": (LINK, 1),
    "link.max_layers": (LINK, 1),
    "link.subband_cqi": (LINK, False),
    "link.retransmissions": (LINK, 0),
    "link.ack_delay": (LINK, 9),
    "link.evm": (LINK, 0.2),
    "traffic.model": ({}, "ftp"),
    "traffic.offered_mbps": (FILES, 5),
    "traffic.file_bytes": (FILES, 1000),
}

# /grant takes no scenario. Its ACKs answer the blocks of the call before, and show in the `state`.
STATION = {"antennas": 8, "array.polarizations": 2, "power_dbm": 30, "users.weight": [1, 2, 4]}
STATION |= {"users.cqi": [15, 12, 5], "users.pmi": [{"i11": index, "i2": 0} for index in (0, 4, 0)]}


def precoders(real, imag):
    return {"users.pmi": None, "users.precoder": [{"real": [1] * 7 + [real], "imag": [0] * 7 + [imag]}] * 3}


GRANT_PROBES = {
    "antennas": ({}, 16),
    "array.polarizations": (precoders(1, 0), 1),
    "array.rows": ({}, 2),
    "power_dbm": ({}, 33),
    "users.id": ({}, ["3", "2", "1"]),
    "users.weight": ({}, [1, 0, 4]),
    "users.cqi": ({}, [15, 7, 5]),
    "users.pmi.i11": ({}, {"users.pmi": [{"i11": 9, "i2": 0}] * 3}),
    "users.pmi.i12": ({"array.rows": 2}, {"users.pmi": [{"i11": index, "i12": 1, "i2": 0} for index in (0, 4, 0)]}),
    "users.pmi.i2": ({}, {"users.pmi": [{"i11": index, "i2": 1} for index in (0, 4, 0)]}),
    "users.precoder.real": (precoders(1, 0), precoders(2, 0)),
    "users.precoder.imag": (precoders(1, 0), precoders(1, 1)),
    "users.ack": ({}, [False, False, False]),
    "users.snr_db": ({}, [40, None, None]),
    "max_cluster_size": ({"cluster_count": 1, "sic_residual": 0, "users.weight": [1, 0, 3]}, 1),
    "cluster_count": ({}, 1),
    "rx_antennas": ({}, 1),
    "snr_gap_db": ({}, 6),
    "sic_residual": ({"cluster_count": 1, "sic_residual": 0, "users.weight": [1, 0, 3]}, 0.5),
    "bler_target": ({}, 0.3),
    "max_rate": ({}, 1),
    "state": ({}, "damaged"),
}

# /grant/nr has /grant's fields but for `ack`. The users' first blocks fail.
NACK = {"harq": 0, "result": "nack"}
NR_STATION = STATION | {"users.acks": [[NACK]] * 3}
PAIRING = {"cluster_count": 1, "sic_residual": 0, "users.weight": [1, 0, 3], "users.snr_db": [40, None, None]}
RANK_2 = {"users.ri": [2, 1, 1]}
NR_GRANT_PROBES = {field: probe for field, probe in GRANT_PROBES.items() if field != "users.ack"} | {
    "max_cluster_size": (PAIRING, 1),
    "sic_residual": (PAIRING, 0.5),
    "users.can_cancel": (PAIRING, [False] * 3),
    "users.pmi.i13": (RANK_2, {"users.pmi": [{"i11": 0, "i13": 1, "i2": 0}, *STATION["users.pmi"][1:]]}),
    "users.ri": ({}, RANK_2),
    "users.subband_cqi": ({}, [None, [12, 11, 11, 13, 14, 12, 12], None]),
    "users.buffer_bytes": ({}, [100] * 3),
    "users.acks.harq": ({}, {"users.acks": [[NACK | {"harq": 1}]] * 3}),
    "users.acks.result": ({}, {"users.acks": [[NACK | {"result": "dtx"}]] * 3}),
    "users.rx_antennas": ({}, [1] * 3),
    "users.bler_target": ({}, [0.3] * 3),
    "bandwidth_hz": ({}, 10e6),
    "link.subcarrier_khz": ({}, 15),
    "link.prb_count": ({}, 24),
    "link.subband_prbs": ({}, 4),
    "link.data_elements": ({}, 144),
    "link.table": ({}, "qam64"),
    "link.max_rank": (RANK_2, 1),
    "link.max_layers": ({}, 1),
    "link.subband_cqi": ({"users.subband_cqi": [[9] * 7] * 3}, False),
    "link.retransmissions": ({}, 0),
    "link.evm": (PAIRING, 0.3),
}
