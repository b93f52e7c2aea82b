"""Our beams through Sionna's channel and receiver: `python -m benchmarks.sionna_check`. Needs `sionna-no-rt`.

Sionna draws an urban macro cell. The service schedules it, and gives each slot's beams. Sionna sends those over its
channel, and its equaliser gives each signal's SINR. The rates that follow should be those of the schedule.

First, the layouts: each of Sionna's arrays, with four drops and two sites, should give the SINRs of its OFDM channel,
and the closed loop should get that channel with its ports in NR's order, as the panel's positions give it.
"""

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import (
    ApplyOFDMChannel,
    cir_to_ofdm_channel,
    gen_single_sector_topology,
    subcarrier_frequencies,
)
from sionna.phy.channel.tr38901 import PanelArray, UMa
from sionna.phy.mimo import lmmse_equalizer

from noma_planner.client import Client
from noma_planner.operations import OPERATIONS
from noma_planner.settings import ServiceLimits

from .common.servers import serve
from .measure import report

USERS, CARRIERS, NOISE_DBM, MAX_RATE = 12, 20, -94, 7.4
AXES = "sample,user,rx,site,antenna,time,frequency"  # the first axis holds new rays for one drop


def channel():
    """[draw, user, rx antenna, tx, tx antenna, symbol, subcarrier], for one drop of users."""
    config.seed = 1
    panel, handset = PanelArray(1, 4, "dual", "cross", "38.901", 3.5e9), PanelArray(1, 1, "single", "V", "omni", 3.5e9)
    model = UMa(3.5e9, "low", handset, panel, "downlink")
    model.set_topology(*gen_single_sector_topology(1, USERS, "uma"))
    return torch.cat([cir_to_ofdm_channel(subcarrier_frequencies(CARRIERS, 1e6), *model(1, 1.0)) for _ in range(25)])


def layout_errors(client, cell):
    """The largest errors in a user's SINR, in dB, and in its trace. No two axes have the same length."""
    config.seed = 2
    panel, handset = PanelArray(2, 4, "dual", "cross", "38.901", 3.5e9), PanelArray(1, 3, "single", "V", "omni", 3.5e9)
    cell = cell | {"antennas": 16, "array": {"polarizations": 2, "rows": 2}}
    _, across, up = panel.ant_pos.numpy().T
    ports = np.lexsort((-up, across, np.isin(range(16), panel.ant_ind_pol2)))  # polarisation, column, row
    model = UMa(3.5e9, "low", handset, panel, "downlink")
    users, site, user_angles, site_angles, *rest = gen_single_sector_topology(
        4, 5, "uma", min_ut_velocity=1, max_ut_velocity=3
    )
    sites = torch.cat([site, site + torch.tensor([-200.0, 0, 0])], 1)
    model.set_topology(users, sites, user_angles, torch.cat([site_angles] * 2, 1), *rest)
    a, tau = model(6, 2000.0)
    carriers = subcarrier_frequencies(7, 1e6)
    h = cir_to_ofdm_channel(carriers, a, tau)
    at_carrier = h[..., carriers == 0]  # which is what the sum of the paths should be
    for layout, given, truth in (("sionna_ofdm", h, h), ("sionna_cir", a, at_carrier)):
        heard_mw = 10 ** (cell["power_dbm"] / 10) * truth[3].abs().square().mean((1, 3, 4, 5)).numpy()  # [user, site]
        sinr_db = 10 * np.log10(heard_mw[:, 1] / (heard_mw[:, 0] + 10 ** (NOISE_DBM / 10)))
        fields = {"layout": layout, "select": {"drop": 3, "site": 1}, "feedback_bits": 64, "csi": "nr_type1"}
        answer = client.simulate(cell, channels=given.numpy(), **fields)
        read = OPERATIONS["/simulate"].admit(answer.scenario.model_dump(exclude_unset=True), ServiceLimits())
        trace = np.einsum("uratf->tfura", truth[3, :, :, 1].numpy())[..., ports]
        trace_error = np.linalg.norm(read.channel.trace - trace) / np.linalg.norm(trace)
        yield layout, np.abs(sinr_db - [user.snr_db for user in answer.users]).max(), trace_error, answer.warnings


def received(h, precoded, users):
    """Each user's signal as everyone receives it, over the noise: [sample, receiver, signal]."""
    w = np.array(precoded.beams.real) + 1j * np.array(precoded.beams.imag)  # [sample, antenna, cluster]
    w = torch.from_numpy(w).reshape(len(h), 1, 1, CARRIERS, *w.shape[1:]).permute(5, 0, 1, 4, 2, 3)
    send, noise_mw = ApplyOFDMChannel(precision="double"), 10 ** (NOISE_DBM / 10)
    signals = [send(w[user.cluster - 1] * (user.power_mw / noise_mw) ** 0.5, h.to(w.dtype)) for user in users]
    return torch.stack(signals, -1)[:, :, 0, 0].transpose(1, 2).flatten(0, 1)


def link_rate(signals, wanted):
    """The mean rate of one of the signals [sample, signal] at a single antenna."""
    h = signals[:, None]
    _, noise = lmmse_equalizer(h[..., 0], h, torch.ones_like(h[..., :1]), precision="double")
    return torch.log2(1 + 1 / noise[:, wanted]).clamp(max=MAX_RATE).mean().item()


def decodable_rates(signals, users):
    """A receiver takes the signals of its cluster off from the weakest user's on, and must decode each of them."""
    for k, owner in enumerate(users):
        mates = [n for n, user in enumerate(users) if user.cluster == owner.cluster]
        left = [n for n in range(len(users)) if n <= k or n not in mates]
        yield min(link_rate(signals[:, int(users[n].id) - 1, left], k) for n in mates if n <= k)


if __name__ == "__main__":
    h = channel()
    cell = {"antennas": 8, "array": {"polarizations": 2}, "power_dbm": 46, "noise_dbm": NOISE_DBM, "max_rate": MAX_RATE}
    with serve(workers=1) as server, Client(server.url) as client:
        for layout, error_db, trace_error, warnings in layout_errors(client, cell):
            note = " ".join(warning.code for warning in warnings)
            report(f"largest difference in a user's SINR, 0.001 dB, {layout}", 1e3 * error_db, at_most=1, note=note)
            report(f"difference in the closed loop's trace, ppm, {layout}", 1e6 * trace_error, at_most=10)
        for csi in ("nr_type1", "nr"):
            answer = client.schedule(cell, feedback_bits=64, csi=csi, channels=h.numpy(), axes=AXES)
            theirs, pairs = np.zeros(USERS), 0
            for number, slot in enumerate(answer.slots):
                signals = received(h, client.precode(answer.scenario, slot=number), slot.users)
                for user, rate in zip(slot.users, decodable_rates(signals, slot.users), strict=True):
                    theirs[int(user.id) - 1] += slot.share * rate
                pairs += len(slot.users) - slot.users[-1].cluster
            error = np.abs(theirs / [user.decodable_rate for user in answer.users] - 1).max()
            note = f"{len(answer.slots)} slots, {pairs} pairs"
            report(f"largest difference in a user's rate, ppm, {csi}", 1e6 * error, at_most=1000, note=note)
