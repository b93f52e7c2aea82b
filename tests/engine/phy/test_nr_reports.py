"""Reports of several layers: the codebooks, their bits, and a handset's choice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import ROOT, reference
from noma_engine import CQI_EFFICIENCY, Array, InvalidInput, type1_precoder
from noma_engine.link.pmi import codebook
from noma_engine.nr.panel import PANELS
from noma_engine.phy import precoders
from noma_engine.phy.layers import eigenvectors, scaled
from noma_engine.phy.reports import Quality, Reporters, format_names, shannon_quality, subband_of
from tests.helpers import textbook_chain as plain
from tests.helpers.textbook import gaussian

GAP = 1.5


def rays(reports, points, rx, columns=4, snr_db=20, spread=0.2, seed=0):
    """Channels [report, point, rx, antenna] of twelve rays around one direction."""
    rng = np.random.default_rng(seed)
    sine = rng.uniform(-0.7, 0.7, (reports, 1, 1)) + spread * rng.normal(size=(reports, 12, 1))
    delay = rng.exponential(size=(reports, 12, 1))
    in_frequency = np.exp(-delay / 2 - 4j * np.pi * delay * np.linspace(0, 1, points))
    in_space = np.exp(1j * np.pi * sine * np.arange(columns))
    h = np.einsum("nkf,nkrp,nke->nfrpe", in_frequency, gaussian(rng, reports, 12, rx, 2), in_space)
    h = h.reshape(reports, points, rx, -1)
    return (h * np.sqrt(10 ** (snr_db / 10) / np.mean(np.abs(h) ** 2) / h.shape[-1])).astype(np.complex64)


def reporter(name, h, subband, max_rank=4, rows=1, subband_cqi=True, **options):
    """One user, for channels like h. `subband` is each point's, or their number."""
    subband = subband_of(h.shape[1], subband) if isinstance(subband, int) else np.array(subband)
    options = {"quality": shannon_quality(GAP), "rx_antennas": h.shape[2]} | options
    options |= {"max_rank": np.array([max_rank]), "subband_cqi": np.array([subband_cqi])}
    return Reporters([name], np.array([8]), h.shape[3], Array(min(2, h.shape[3]), rows), subband, 0, **options)


def reported(name, h, *arguments, **options):
    return reporter(name, h, *arguments, **options)(np.zeros(len(h), int), h)


def information(h, w, evm=0.0):
    """At each point, the layers' mean, for h [..., rx, antenna] and w [..., antenna, layer]; by the MMSE filters."""
    heard, rank = h.astype(complex) @ w / np.sqrt(w.shape[-1]), w.shape[-1]
    total = 0
    for layer in range(rank):
        own, others = heard[..., layer, None], np.delete(heard, layer, -1)
        g = (own.conj().mT @ np.linalg.solve(np.eye(h.shape[-2]) + others @ others.conj().mT, own)).real[..., 0, 0]
        total = total + np.log2(1 + 1 / (1 / g + evm**2) / GAP)
    return total / rank


def rates(h, reports):
    subband = subband_of(h.shape[1], reports.cqi.shape[1])
    each = zip(h, reports.precoder, reports.rank, strict=True)
    return np.array([rank * information(one, w[:rank, subband].transpose(1, 2, 0)).mean() for one, w, rank in each])


@pytest.mark.parametrize("case", reference("type1"), ids=lambda case: "{columns}x{rows}-{ri}".format(**case))
def test_type1_precoders_match_the_reference(case):
    pmi, antennas = [case["pmi"][name] for name in ("i11", "i12", "i13", "i2")], 2 * case["columns"] * case["rows"]
    ours = type1_precoder(pmi, antennas, Array(2, case["rows"]), rank=case["ri"])
    assert_allclose(ours, np.array(case["real"]) + 1j * np.array(case["imag"]), atol=1e-5)


@pytest.mark.parametrize(("columns", "rows"), PANELS)
def test_every_type1_precoder_has_orthonormal_layers(columns, rows):
    form = codebook(2 * columns * rows, Array(2, rows)).type1
    for rank in range(1, form.max_rank(1) + 1):
        w = form.words(rank).precoder
        assert np.abs(w @ w.conj().mT - np.eye(rank)).max() < 1e-9


def test_rank_one_is_the_same_with_and_without_a_rank():
    with_rank = type1_precoder([[[5, 3, 0, 1], [5, 3, 0, 2]]], 16, Array(2, 2), rank=1)
    assert_equal(with_rank, type1_precoder([[[5, 3, 1], [5, 3, 2]]], 16, Array(2, 2))[..., None])


