"""Handsets and a MAC around /grant/nr, written plainly from the standard. Of the engine they use `block_error_rate`.

Channels are in units of the user's noise at full power. Subbands are of equal size, and have equally many points.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.optimize import brentq

from noma_engine import block_error_rate

from .textbook_chain import grid
from .textbook_loop import CQI, RATES

_QAM64 = {2: [120, 157, 193, 251, 308, 379, 449, 526, 602, 679], 4: [340, 378, 434, 490, 553, 616, 658]}
_QAM64 |= {6: [438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948]}
MCS = {  # (modulation order, code rate) of each index
    name: [(order, Fraction(rate) / 1024) for order, rates in table.items() for rate in rates]
    for name, table in {"qam256": RATES, "qam64": _QAM64}.items()
}
ONLY_MODULATION = {"qam256": {2: 28, 4: 29, 6: 30, 8: 31}, "qam64": {2: 29, 4: 30, 6: 31}}
_SIZES = """24 32 40 48 56 64 72 80 88 96 104 112 120 128 136 144 152 160 168 176 184 192 208 224 240 256 272 288 304
320 336 352 368 384 408 432 456 480 504 528 552 576 608 640 672 704 736 768 808 848 888 928 984 1032 1064 1128 1160 1192
1224 1256 1288 1320 1352 1416 1480 1544 1608 1672 1736 1800 1864 1928 2024 2088 2152 2216 2280 2408 2472 2536 2600 2664
2728 2792 2856 2976 3104 3240 3368 3496 3624 3752 3824"""
_GAP = 10**0.2  # by which these handsets average their SINRs


@cache
def block_size(elements, order, rate):
    """TS 38.214 section 5.1.3.2, in exact fractions, for so many resource elements on all layers."""
    info = elements * order * rate
    if info <= 3824:
        step = 2 ** max(3, math.floor(math.log2(info)) - 6)
        return min(size for size in map(int, _SIZES.split()) if size >= max(24, step * (info // step)))
    step = 2 ** (math.floor(math.log2(info - 24)) - 5)
    info = max(3840, step * math.floor((info - 24) / step + Fraction(1, 2)))
    parts = math.ceil((info + 24) / 3816) if rate <= 0.25 else math.ceil((info + 24) / 8424) if info > 8424 else 1
    return 8 * parts * math.ceil((info + 24) / (8 * parts)) - 24


@cache
def codebook(ports, rank):
    """Type I of rank 1 or 2 on a line of cross-polarised ports: each (i11, i13), and [those, i2, port, layer]."""
    v = grid(ports // 2, 1)[:, 0]
    beams = list(itertools.product(range(len(v)), range(min(ports // 2, 4) if rank == 2 else 1)))
    words = []
    for (i11, i13), i2 in itertools.product(beams, range(4 // rank)):
        first, second = v[i11], v[(i11 + 4 * i13) % len(v)]
        words.append(np.array([[*first, *(1j**i2 * first)], [*second, *(-(1j**i2) * second)]][:rank]).T)
    return beams, np.reshape(words, (len(beams), -1, ports, rank)) / np.sqrt(ports)


def capacity(sinr):
    return np.minimum(np.log2(1 + sinr / _GAP), 8)


@cache
def cqi_thresholds():
    """The capacity at which one block in ten fails, from CQI 1. CQI 2 is MCS 1, and so on in steps of two."""
    sinr = [brentq(lambda x, n=n: block_error_rate([[x]], n, 8000) - 0.1, 1e-3, 1e4) for n in range(1, 28, 2)]
    return capacity(np.array([sinr[0] * 0.38, *sinr]))


def report(h, subbands, evm):
    """The best of all codewords of ranks 1 and 2, for h[point, rx, port]."""
    found = []
    for rank in (1, 2):
        beams, words = codebook(h.shape[2], rank)
        e = h @ words[:, :, None]  # [beam, i2, point, rx, layer]
        gram = e.conj().mT @ e / rank
        own = np.diagonal(gram, axis1=-2, axis2=-1).real
        sinr = own - (abs(gram[..., 0, 1:]) ** 2 / (1 + own[..., ::-1]) if rank == 2 else 0)
        carried = capacity(sinr / (1 + evm**2 * sinr)).reshape(*words.shape[:2], subbands, -1).mean(3)
        beam = carried.max(1).sum(1).argmax()
        best = carried[beam].max(0)
        cqi = int(cqi_thresholds().searchsorted(best.mean()))
        offsets = np.clip(cqi_thresholds().searchsorted(best) - cqi, -1, 2)
        pmi = {"i11": beams[beam][0], "i13": beams[beam][1], "i2": carried[beam].argmax(0).tolist()}
        worth = rank * np.interp(best.mean(), [0, *cqi_thresholds()], [0, *CQI])
        found.append((worth, {"ri": rank, "pmi": pmi, "cqi": cqi, "subband_cqi": (cqi + offsets).tolist()}))
    return max(found, key=lambda candidate: candidate[0])[1]


def streams(blocks, subbands, ports, subband_mw):
    """Every layer's beam at its share of the power, as [subband, port, stream], and the user of each stream."""
    owners = np.array([block["user"] for block in blocks for _ in range(block["layers"])])
    w = np.zeros((subbands, ports, owners.size), complex)
    for block in blocks:
        amplitude = np.sqrt(np.array(block["power_mw"]) / subband_mw / block["layers"])[:, None, None]
        beams = np.array(block["precoder"]["real"]) + 1j * np.array(block["precoder"]["imag"])
        w[np.ix_(block["subbands"], range(ports), owners == block["user"])] = amplitude * beams
    return w, owners


