"""A textbook scheduler on the NR link, run beside ours: python examples/own_scheduler.py

It is proportionally fair, adds users to each subband greedily under zero-forcing, and has one outer loop for each user.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

import noma_engine as noma


def zero_forcing(reports):
    """For reports [..., user, antenna]: unit beams of that shape, and the share of its gain that each user keeps."""
    gram = reports @ reports.conj().mT + 1e-6 * np.eye(reports.shape[-2])
    beams = np.linalg.solve(gram, reports)
    length = np.linalg.norm(beams, axis=-1)
    return beams / length[..., None], np.abs(np.vecdot(reports, beams) / length) ** 2


@dataclass
class Textbook:
    """One layer for each user, and equal powers. Zero-forcing trusts the reports, so it needs a limit on the beams."""

    most_beams: int = 3
    step_db: float = 0.5  # of the outer loop, after a NACK

    def __call__(self, station, uplink, memory):
        link, (users, _, subbands, _) = station.link, uplink.precoder.shape
        memory = memory or SimpleNamespace(margin_db=np.zeros(users), blocks={}, failed=[])
        dropped = self.take_results(station, uplink, memory)

        # The SINR, over the gap, that each user would have alone on each subband
        alone = (2 ** link.cqi_efficiency[uplink.cqi] - 1) * (uplink.rank * 10 ** (memory.margin_db / 10))[:, None]
        on, sent = np.zeros((users, subbands), bool), {}
        for user, process in memory.failed[:]:  # retransmissions go first, on the subbands that they had
            wanted = memory.blocks[user, process].subbands
            if user not in sent and on[:, wanted].sum(0).max() < self.most_beams:
                on[user], sent[user] = wanted, process
                memory.failed.remove((user, process))
        free = [next((n for n in range(16) if (user, n) not in memory.blocks), None) for user in range(users)]
        waiting = [u for u in range(users) if u not in sent and free[u] is not None and uplink.buffer_bytes[u] > 0]

        precoder, carried = np.zeros_like(uplink.precoder), np.zeros(users)
        for s, prbs in enumerate(link.subband_sizes):
            hungry = [user for user in waiting if carried[user] * link.data_elements < 8 * uplink.buffer_bytes[user]]
            chosen = self.choose(uplink.precoder[:, 0, s], alone[:, s], uplink.weight, [*on[:, s].nonzero()[0]], hungry)
            if chosen:
                precoder[chosen, 0, s], kept = zero_forcing(uplink.precoder[chosen, 0, s])
                carried[chosen] += prbs * np.log2(1 + alone[chosen, s] * kept / len(chosen))
                on[chosen, s] = True

        layers, new_data = on.any(1).astype(int), np.zeros(users, bool)
        mcs, bits, harq, rv = np.zeros((4, users), int)
        for user in np.flatnonzero(layers).tolist():
            harq[user], new_data[user], prbs = (
                sent.get(user, free[user]),
                user not in sent,
                on[user] @ link.subband_sizes,
            )
            if new_data[user]:
                best = np.flatnonzero(link.mcs_efficiency <= carried[user] / prbs).max(initial=0)
                size = link.block_bits(best, prbs)
                memory.blocks[user, free[user]] = SimpleNamespace(subbands=on[user], mcs=best, bits=size, sent=0)
            block = memory.blocks[user, harq[user]]
            mcs[user], bits[user], rv[user] = block.mcs, block.bits, (0, 2, 3, 1)[block.sent % 4]
            block.sent += 1
        power_mw = on / np.maximum(on.sum(0), 1) * station.power_mw * link.subband_sizes / link.prb_count
        return noma.Blocks(layers, power_mw, precoder, mcs, bits, harq, new_data, rv, -1, dropped), memory

    def take_results(self, station, uplink, memory):
        """Move the margins by the results of first transmissions. Returns the blocks that are given up."""
        dropped, target = np.zeros(uplink.ack.shape, bool), station.bler_target
        for user, process in np.argwhere(uplink.ack >= 0).tolist():
            block, arrived = memory.blocks[user, process], uplink.ack[user, process] == 1
            if block.sent == 1:
                step_db = self.step_db * (target / (1 - target) if arrived else -1)
                memory.margin_db[user] = np.clip(memory.margin_db[user] + step_db, -20, 10)
            if arrived or block.sent > station.link.retransmissions:
                dropped[user, process] = not arrived
                del memory.blocks[user, process]
            else:
                memory.failed.append((user, process))
        return dropped

    def choose(self, reports, alone, weight, chosen, candidates):
        """Add users while the weighted sum rate of one subband rises."""

        def worth(groups):
            kept = zero_forcing(reports[groups])[1]
            return (weight[groups] * np.log2(1 + alone[groups] * kept / groups.shape[1])).sum(1)

        best = worth(np.array([chosen]))[0] if chosen else 0
        while len(chosen) < self.most_beams and (others := [user for user in candidates if user not in chosen]):
            found = worth(np.array([[*chosen, user] for user in others]))
            if found.max() <= best:
                break
            best, chosen = found.max(), [*chosen, others[found.argmax()]]
        return chosen


if __name__ == "__main__":
    snr_db, azimuth_deg = np.random.default_rng(0).uniform([0, -60], [25, 60], (12, 2)).T
    fading = {"array": noma.Array(polarizations=2), "channel": noma.Scattering(azimuth_deg)}
    cell = noma.Cell(8, power_mw=1, feedback_bits=0, cnr=10 ** (snr_db / 10), sic_residual=0.01, **fading)
    loop = noma.Loop(report="type2_l4_psk8", link=noma.NrLink(prb_count=51, max_rank=1), slot_count=600)

    ran = noma.run(cell, loop, ["single_user", "mu_mimo"], schedulers={"textbook": Textbook()})
    for name, got in ran.policies.items():
        print(f"{name:12} geometric mean {got.geometric_mean:.3f} bit/s/Hz, block error rate {got.mean_bler:.2f}")