@pytest.mark.parametrize(
    ("pmi", "antennas", "rank", "field", "cure"),
    [
        ([0, 0, 0, 0], 2, 3, "rank", "from 1 to 2"),
        ([0, 0, 0, 0], 8, 0, "rank", "at least 1"),
        ([0, 0, 0], 8, 2, "pmi", "i11, i12, i13, i2"),
        ([16, 0, 0, 0], 16, 3, "pmi.i11", "from 0 to 15"),
        ([-1, 0, 0, 0], 16, 2, "pmi.i11", "from 0 to 31"),
        ([0, 1, 0, 0], 8, 2, "pmi.i12", "must be 0"),
        ([0, 0, 3, 0], 8, 4, "pmi.i13", "from 0 to 2"),
        ([[0, 0, 0, 1], [0, 0, 0, 2]], 8, 2, "pmi.i2", "from 0 to 1"),
    ],
)
def test_an_index_out_of_range_is_named(pmi, antennas, rank, field, cure):
    with pytest.raises(InvalidInput, match=cure) as caught:
        type1_precoder(pmi, antennas, rank=rank)
    assert caught.value.field == field


@pytest.mark.parametrize(  # each is added up field by field, from the tables of TS 38.212
    ("name", "antennas", "rows", "subbands", "rank", "bits"),
    [
        ("type1", 2, 1, 7, 2, 7),
        ("type1", 4, 1, 1, 2, 3 + 1 + 1),
        ("type1", 4, 1, 1, 4, 3 + 0 + 1),
        ("type1", 8, 1, 7, 3, 4 + 2 + 7),
        ("type1", 32, 2, 13, 4, 4 + 3 + 2 + 13),
        ("type2_l4_psk8", 32, 2, 13, 2, 4 + 11 + 2 * (3 + 21 + 13 * 21)),
        ("etype2_4", 32, 2, 13, 1, 4 + 11 + 4 + 4 + 8 + 7 * 15 + 32),
        ("etype2_4", 32, 2, 13, 4, 4 + 11 + 4 * (3 + 4 + 4 + 16) + 7 * 28),
        ("etype2_1", 8, 1, 24, 2, 2 + 3 + 4 + 2 * (2 + 4 + 9 + 24) + 7 * 10),
    ],
)
def test_the_bits_of_a_pmi(name, antennas, rows, subbands, rank, bits):
    assert codebook(antennas, Array(2, rows)).formats[name].pmi_bits(rank, subbands) == bits


def test_each_user_has_its_own_limits_and_payload():
    names = ["type1", "type2_l2_psk4", "etype2_2", "rvq", "perfect", "type1"]
    limits = {"max_rank": np.array([4, 4, 1, 2, 3, 1]), "subband_cqi": np.arange(6) < 5, "rx_antennas": 4}
    reporters = Reporters(names, np.full(6, 8), 8, Array(2), np.arange(7), 0, quality=shannon_quality(GAP), **limits)
    users, h = np.array([5, 0, 1, 2, 3, 4, 0]), rays(7, 7, 4, snr_db=60, spread=1)
    h[-1] /= 1e4
    reports, cqis = reporters(users, h), 4 + 2 * 7
    assert reports.rank.tolist() == [1, 4, 2, 1, 2, 3, 1]
    type1, type2, enhanced = cqis + 2 + 6 + 7, cqis + 1 + 4 + 5 + 2 * (11 + 7 * 6), cqis + 2 + 5 + 2 + 4 + 3 + 21 + 8
    assert reports.bits.tolist() == [4 + 18, type1, type2, enhanced, cqis + 1 + 2 * 7 * 8, np.inf, cqis + 2 + 18]
    assert_equal(reporters.most_bits, reports.bits[[6, 2, 3, 4, 5, 0]])
    assert reports.precoder.shape == (7, 4, 7, 8) and reports.precoder.flags.c_contiguous


@pytest.mark.parametrize("name", ["type1", "type2_l3_psk8", "etype2_5", "rvq", "perfect"])
def test_cqis_are_those_of_a_plain_receiver(name):
    subband, evm, seen = np.array([0, 0, 0, 1, 1, 2, 3, 3]), 0.05, set()
    h = rays(40, 8, 4) * np.geomspace(0.05, 10, 40, dtype=np.float32)[:, None, None, None]
    h[::2, 5] *= 4
    h[::2, 6:] /= 4
    for one, w, rank, cqi, _ in zip(h, *reported(name, h, subband, evm=evm), strict=True):
        w = w[:rank, subband].transpose(1, 2, 0)
        carried = information(one, w, evm)
        wideband, *own = ((x.mean() >= CQI_EFFICIENCY[1:]).sum() for x in [carried, *np.split(carried, [3, 5, 6])])
        offsets = np.subtract(own, wideband)
        assert_equal(cqi, wideband + np.clip(offsets, -1, 2))
        seen |= set(offsets)
    assert seen > {-2, -1, 0, 1, 2, 3}
    assert not np.ptp(reported(name, h, subband, subband_cqi=False).cqi, axis=1).any()


