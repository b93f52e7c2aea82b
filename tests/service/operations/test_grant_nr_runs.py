"""Long runs of /grant/nr: every block could be sent, and plain handsets get what /run says."""

from collections import Counter, defaultdict
from functools import partial

import numpy as np
import pytest

import noma_engine as noma
from benchmarks.common.cases import codes, column
from tests.helpers import textbook_nr
from tests.helpers.grants import STATION, call, complex_of
from tests.helpers.textbook_nr import MCS, ONLY_MODULATION, block_size

from .test_run import on_trace, trace

LONGEST_WAIT = 256
LINK = {"prb_count": 51, "subband_prbs": 8, "data_elements": 132, "table": "qam256"}
LINK |= {"max_rank": 4, "max_layers": 12, "retransmissions": 3}
CELLS = {  # the changes to the station and to its link
    "8 ports": ({}, {}),
    "1 port": ({"antennas": 1, "array": None}, {"prb_count": 24, "table": "qam64"}),
    "2 ports": ({"antennas": 2, "cluster_count": 1}, {"subband_prbs": 4, "retransmissions": 1, "max_rank": 1}),
    "4 ports, one subband": ({"antennas": 4}, {"prb_count": 11, "subband_prbs": 11, "data_elements": 60}),
    "6 ports in a line": ({"antennas": 6, "array": None, "cluster_count": 2}, {"retransmissions": 0, "max_rank": 2}),
    "16 ports": ({"antennas": 16}, {"prb_count": 273, "subband_prbs": 32, "data_elements": 156, "max_layers": 5}),
    "32 ports": ({"antennas": 32, "array": {"polarizations": 2, "rows": 2}, "cluster_count": 1}, {"table": "qam64"}),
}