def mmse(b, wanted, left, evm):
    """The SINRs of the `wanted` streams of b[point, rx, stream] where they are sent. So much is `left` of each."""
    total = np.eye(b.shape[1]) + (b * (left + evm**2)) @ b.conj().mT
    share = (b[..., wanted].conj() * np.linalg.solve(total, b[..., wanted])).sum(1).real
    return (share / (1 - share))[share > 0]


def error_rate(heard, first):
    """After these transmissions of a block. One that is shorter than the first is filled up with silence."""
    sinr, width = np.concatenate(heard), first["points"]
    return block_error_rate(np.append(sinr, np.zeros(-sinr.size % width)).reshape(-1, width), *first["coding"])


def throughputs_mbps(grant, station, h, slot_count, period=10, delay=8, ack_delay=4, evm=0.035):
    """Each user's, for h[time, point, user, rx, port] and slots of 0.5 ms. `grant` maps a body to its answer."""
    _, points, users, _, ports = h.shape
    subbands, snr = station["link"]["prb_count"] // station["link"]["subband_prbs"], (abs(h) ** 2).mean((0, 1, 3, 4))
    film, rng = np.concatenate([h, h[-2:0:-1]]).swapaxes(1, 2), np.random.default_rng(0)  # forth and back
    average = np.minimum(np.log2(1 + snr), 7.4) / users * 132 * station["link"]["prb_count"]
    reports, held, state = [None] * users, {}, None
    results, bits = defaultdict(list), np.zeros((slot_count, users))
    for slot in range(slot_count):
        average += (bits[slot - ack_delay] - average) / min(100 + slot, 1000)
        body = []
        for k in range(users):
            if not slot or slot % period == k % period:
                reports[k] = report(film[(slot - delay) % len(film), k], subbands, evm)
            own = {"weight": 1 / average[k], "snr_db": 10 * math.log10(snr[k]), "acks": results[slot - ack_delay, k]}
            body.append(reports[k] | own | {"id": k})
        answer = grant(station | {"users": body, "state": state})
        assert all(warning["code"] == "low_cqi" for warning in answer["warnings"])

        state, sent = answer["state"], {block["user"]: block for block in answer["blocks"]}
        w, owners = streams(answer["blocks"], subbands, ports, 10 ** (station["power_dbm"] / 10) / subbands)
        for user, block in sent.items():
            if block["new_data"]:
                size = len(block["subbands"]) * block["layers"] * points // subbands
                coding = block["mcs"], block["tbs_bits"]
                held[user, block["harq"]] = {"coding": coding, "points": size, "luck": rng.random(), "heard": []}
        for user, block in sent.items():
            b, left = film[slot % len(film), int(user)] @ w.repeat(points // subbands, 0), np.ones(owners.size)
            far = block["cancels"]
            if far and rng.random() >= error_rate([mmse(b, owners == far, left, evm)], held[far, sent[far]["harq"]]):
                left[owners == far] = station["sic_residual"]
            own = held[user, block["harq"]]
            own["heard"].append(mmse(b, owners == user, left, evm))
            arrived = own["luck"] >= error_rate(own["heard"], own)
            results[slot, int(user)].append({"harq": block["harq"], "result": "ack" if arrived else "nack"})
            bits[slot, int(user)] = arrived * block["tbs_bits"]
    return bits[slot_count // 3 :].mean(0) / 500