def test_the_rank_carries_the_most_under_the_callers_quality():
    h = rays(60, 1, 4) * np.geomspace(0.02, 100, 60, dtype=np.float32)[:, None, None, None]
    gains, quality = np.linalg.svd(h[:, 0])[1] ** 2, Quality(np.log1p, np.arange(16) / 4, np.arange(16) ** 1.5)
    carried = [r * np.interp(np.log1p(gains[:, :r] / r).mean(1), *quality[1:]) for r in (1, 2, 3, 4)]
    ranks = reported("perfect", h, 1, quality=quality).rank
    assert_equal(ranks, np.argmax(carried, 0) + 1)
    assert set(ranks) == {1, 2, 3, 4}


@pytest.mark.parametrize(("rows", "antennas"), [(2, 8), (6, 8), (8, 8), (48, 8), (48, 32)])
def test_eigenvectors_are_lapacks(rows, antennas):
    h = gaussian(np.random.default_rng(0), 50, rows, antennas).astype(np.complex64)
    ours, (_, _, exact) = eigenvectors(scaled(h), 2), np.linalg.svd(h)
    assert_allclose(np.abs((ours * exact[:, :2]).sum(-1)), 1, atol=1e-3)


@pytest.mark.parametrize(
    ("columns", "rank", "spread"), [(1, 2, 0.2), (4, 1, 0.2), (4, 2, 0.2), (4, 4, 0.05), (8, 3, 0.2)]
)
def test_the_type1_search_is_near_an_exhaustive_one(columns, rank, spread):
    h = rays(12, 3, 4, columns, snr_db=40, spread=spread)
    words, judge = codebook(2 * columns, Array(2)).type1.words(rank), reporter("type1", h, 3)._information
    every = words.precoder.reshape(-1, *words.precoder.shape[3:]).mT  # [i1, i2, antenna, layer]
    best = information(h[:, :, None, None], every).max(3).mean(1).max(1)
    ours = information(h, precoders.type1(h[:, :, None], words, judge).transpose(0, 2, 3, 1)).mean(1)
    assert np.all(ours <= best + 1e-4) and ours.mean() > 0.99 * best.mean()


def beam_coefficients(w, columns, beams):
    """The coefficients [layer, subband, polarisation, L] of a precoder in the L orthogonal beams that hold it."""
    grid = plain.grid(columns, 1)
    for q1 in range(4):
        c = w.reshape(*w.shape[:2], 2, -1) @ grid[q1::4, 0].conj().T
        if (used := np.abs(c).max((0, 1, 2)) > 1e-4).sum() <= beams:
            return c[..., used]
    raise AssertionError("no rotation holds it in so few beams")


def on_grid(values, step):
    return np.abs(values / step - np.rint(values / step)).max() < 1e-2


@pytest.mark.parametrize(("beams", "phases"), [(2, 4), (3, 8), (4, 4)])
def test_a_type2_report_is_a_codeword(beams, phases):
    reports = reported(f"type2_l{beams}_psk{phases}", rays(10, 5, 2, 8, snr_db=30), 5)
    assert reports.rank.max() == 2
    for w, rank in zip(reports.precoder, reports.rank, strict=True):
        for c in beam_coefficients(w[:rank], 8, beams).reshape(rank, 5, -1):
            c = (c / c[:, np.abs(c[0]).argmax(), None])[:, np.abs(c[0]) > 1e-4]
            assert_allclose(np.abs(c), np.abs(c[[0] * 5]), atol=1e-4)
            assert np.abs(c).min() > 0.124 and on_grid(np.log2(np.abs(c)), 1 / 2)
            assert on_grid(np.angle(c), 2 * np.pi / phases)