class Mac:
    """A MAC with queues, which holds each answer to the standard's rules. Its reports and results are random."""

    def __init__(self, station, link, seed):
        self.station, self.link, self.rng = STATION | station, LINK | link, np.random.default_rng(seed)
        count, size = self.link["prb_count"], self.link["subband_prbs"]
        self.prbs = np.diff([*range(0, count, size), count])
        self.users, self.blocks = {}, {}  # by id; and by (id, process), those under way
        self.results, self.seen, self.state, self.slot = defaultdict(list), Counter(), None, 0

    @property
    def drained(self):
        return not self.blocks and not any(user["buffer_bytes"] for user in self.users.values())

    def stir(self):
        """Users join, leave and report, and packets and files arrive."""
        rng, users = self.rng, self.users
        if len(users) < 3 or (len(users) < 7 and rng.random() < 0.03):
            own = {"can_cancel": bool(rng.random() < 0.8), "snr_db": 35}
            users[f"ue{self.slot}"] = own | {"buffer_bytes": 0}
        elif rng.random() < 0.02:
            del users[gone := rng.choice(list(users))]
            self.blocks = {key: block for key, block in self.blocks.items() if key[0] != gone}
            self.seen["leavers"] += 1
        for user in users.values():
            if rng.random() < 0.1:
                user |= self.report(int(rng.choice([0, 1, 3, 5, 7, 9, 12, 15, 15])))
            sizes = [0, 1, 40, 1500, 500 * self.link["prb_count"]]
            user["buffer_bytes"] += int(rng.choice(sizes, p=[0.93, 0.01, 0.02, 0.02, 0.02]))

    def report(self, cqi):
        rng, ports, subbands = self.rng, self.station["antennas"], self.prbs.size
        rank = min(int(rng.choice([1, 1, 1, 2, 3, 4])), ports, self.link["max_rank"])
        report = {"weight": 0.85**cqi, "ri": rank, "cqi": cqi}
        report |= {"subband_cqi": np.clip(cqi + rng.integers(-1, 3, subbands), 0, 15).tolist()}
        if self.station["array"] and rng.random() < 0.7:
            pmi = {"i11": int(rng.integers(min(ports - 1, 5))), "i2": rng.integers(2, size=subbands).tolist()}
            return report | {"pmi": pmi, "precoder": None}
        real, imag = rng.normal(size=(2, subbands, ports, rank)).tolist()
        return report | {"pmi": None, "precoder": {"real": real, "imag": imag}}

    def step(self, lost):
        """One slot. The share `lost` of its results never comes."""
        acks = defaultdict(list)
        for (user, harq), result in self.results.pop(self.slot, ()):
            if user in self.users:
                acks[user].append({"harq": harq, "result": result})
                self.blocks[user, harq]["result"] = result
                self.blocks[user, harq]["noticed"] += result == "nack"
                if result == "ack":
                    del self.blocks[user, harq]
        users = [user | {"id": name, "acks": acks[name]} for name, user in self.users.items()]
        answer = call("/grant/nr", self.station | {"link": self.link, "users": users, "state": self.state})
        assert set(codes(answer)) <= {"no_report", "low_cqi", "acks_missing"}

        self.take_back(answer)
        self.check_subbands(answer["blocks"])
        for block in answer["blocks"]:
            (self.check_new if block["new_data"] else self.check_resent)(block, key := (block["user"], block["harq"]))
            self.blocks[key] |= {"result": None, "slot": self.slot, "sent": self.blocks[key]["sent"] + 1}
            if self.rng.random() >= lost:
                delay = self.rng.integers(5, 60) if self.rng.random() < 0.1 else self.rng.integers(1, 5)
                result = str(self.rng.choice(["ack", "nack", "dtx"], p=[0.8, 0.14, 0.06]))
                self.results[self.slot + delay].append((key, result))
        self.state, self.slot = answer["state"], self.slot + 1

    def take_back(self, answer):
        """Just the blocks that failed for good, or whose result never came, are dropped."""
        spent = {
            key for key, own in self.blocks.items() if own["result"] and own["sent"] > self.link["retransmissions"]
        }
        late = {key for key, own in self.blocks.items() if not own["result"] and self.slot > own["slot"] + LONGEST_WAIT}
        assert sorted((own["user"], own["harq"]) for own in answer["dropped"]) == sorted(spent | late)
        assert ("acks_missing" in codes(answer)) == bool(late)
        for user, harq in spent | late:
            self.users[user]["buffer_bytes"] += self.blocks.pop((user, harq))["bytes"]
        self.seen.update(spent=len(spent), late=len(late))

    def check_subbands(self, blocks):
        by_user, ports = {block["user"]: block for block in blocks}, self.station["antennas"]
        power_mw, layers, beams = np.zeros((3, self.prbs.size))
        assert len(by_user) == len(blocks)
        for block in blocks:
            own, w = block["subbands"], complex_of(block["precoder"])
            assert own == sorted(set(own)) and block["prb_count"] == self.prbs[own].sum() and min(block["power_mw"]) > 0
            assert w.shape == (len(own), ports, block["layers"]) and abs(np.linalg.norm(w, axis=1) - 1).max() < 1e-6
            power_mw[own] += block["power_mw"]
            if block["cancels"]:
                far = by_user[block["cancels"]]
                assert (far["subbands"], far["precoder"], far["cancels"]) == (own, block["precoder"], None)
                assert self.users[block["user"]]["can_cancel"]
                self.seen["pairs"] += 1
            else:
                layers[own] += block["layers"]
                beams[own] += 1
        assert (power_mw <= 10_000 * self.prbs / self.prbs.sum() * (1 + 1e-9)).all()
        assert layers.max() <= min(self.link["max_layers"], ports)
        assert beams.max() <= self.station.get("cluster_count", ports)

    def check_new(self, block, key):
        user, (order, rate) = self.users[block["user"]], MCS[self.link["table"]][block["mcs"]]
        elements = self.link["data_elements"] * block["layers"]
        assert key not in self.blocks and 0 <= block["harq"] < 16 and block["rv"] == 0
        assert block["layers"] <= user["ri"] and (block["modulation_order"], block["code_rate"]) == (order, rate)
        assert block["tbs_bits"] == block_size(elements * block["prb_count"], order, rate) and user["buffer_bytes"]
        if fewer := block["prb_count"] - int(self.prbs[block["subbands"]].min()):
            assert block_size(elements * fewer, order, rate) < 8 * user["buffer_bytes"]
        self.blocks[key] = block | {"bytes": min(block["tbs_bits"] // 8, user["buffer_bytes"]), "sent": 0, "noticed": 0}
        user["buffer_bytes"] -= self.blocks[key]["bytes"]

    def check_resent(self, block, key):
        first = self.blocks[key]
        assert first["result"] and block["rv"] == (0, 2, 3, 1)[first["noticed"] % 4]
        assert all(block[field] == first[field] for field in ("tbs_bits", "layers", "modulation_order", "code_rate"))
        if block["prb_count"] == first["prb_count"]:
            assert block["mcs"] == first["mcs"]
        else:  # which tells no size, so the user must have noticed the block before
            assert block["mcs"] == ONLY_MODULATION[self.link["table"]][first["modulation_order"]] and first["noticed"]
            self.seen["resized"] += 1


@pytest.mark.parametrize(
    ("cell", "slots"), [("8 ports", 300), *(pytest.param(cell, 500, marks=pytest.mark.slow) for cell in CELLS)]
)
def test_every_block_could_be_sent_and_every_queue_drains(cell, slots):
    mac = Mac(*CELLS[cell], seed=slots)
    for _ in range(slots):
        mac.stir()
        mac.step(lost=0.02)
    for user in mac.users.values():
        user |= mac.report(cqi=11)
    while not mac.drained:
        assert mac.slot < 10 * slots
        mac.step(lost=0)
    link = mac.link
    expected = {"leavers", "late"} | ({"spent"} if link["retransmissions"] < 2 else set())
    expected |= {"resized"} if link["retransmissions"] and mac.prbs.size > 1 else set()
    expected |= {"pairs"} if min(mac.station["antennas"], link["max_rank"]) == 1 else set()
    assert expected <= set(+mac.seen), mac.seen


@pytest.mark.parametrize("table", MCS)
def test_the_plain_size_is_the_engines(table):
    link = noma.NrLink(table=table)
    for mcs, (order, rate) in enumerate(MCS[table]):
        for prbs, layers in [(1, 1), (3, 2), (8, 1), (27, 3), (51, 2), (273, 4)]:
            assert link.block_bits(mcs, prbs, layers) == block_size(132 * prbs * layers, order, rate)


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "ports"), [("mu_mimo", range(8)), ("noma", [0, 4])])
def test_plain_handsets_get_the_throughput_of_run(post, policy, ports):
    h, slots = trace()[..., list(ports)], 2400
    shared = {"link": {"prb_count": 48, "subband_prbs": 12}, "sic_residual": 0.001}
    ran = post("/run", on_trace(h) | shared | {"policies": [policy], "slot_count": slots})["policies"][policy]
    station = STATION | shared | {"antennas": len(ports), "max_cluster_size": 1 + (policy == "noma")}
    plain = textbook_nr.throughputs_mbps(partial(call, "/grant/nr"), station, h.astype(complex) * 1e7, slots)
    ours = np.array(column(ran, "throughput_mbps"))
    assert plain.sum() == pytest.approx(ours.sum(), rel=0.03)
    assert np.exp(np.log(plain / ours).mean()) == pytest.approx(1, abs=0.03)
    assert (ran["mean_pairs"] > 0) == (policy == "noma")
