"""The closed loop around /grant, written plainly from its definition and sharing no code with the engine.

Channels are in units of the user's noise at full power, and powers are shares of it.
"""

import numpy as np

from .textbook_chain import grid

RATES = {2: [120, 193, 308, 449, 602], 4: [378, 434, 490, 553, 616, 658]}
RATES |= {6: [466, 517, 567, 616, 666, 719, 772, 822, 873], 8: [682.5, 711, 754, 797, 841, 885, 916.5, 948]}
_CQI = {2: [78, 193, 449], 4: [378, 490, 616], 6: [466, 567, 666, 772, 873], 8: [711, 797, 885, 948]}
MCS, CQI = ([order * rate / 1024 for order, rates in table.items() for rate in rates] for table in (RATES, _CQI))


def capacity(sinr, gap):
    return np.log2(1 + np.asarray(sinr) / gap).mean()


def report(h, subbands, gap):
    """The Type I PMI and the CQI for h[point, rx, antenna] of a line array, by trying every codeword."""
    v = grid(h.shape[2] // 2, 1)[:, 0]
    words = np.stack([np.hstack([v, 1j**n * v]) for n in range(4)], 1) / np.sqrt(h.shape[2])
    heard = (np.abs(np.einsum("pra,lna->lnpr", h, words)) ** 2).sum(3).reshape(len(v), 4, subbands, -1)
    i11 = int(heard.sum(3).max(1).sum(1).argmax())
    i2 = heard[i11].sum(2).argmax(0)
    efficiency = capacity(heard[i11, i2, range(subbands)], gap)
    return {"pmi": {"i11": i11, "i2": i2.tolist()}, "cqi": sum(bool(efficiency >= needed) for needed in CQI)}


def beam_sinr(h, beams, powers, own):
    """The MMSE receiver's SINR at each point, for h[point, rx, antenna] and beams[subband, antenna, cluster]."""
    b = h @ np.repeat(beams, len(h) // len(beams), axis=0) * np.sqrt(powers)
    wanted, others = b[..., [own]], np.delete(b, own, axis=2)
    return (wanted.conj().mT @ np.linalg.solve(np.eye(b.shape[1]) + others @ others.conj().mT, wanted)).real.ravel()


def arrivals(h, beams, users, gap, residual):
    """For h[user, point, rx, antenna], and users with a cluster, order, power and mcs: True, False, or None."""
    powers = [sum(user["power"] for user in users if user["cluster"] == n + 1) for n in range(beams.shape[2])]
    acks = [None] * len(users)
    for k, user in enumerate(users):
        if user["cluster"]:
            g, a = beam_sinr(h[k], beams, powers, user["cluster"] - 1), user["power"] / powers[user["cluster"] - 1]
            cancelled = [o for o in users if o["cluster"] == user["cluster"] and o["order"] > user["order"]]
            cancels = all(capacity(g * (1 - a) / (1 + g * a), gap) >= MCS[other["mcs"]] for other in cancelled)
            left = (1 - a) * (residual if cancelled else 1)
            acks[k] = bool(cancels and capacity(g * a / (1 + g * left), gap) >= MCS[user["mcs"]])
    return acks


def rates(grant, station, h, slot_count, subbands=4, period=10, delay=4):
    """Each user's rate, for h[time, point, user, rx, antenna]. `grant` maps a body of /grant to its answer."""
    gap, snr = 10 ** (station["snr_gap_db"] / 10), (np.abs(h) ** 2).mean((0, 1, 3, 4))
    film = np.concatenate([h, h[-2:0:-1]]).swapaxes(1, 2)  # forth and back
    average = np.minimum(np.log2(1 + snr), MCS[-1]) / snr.size
    acks, state, got = [None] * snr.size, None, []
    for slot in range(slot_count):
        average = np.maximum(average + ((got[-1] if got else 0) - average) / min(100 + slot, 1000), 0.001)
        if slot % period == 0:
            reports = [report(own, subbands, gap) for own in film[(slot - delay) % len(film)]]
        users = [
            own | {"weight": 1 / mean, "ack": ack, "snr_db": 10 * np.log10(level)}
            for own, mean, ack, level in zip(reports, average, acks, snr.tolist(), strict=True)
        ]
        answer = grant(station | {"rx_antennas": h.shape[3], "users": users, "state": state})
        assert all(warning["code"] == "low_cqi" for warning in answer["warnings"])
        sent = [user | {"power": user["power_mw"] / 10 ** (station["power_dbm"] / 10)} for user in answer["users"]]
        beams, state = np.array(answer["beams"]["real"]) + 1j * np.array(answer["beams"]["imag"]), answer["state"]
        acks = arrivals(film[slot % len(film)], beams, sent, gap, station["sic_residual"])
        got.append([MCS[user["mcs"]] if ack else 0 for user, ack in zip(sent, acks, strict=True)])
    return np.mean(got[slot_count // 3 :], axis=0)