@pytest.mark.parametrize(  # L, M and K0 by table 5.2.2.2.5-1
    ("row", "subbands", "rank", "beams", "delays", "most"),
    [(1, 7, 1, 2, 2, 2), (2, 3, 4, 2, 1, 2), (4, 13, 3, 4, 2, 16), (6, 24, 2, 4, 12, 48), (8, 21, 2, 6, 6, 54)],
)
def test_an_enhanced_type2_report_is_a_codeword(row, subbands, rank, beams, delays, most, monkeypatch):
    form, h = codebook(32, Array(2)).formats[f"etype2_{row}"], rays(6, subbands, 4, 16)
    kept, quantised = [], precoders._quantised
    monkeypatch.setattr(precoders, "_quantised", lambda *given: kept.append(quantised(*given)) or kept[-1])
    *_, reports = precoders.type2(scaled(h), form, rank)
    for w, x in zip(reports, kept[-1], strict=True):
        sizes, expected = np.abs(beam_coefficients(w, 16, beams)), np.abs(np.fft.ifft(x, axis=1))
        assert_allclose(sizes.max((2, 3)) / 4, expected.max(2) / np.linalg.norm(expected, axis=2), atol=1e-4)
        used = x != 0
        assert used.any(2).sum(1).max() <= delays and used.sum((1, 2)).max() <= most and used.sum() <= 2 * most
        assert_allclose(np.abs(x[:, 0] - 1).min(1), 0, atol=1e-6)
        assert np.abs(x).max() < 1.001 and on_grid(np.angle(x[used]), np.pi / 8)
        halves = np.abs(x).reshape(rank, subbands, 2, -1)
        reference = np.maximum(halves.max((1, 3), keepdims=True), 2**-3.5)
        assert on_grid(np.log2(reference), 1 / 4) and on_grid(np.log2((halves / reference)[halves > 0]), 1 / 2)
        if subbands > 19:
            taken = np.flatnonzero(used.any((0, 2)))
            assert any(np.all((taken + shift) % subbands < 2 * delays) for shift in range(2 * delays))


@pytest.mark.parametrize("spread", [0.03, 0.3])
def test_a_richer_format_carries_more(spread):
    h = rays(120, 14, 2, spread=spread)
    rate = {name: rates(h, reported(name, h, 7)).mean() for name in format_names(8, Array(2))}
    for chain in (
        "type1 type2_l2_psk4 type2_l3_psk4 type2_l4_psk4 type2_l4_psk8 perfect",
        "type2_l2_psk4 type2_l2_psk8 type2_l3_psk8 type2_l4_psk8",
        "type1 etype2_2 etype2_4 etype2_5 etype2_6 perfect",
        "etype2_1 etype2_3 etype2_4",
        "etype2_1 etype2_2",  # two coefficients cannot follow the co-phase of each subband, as Type I does
    ):
        assert sorted(chain.split(), key=rate.get) == chain.split(), rate


@pytest.mark.parametrize(
    ("columns", "rx", "subbands"), [(1, 2, 1), (2, 4, 2), (4, 1, 3), (4, 8, 3), (4, 16, 3), (16, 4, 5)]
)
def test_any_channel_gets_unit_precoders(columns, rx, subbands):
    h = rays(7, 6, rx, columns, snr_db=0)
    h[0], h[1], h[2, :3], h[3] = 0, 3e4, 0, h[3, :1, :1] * 3e4  # none, two of rank 1 at 90 dB, and half a band
    h[4:6] *= np.array([0.03, 3e4], np.float32)[:, None, None, None]
    for name in format_names(2 * columns, Array(2)):
        with np.errstate(all="raise", under="ignore"):
            precoder, rank, cqi, _ = reported(name, h, subbands, evm=0.035)
        layers = np.arange(precoder.shape[1]) < rank[:, None]
        assert np.abs(np.linalg.norm(precoder, axis=3) - layers[..., None]).max() < 1e-5, name
        assert rank[0] == rank[4] == 1 and not cqi[[0, 4]].any() and cqi[5].min() > 0, name


def test_one_port_reports_only_cqis():
    """The subbands carry 0.74 and 6.08 bits, and their mean of 3.41 is CQI 8."""
    reports = reported("perfect", np.array([1, 10], np.complex64).reshape(1, 2, 1, 1), 2)
    assert (reports.precoder.tolist(), reports.cqi.tolist(), reports.bits) == ([[[[1], [1]]]], [[7, 10]], 4 + 2 * 2)


def test_an_array_lists_its_formats_and_refuses_the_others():
    assert format_names(2, Array(2)) == ["type1", "rvq", "perfect"] and format_names(8, Array(1)) == ["rvq", "perfect"]
    assert [sum("etype2" in name for name in format_names(ports, Array(2))) for ports in (4, 8, 24, 32)] == [2, 6, 6, 8]
    for name, antennas, cure in [("etype2_3", 4, "etype2_2, rvq"), ("etype2_7", 16, "etype2_6"), ("type1", 6, "4, 8")]:
        with pytest.raises(InvalidInput, match=cure) as caught:
            reporter(name, np.ones((1, 1, 1, antennas)), 1)
        assert caught.value.field == "report"


def test_the_manuals_table_of_bits():
    manual = (ROOT / "docs" / "model.md").read_text()
    for name in ("type1", "type2_l4_psk8", "etype2_4"):
        bits = reporter(name, np.ones((1, 13, 4, 32)), 13, rows=2)._bits[0]
        assert f"| `{name}` | {' | '.join(f'{size:.0f}' for size in bits)} |" in manual
