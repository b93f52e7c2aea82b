"""What the standard fixes: tables, carriers and block sizes."""

import numpy as np
import pytest

from benchmarks.common.cases import reference
from noma_engine import InvalidInput
from noma_engine.nr.blocks import block_bits
from noma_engine.nr.carrier import prb_count, subband_prbs, subband_sizes
from noma_engine.nr.tables import TABLES


def test_block_sizes_equal_the_reference():
    table = TABLES["qam256"]
    for case in reference("blocks"):
        mcs = table.order[case["mcs"]], table.code_rate[case["mcs"]]
        assert block_bits(case["data_elements"], case["prb_count"], case["layers"], *mcs) == case["tbs_bits"], case


def test_the_smallest_and_the_largest_block():
    assert block_bits(132, 0, 1, 2, 120 / 1024) == 0
    assert block_bits(12, 1, 1, 2, 120 / 1024) == 24
    assert block_bits(168, 273, 4, 8, 948 / 1024) == 1_277_992


def test_efficiencies_are_those_that_the_standard_prints():
    low, high = TABLES["qam64"], TABLES["qam256"]
    assert low.efficiency[[0, 9, 16, 17, 28]] == pytest.approx([0.2344, 1.3262, 2.5703, 2.5664, 5.5547], abs=5e-5)
    assert high.efficiency[[4, 5, 20, 27]] == pytest.approx([1.1758, 1.4766, 5.3320, 7.4063], abs=6e-5)
    assert low.cqi_efficiency[[0, 1, 7, 15]] == pytest.approx([0, 0.1523, 1.4766, 5.5547], abs=5e-5)
    assert list(low.retransmission_mcs[1:]) == [29, 30, 31]
    assert list(high.retransmission_mcs[1:]) == [28, 29, 30, 31]
    for table in TABLES.values():
        assert len(table.cqi_order) == 16
        assert set(zip(table.cqi_order[2:], table.cqi_efficiency[2:], strict=True)) < set(
            zip(table.order, table.efficiency, strict=True)
        )


def test_carriers():
    assert [prb_count(20e6, 30), prb_count(100e6, 30), prb_count(10e6, 15), prb_count(200e6, 60)] == [51, 273, 52, 264]
    with pytest.raises(InvalidInput, match=r"bandwidth_hz: .* 100 MHz .* 45, 50 MHz"):
        prb_count(100e6, 15)
    with pytest.raises(InvalidInput, match="subcarrier_khz"):
        prb_count(100e6, 120)


def test_subbands_cover_the_carrier():
    assert [subband_prbs(prbs) for prbs in (23, 24, 72, 73, 144, 145)] == [23, 8, 8, 16, 16, 32]
    assert np.array_equal(subband_sizes(51, 8), [8, 8, 8, 8, 8, 8, 3])
    assert all(subband_sizes(prbs, subband_prbs(prbs)).sum() == prbs for prbs in range(1, 276))
