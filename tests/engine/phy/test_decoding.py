"""The model of NR's LDPC codes, against a real decoder and against theory."""

import itertools

import numba
import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.common.cases import reference
from noma_engine import InvalidInput, block_error_rate
from noma_engine.compiled import inlined
from noma_engine.nr.blocks import block_bits
from noma_engine.nr.tables import TABLES
from noma_engine.phy.decoding import curves, error_rate, information, needed_sinr

TABLE = TABLES["qam256"]


def offset_db(mcs, bits, transmissions=1, shape_db=(0,), bler=0.1):
    """How far the SINRs must be raised for that error rate."""
    shape = np.tile(shape_db, (transmissions, 1))
    return brentq(lambda db: block_error_rate(10 ** ((shape + db) / 10), mcs, bits) - bler, -30, 60, xtol=1e-3)


def test_one_block_in_ten_is_lost_where_sionnas_decoder_loses_it():
    even, others = [], []
    for case in reference("decoding"):
        miss = abs(offset_db(case["mcs"], case["bits"], case["transmissions"], case["shape_db"]) - case["offset_db"])
        (even if case["transmissions"] == len(case["shape_db"]) == 1 else others).append(miss)
    assert max(even) < 0.35
    assert max(others) < 1 and np.mean(others) < 0.4


def test_qpsk_carries_one_bit_at_the_known_limit_of_binary_codes():
    assert information(curves(), 10 ** (0.187 / 10), 2) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(("order", "sinr"), [(4, 5), (6, 2), (6, 60), (8, 150)])
def test_information_is_that_of_the_standards_constellation(order, sinr):
    signs = np.array(list(itertools.product((1, -1), repeat=order)))
    axes = signs[:, -2:]
    for depth in range(1, order // 2):  # TS 38.211 section 5.1, from the innermost bracket
        axes = signs[:, order - 2 * depth - 2 : order - 2 * depth] * (2**depth - axes)
    points = axes @ [1, 1j] * np.sqrt(sinr / np.mean(2 * axes**2))
    rng = np.random.default_rng(0)
    sent = rng.integers(len(points), size=8000)
    heard = points[sent] + rng.standard_normal((8000, 2)) @ [1, 1j] / np.sqrt(2)
    likelihood = np.exp(-(abs(heard[:, None] - points) ** 2))
    right = np.where(signs[sent] > 0, likelihood @ (signs > 0), likelihood @ (signs < 0))
    carried = order + np.log2(right / likelihood.sum(1, keepdims=True)).sum(1)
    assert information(curves(), sinr, order) == pytest.approx(carried.mean(), abs=3 * carried.std() / np.sqrt(8000))


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_information_rises_from_nothing_to_the_order_below_shannons_limit(order):
    sinr = np.r_[0, np.geomspace(1e-4, 1e6, 300), np.inf]
    carried = np.array([information(curves(), value, order) for value in sinr])
    assert carried[0] == 0 and carried[-1] == order and (np.diff(carried) >= 0).all()
    assert (carried <= np.log2(1 + sinr) * 1.003).all()


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_the_needed_sinr_gives_its_error_rate_a_little_above_shannons_limit(table):
    for bler in (0.01, 0.1):
        for order, rate, sinr in zip(
            table.order, table.code_rate, needed_sinr(table.order, table.code_rate, bler), strict=True
        ):
            coded = (4024 + 48 * (rate <= 0.25)) / rate
            carried = coded / order * information(curves(), sinr, order)
            assert error_rate(curves(), carried, coded, 4000, order, rate) == pytest.approx(bler, rel=0.01)
            assert 0.8 < 10 * np.log10(sinr / (2 ** (order * rate) - 1)) < 3.5
    assert (np.diff(needed_sinr(table.order, table.code_rate)) > 0).all()
    by_cqi = needed_sinr(table.cqi_order, table.cqi_efficiency / table.cqi_order)
    assert by_cqi[0] == 0 and (np.diff(by_cqi) > 0).all()


@pytest.mark.parametrize("bits", [24, 296, 3824, 3840, 100_000])
def test_each_further_transmission_helps(bits):
    for mcs in (0, 4, 10, 19, 26):
        assert (np.diff([offset_db(mcs, bits, transmissions) for transmissions in (1, 2, 3, 4, 6)]) < -0.5).all()


def test_new_parity_beats_repetition_which_gains_three_decibels():
    assert offset_db(25, 8000) - offset_db(25, 8000, 2) > 8
    assert offset_db(0, 3000) - offset_db(0, 3000, 2) == pytest.approx(3.01, abs=0.15)


def test_a_block_fails_if_any_of_its_code_blocks_does():
    coded, bits = 8448 / 0.6016, 10 * 8424 - 24
    rate = TABLE.code_rate[14]
    one = error_rate(curves(), 0.66 * coded, coded, 8424, 6, rate)
    assert 0.001 < one < 0.9
    assert error_rate(curves(), 6.6 * coded, 10 * coded, bits, 6, rate) == pytest.approx(1 - (1 - one) ** 10)


def test_the_extremes():
    for mcs, bits in itertools.product((0, 27), (24, 1000, 1_277_992)):
        assert block_error_rate([[0]], mcs, bits) == 1
        assert block_error_rate([[1e300]], mcs, bits) < 1e-9
    assert block_error_rate([[1e9, 0]], 27, 8000) == 1  # half of the bits are erased
    assert error_rate(curves(), 2112, 2112, 2024, 8, 948 / 1024) == 1  # a code rate of 0.966


@pytest.mark.parametrize(
    ("field", "value"),
    [("sinr", v) for v in ([1, 2], [[]], [[-3]], [[np.nan]], [[1j]], [[1], [1, 2]], "high")]
    + [("mcs", 28), ("mcs", -1), ("mcs", 1.5), ("bits", 0)],
)
def test_bad_input_names_its_field(field, value):
    with pytest.raises(InvalidInput) as refusal:
        block_error_rate(**{"sinr": [[10]], "mcs": 5, "bits": 1000} | {field: value})
    assert refusal.value.field == field


@pytest.mark.slow
def test_kernels_can_inline_the_model():
    def first_transmission(size, carried, fails):
        def chance(tables, sinr):
            bits = size(132, 20, 1, 6, 616 / 1024)
            return fails(tables, 2640 * carried(tables, sinr, 6), 2640 * 6, bits, 6, 616 / 1024)

        return chance

    parts = block_bits, information, error_rate
    plain, compiled = first_transmission(*parts), numba.njit(first_transmission(*map(inlined, parts)))
    for sinr in (0.0, 17.0, 18.0, 19.0, np.inf):
        assert compiled(curves(), sinr) == pytest.approx(plain(curves(), sinr))
