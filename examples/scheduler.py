"""A small MAC that asks /grant/nr what to send in each slot. It has its own queues, channels and handsets.

python examples/scheduler.py [URL] [SLOTS]
"""

import sys
from collections import defaultdict
from itertools import product

import numpy as np

import noma_engine as noma
from noma_planner.client import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
slots = int(sys.argv[2]) if len(sys.argv) > 2 else 1000

USERS, SUBBANDS, SUBBAND_MW, PACKET_BYTES, ACK_DELAY, GAP, RESIDUAL = 8, 6, 10_000 / 6, 1500, 4, 10**0.2, 0.01
station = {"antennas": 4, "array": {"polarizations": 2}, "power_dbm": 40, "link": {"prb_count": 48, "evm": 0}}
rng, snr_db = np.random.default_rng(0), np.linspace(0, 30, USERS)

# The Type I codebook of four ports, by rank: the indices (i11, i12, i13, i2) and the precoders [word, port, layer]
PMIS = {1: list(product(range(8), [0], [0], range(4))), 2: list(product(range(8), [0], range(2), range(2)))}
WORDS = {rank: noma.type1_precoder(pmis, 4, rank=rank) / np.sqrt(rank) for rank, pmis in PMIS.items()}


def fade():
    """Rayleigh channels [user, subband, receive antenna, port], over the noise at full power."""
    return 10 ** (snr_db[:, None, None, None] / 20) * (rng.normal(size=(USERS, SUBBANDS, 2, 4, 2)) @ [1, 1j]) / 2**0.5


def mmse(heard):
    """The SINR of each stream at an MMSE receiver, for the streams as they arrive: [..., receive antenna, stream]."""
    errors = np.linalg.inv(np.eye(heard.shape[-1]) + heard.conj().mT @ heard)
    return np.maximum(1 / errors.diagonal(0, -2, -1).real - 1, 0)


def report(h):
    """The rank and the precoder that carry the most, and the CQIs that go with them."""
    carried = {rank: np.log2(1 + mmse(h @ words[:, None]) / GAP) for rank, words in WORDS.items()}
    rank = max(carried, key=lambda rank: carried[rank].sum((1, 2)).max())
    word = carried[rank].sum((1, 2)).argmax()
    own = carried[rank][word]  # [subband, layer]
    cqi, *subband_cqi = noma.CQI_EFFICIENCY[1:].searchsorted([own.mean(), *own.mean(1)])
    pmi = dict(zip(("i11", "i12", "i13", "i2"), PMIS[rank][word], strict=True))
    return {"ri": rank, "pmi": pmi, "cqi": cqi, "subband_cqi": subband_cqi}


def sinrs(h, wanted, blocks, cancelled=None):
    """Those of a block's layers and subbands, through a user's channel."""
    streams = []
    for block in sorted(blocks, key=lambda block: block is not wanted):  # the wanted one first
        share = np.array(block.power_mw) / SUBBAND_MW / block.layers * (RESIDUAL if block is cancelled else 1)
        streams.append(np.zeros((SUBBANDS, 4, block.layers), complex))
        beams = np.array(block.precoder.real) + 1j * np.array(block.precoder.imag)
        streams[-1][block.subbands] = np.sqrt(share)[:, None, None] * beams
    return mmse(h @ np.concatenate(streams, axis=2))[wanted.subbands, : wanted.layers].ravel()


def decodes(block, heard):
    """Whether a block is decoded from the SINRs of its transmissions so far. Silence fills up a shorter one."""
    first = under_way[block.user, block.harq]
    width = len(first["block"].subbands) * block.layers
    rows = np.append(heard, np.zeros(-len(heard) % width)).reshape(-1, width)
    return first["luck"] >= noma.block_error_rate(rows, first["block"].mcs, block.tbs_bits)


def receive(h, block, blocks):
    """The handset's answer. One that shares a beam cancels the other block, if it can decode that."""
    far = next((other for other in blocks if other.user == block.cancels), None)
    cancelled = far if far and decodes(far, sinrs(h, far, blocks)) else None
    soft_buffer = under_way[block.user, block.harq]["heard"]
    soft_buffer.extend(sinrs(h, block, blocks, cancelled))
    return "ack" if decodes(block, soft_buffer) else "nack"


h, state, under_way, results = fade(), None, {}, defaultdict(list)
queue, average, delivered, offered, first_results = np.zeros(USERS, int), np.ones(USERS), np.zeros(USERS), 0, []
with Client(url) as client:
    for slot in range(slots):
        arrived = PACKET_BYTES * rng.poisson(0.2, USERS)
        queue, offered = queue + arrived, offered + arrived.sum()
        if slot % 10 == 0:
            reports = [report(own) for own in h]
        h = 0.999 * h + np.sqrt(1 - 0.999**2) * fade()  # so the reports age

        users = [
            {"id": k, "weight": 1 / average[k], "buffer_bytes": queue[k], "acks": results.pop((slot, k), [])}
            | reports[k]
            for k in range(USERS)
        ]
        answer = client.grant_nr(station, users=users, state=state)
        state = answer.state

        for lost in answer.dropped:  # its bytes go back to the queue
            queue[int(lost.user)] += under_way.pop((lost.user, lost.harq))["bytes"]
        for block in answer.blocks:
            if block.new_data:
                size = min(block.tbs_bits // 8, queue[int(block.user)])
                queue[int(block.user)] -= size
                under_way[block.user, block.harq] = {"block": block, "bytes": size, "heard": [], "luck": rng.random()}

        got = np.zeros(USERS)
        for block in answer.blocks:
            k = int(block.user)
            result = receive(h[k], block, answer.blocks)
            results[slot + ACK_DELAY, k].append({"harq": block.harq, "result": result})
            got[k] = under_way[block.user, block.harq]["bytes"] * (result == "ack")
            first_results += [result] * block.new_data
        delivered += got
        average += (got - average) / 100  # proportional fairness

mbps = 8 / (slots * 500)  # for a byte, in slots of 0.5 ms
print(f"served {np.count_nonzero(delivered)} of {USERS} users in {slots} slots")
print(f"delivered {delivered.sum() * mbps:.1f} of {offered * mbps:.1f} Mbit/s")
print(f"block error rate {first_results.count('nack') / len(first_results):.2f}")
