"""NR reports, and the functions on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import reference
from noma_engine import Array, InvalidInput, form_beams, report_channels, type1_precoder
from tests.helpers import textbook_chain as plain
from tests.helpers.textbook import gaussian, unit

PANELS = [(n1, 1) for n1 in (1, 2, 4, 6, 8, 12, 16)] + [(2, 2), (3, 2), (4, 2), (6, 2), (8, 2), (4, 3), (4, 4)]


def vector(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


def alignment(a, b):
    return np.abs(np.sum(a.conj() * b, -1))


@pytest.mark.parametrize("case", reference("reports"))
def test_nr_reports_match_the_reference(case):
    h, array, sizes = vector(case["channel"]), Array(2, case["rows"]), [f["bits"] for f in case["formats"].values()]
    reports = report_channels([h] * len(sizes), sizes, "nr", array)
    assert reports.format == tuple(case["formats"])
    assert reports.pmi[0].tolist() == list(case["pmi"].values())
    expected = np.array([vector(form["precoder"]) for form in case["formats"].values()])
    assert_allclose(alignment(reports.precoder, expected), 1, atol=1e-5)
    one_short = report_channels([h] * len(sizes), np.subtract(sizes, 1), "nr", array)
    assert one_short.format == (None, *reports.format[:-1])
    assert not one_short.precoder[0].any()


@pytest.mark.parametrize(("n1", "n2"), PANELS)
def test_every_format_of_every_panel_against_the_plain_search(n1, n2):
    rng, offer = np.random.default_rng(n1), plain.formats(n1, n2, "nr")
    h = gaussian(rng, 200, 2 * n1 * n2)
    turned = 1e-9 * h * np.exp(2j * np.pi * rng.random((200, 1)))  # neither phase nor scale matters
    reports = report_channels(np.stack([turned] * len(offer), 1), list(offer), "nr", Array(2, n2))
    assert_equal(reports.pmi[:, 0], plain.type1(h, n1, n2)[1])
    for index, (beams, psk) in enumerate(offer.values()):
        expected = plain.type1(h, n1, n2)[0] if beams == 1 else plain.type2(h, n1, n2, beams, psk)
        assert_allclose(alignment(reports.precoder[:, index], expected), 1)


@pytest.mark.parametrize(("n1", "n2"), PANELS)
def test_a_codeword_reports_itself(n1, n2):
    array, (wide, high, _) = Array(2, n2), plain.grid(n1, n2).shape
    pmi = np.indices((wide, high, 4)).reshape(3, -1).T
    words = type1_precoder(pmi, 2 * n1 * n2, array)
    assert_equal(report_channels(words.conj()[:, None], [99], "nr_type1", array).pmi[:, 0], pmi)
    for bits in list(plain.formats(n1, n2, "nr"))[1:]:
        words = report_channels(gaussian(np.random.default_rng(0), 50, 1, 2 * n1 * n2), [bits], "nr", array).precoder
        assert_allclose(alignment(report_channels(words.conj(), [bits], "nr", array).precoder, words), 1)


def test_equal_energies_still_keep_only_l_beams_and_zero_gives_a_codeword():
    h = np.zeros((2, 16))
    h[0, 0] = 1  # as much energy in each of the eight beams
    precoder = report_channels(h, [24, 24], "nr").precoder
    assert alignment(precoder[0], h[0]) ** 2 == pytest.approx(2 / 8)
    assert_allclose(np.linalg.norm(precoder, axis=1), 1)


def test_the_mean_error_of_a_random_codebook_on_a_fixed_channel():
    h = np.tile([[1, 2j, -1, 0.5]], (40_000, 1, 1))
    precoder = report_channels(h, [3], "rvq").precoder[:, 0]
    words = unit(gaussian(np.random.default_rng(0), 40_000, 8, 4))
    best = words[np.arange(40_000), np.abs(words @ h[0, 0]).argmax(1)]
    assert_allclose(precoder.T @ precoder.conj() / 40_000, best.T @ best.conj() / 40_000, atol=0.008)


@pytest.mark.parametrize("regularization", [1e-8, 1e-5, 0.03, 1e9])
@pytest.mark.parametrize("antennas", [3, 8])
def test_regularised_beams_follow_their_formula(antennas, regularization):
    rng, groups = np.random.default_rng(1), [[3, 0], [1, 4, 5], [2]]
    precoder = unit(gaussian(rng, 50, 6, antennas))
    precoder[:, 3], precoder[:25, 5] = 0, precoder[:25, 0]  # a silent head, and equal reports
    ours = form_beams(precoder, [2, 5, 9, 2, 5, 5], [1, 9, 4, 2, 3, 3], regularization=regularization)
    told = {user: precoder[:, user] for user in range(6)} | {3: None}
    expected = plain.beams(rng, (50, antennas), told, groups, "regularized", regularization)
    assert_allclose(alignment(ours.swapaxes(1, 2), expected.swapaxes(1, 2)), 1, atol=1e-5)


def test_the_old_beams_survive_equal_reports():
    precoder = type1_precoder([[3, 0, 1], [3, 0, 1], [6, 0, 0], [6, 0, 0], [9, 0, 2]], 8)
    cluster, strength = [1, 2, 3, 3, 4], [5, 4, 3, 2, 1]
    limit = form_beams(precoder, cluster, strength, regularization=2e-6)
    assert_allclose(alignment(form_beams(precoder, cluster, strength, "matched").T, limit.T), 1, atol=1e-6)
    random = form_beams(np.tile(precoder, (4000, 1, 1)), cluster, strength, "random")[:, :, 3]
    assert np.abs(random @ precoder[:4].conj().T).max() < 1e-9
    spectrum = np.linalg.eigvalsh(random.T @ random.conj() / 4000)  # four reports take only two dimensions
    assert_allclose(spectrum, [0] * 2 + [1 / 6] * 6, atol=0.02)


@pytest.mark.parametrize(
    ("order", "expected"),
    [("deepmimo", [0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8, 11]), ("quadriga", [0, 2, 4, 6, 8, 10, 1, 3, 5, 7, 9, 11])],
)
def test_port_orders_of_three_columns_and_two_rows(order, expected):
    assert Array(2, 2).ports(12, order).tolist() == expected


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: report_channels(np.ones((1, 6)), [9], "nr"), "array"),
        (lambda: report_channels(np.ones((1, 8)), [9], "nr", Array(1)), "array.polarizations"),
        (lambda: report_channels([[np.nan, 1]], [9]), "h"),
        (lambda: report_channels([1, 1], [9]), "h"),
        (lambda: report_channels([[1, 1]], [9, 9]), "bits"),
        (lambda: type1_precoder([16, 0, 0], 8), "pmi.i11"),
        (lambda: form_beams([[1, 0]], [1], [1], regularization=0), "regularization"),
    ],
)
def test_bad_arguments_are_named(call, field):
    with pytest.raises(InvalidInput) as caught:
        call()
    assert caught.value.field == field
