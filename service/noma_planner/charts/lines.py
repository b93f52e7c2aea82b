"""Curves against one field: a sweep, or a figure of the paper."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from scipy.special import stdtrit

from noma_engine.simulation.blocks import Z95
from noma_engine.studies.schemes import SCHEDULES

from ..operations.sweep import SweepAnswer, SweepPoint
from ..operations.verdict import shared_assumptions
from . import COLOURS, INK, MUTED, render, render_axes
from .seating import POLICY_NAMES

RATE_AXIS = "Sum rate (bit/s/Hz)"
AXES = {
    "power_dbm": "Total power (dBm)",
    "feedback_bits": "Total feedback (bits)",
    "antennas": "Antennas",
    "sic_residual": "Share of a cancelled signal that remains",
    "cluster_count": "Clusters",
    "estimation_error": "Share of noise in the channel estimate",
    "report": "Report",
    "report_period": "Report period (slots)",
    "speed_kmh": "Speed (km/h)",
    "delay_spread_ns": "Delay spread (ns)",
    "rx_antennas": "Receive antennas",
    "offered_mbps": "Offered load (Mbit/s)",
}
_SCHEME_NAMES = {
    "joint": "joint (the paper)",
    "oma": "OMA",
    "given": "your plan",
    "random_pairing": "random pairing",
    "fractional_power": "fractional power",
    "rate_splitting": "rate splitting",
} | POLICY_NAMES
_USUAL_PENS = {"noma": 0, "mu_mimo": 4, "single_user": 6}
_ABOVE = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 10}
_MARKERS = "osD^vPX*h"
_VERDICTS: dict[str, dict[str, Any]] = {
    "yes": {"label": "NOMA pays", "marker": "^"},
    "too_close": {"label": "too close to call", "marker": "o", "markerfacecolor": "white"},
    "no": {"label": "NOMA does not pay", "marker": "x"},
}


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float | None]  # None leaves a gap
    error: Sequence[float | None] | None = None  # standard errors, drawn as a 95% band
    colour: int | None = None  # curves with one number share a colour
    dashed: bool = False
    interval: Sequence[Sequence[float] | None] | None = None  # drawn as bars
    joined: bool = True


def line_chart(curves: Sequence[Curve], x_label: str, y_label: str, title: str) -> bytes:
    return render_axes(lambda axes: _draw_curves(axes, curves, xlabel=x_label, ylabel=y_label, title=title), "svg")


def sweep_chart(answer: SweepAnswer, field: str, form: str = "svg") -> bytes:
    """Each scheme's sum rate, or the geometric mean that fair schedulers maximise.

    Under traffic it is the geometric mean of the files' throughput, with the share of the PRBs in use below.
    With a target, the outage stands above it. Below it are any gain of NOMA's, and any gap in the coverage.
    """
    schemes = {point.scheme: [p for p in answer.points if p.scheme == point.scheme] for point in answer.points}
    fair = schemes.keys() <= {*SCHEDULES, *POLICY_NAMES} or "rate_splitting" in schemes
    files = all("file_mbps" in point.model_fields_set for point in answer.points)
    mean = "geometric_mean_file_mbps" if files else "geometric_mean" if fair else None
    names = list(dict.fromkeys(point.value for point in answer.points if isinstance(point.value, str)))
    pens = _pens(list(schemes))

    def place(point: SweepPoint) -> float:
        """At a name, the schemes stand side by side."""
        if not isinstance(point.value, str):
            return point.value
        return names.index(point.value) + 0.5 * ((list(schemes).index(point.scheme) + 0.5) / len(schemes) - 0.5)

    kept = any(warning.code == "clusters_kept" for warning in answer.warnings)
    labels = _SCHEME_NAMES | {"joint": "joint (the paper, on your clusters)"} if kept else _SCHEME_NAMES
    curves = [
        _curve(labels.get(scheme, scheme), points, list(map(place, points)), pens[scheme], mean)
        for scheme, points in schemes.items()
    ]
    judged = [point for point in answer.points if point.noma_gain is not None and point.noma_pays]
    drops = max(point.drops or 1 for point in answer.points)
    outage = any(point.mean_outage is not None for point in answer.points)
    uncovered = any(point.covered_share is not None and point.covered_share < 1 for point in answer.points)
    heights = {"outage": 3 * outage, "rate": 3 - outage, "gain": 2 * bool(judged), "covered": 1.2 * uncovered}
    heights = {name: height for name, height in (heights | {"used": 1.2 * files}).items() if height}

    rate_label = "Geometric mean rate" + ("\n" if outage else " ") + "(bit/s/Hz)"
    rate_label = "Geometric mean file\nthroughput (Mbit/s)" if files else rate_label

    def showing(name: str, scale: float = 1) -> list[Curve]:
        """The curves of another field. A logarithmic axis has no place for an outage of 0."""
        values = [[getattr(point, name) for point in points] for points in schemes.values()]
        lines = [[None if y is None or (name == "mean_outage" and not y) else scale * y for y in own] for own in values]
        return [replace(curve, y=y, error=None, interval=None) for curve, y in zip(curves, lines, strict=True)]

    def compose(figure: Any) -> None:
        column = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=[*heights.values()])[:, 0]
        panels, top, bottom = dict(zip(heights, column, strict=True)), column[0], column[-1]
        _draw_curves(panels["rate"], curves, ylabel=rate_label if fair else RATE_AXIS)
        panels["rate"].set_ylim(bottom=0)
        if outage:
            outage_axis(top, [point.mean_outage for point in answer.points])
            _draw_curves(top, showing("mean_outage"), ylabel="Mean outage probability")
        if uncovered:
            _draw_curves(panels["covered"], showing("covered_share", 100), ylabel="Covered (%)", ylim=(-5, 105))
        if files:
            _draw_curves(panels["used"], showing("utilization", 100), ylabel="PRBs in use (%)", ylim=(-5, 105))
        top.legend(ncols=2 + (schemes.keys() <= POLICY_NAMES.keys()), **_ABOVE)
        if judged:
            _draw_gains(panels["gain"], judged, list(map(place, judged)), pens)
        if names:
            bottom.set_xticks(range(len(names)), names, size=10, rotation=20 * (len(names) > 4))
            bottom.set_xlim(-0.5, len(names) - 0.5)
        elif field != "power_dbm":
            _scale(bottom, curves[0].x)
        bottom.set_xlabel(AXES[field])
        notes = f"Means of {drops} drops, with 95% intervals. " * (drops > 1) + shared_assumptions(judged)
        notes = "Geometric means are over the users that are covered at every value. " * uncovered + notes
        notes += "A point with no outage is not drawn." * any(point.mean_outage == 0 for point in answer.points)
        figure.supxlabel(textwrap.fill(notes, 100), size=9, color=MUTED)

    return render(compose, form, (7.5, 2.3 + 0.9 * sum(heights.values())))


def outage_axis(axes: Any, outages: Sequence[float | None]) -> None:
    """A logarithmic axis of at least one decade. Its labels are plain numbers, as the charts set no formulas."""
    least = min(filter(None, outages), default=1e-4)
    axes.set_ylim(min(least / 2, 0.09), 1.1)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)


def _pens(schemes: list[str]) -> dict[str, int]:
    """The loop's policies have about the colours of a run's chart."""
    spare = (pen for pen in count() if pen not in {_USUAL_PENS.get(scheme) for scheme in schemes})
    return {scheme: _USUAL_PENS[scheme] if scheme in _USUAL_PENS else next(spare) for scheme in schemes}


def _curve(label: str, points: list[SweepPoint], x: list[float], pen: int, mean: str | None) -> Curve:
    """Of the field `mean`, or else of the sum rate. An infeasible point leaves a gap."""
    scheme, joined = points[0].scheme, not isinstance(points[0].value, str)  # nothing lies between two names
    beam = next((point.beam for point in points if point.beam), None)
    label += f", {beam} beam" if beam else ", infeasible" if all(point.error for point in points) else ""
    if not mean:
        return Curve(label, x, [point.sum_rate for point in points], list(map(_error, points)), pen)
    means, intervals = ([getattr(point, name) for point in points] for name in (mean, f"{mean}_interval"))
    baseline = scheme in {*SCHEDULES, *POLICY_NAMES} - {"schedule", "noma"}
    return Curve(label, x, means, None, pen, baseline, intervals, joined)


def _error(point: SweepPoint) -> float:
    """Widened by Student's t where it rests on a few drops."""
    widening = stdtrit(point.drops - 1, 0.975) / Z95 if point.drops and point.drops > 1 else 1
    return widening * (point.sum_rate_standard_error or 0)


def _draw_curves(axes: Any, curves: Sequence[Curve], **labels: Any) -> None:
    for index, curve in enumerate(curves):
        pen = index if curve.colour is None else curve.colour
        colour, order = COLOURS[pen % len(COLOURS)], np.argsort(curve.x)
        x, y = np.array(curve.x)[order], np.array(curve.y, float)[order]
        style: dict[str, Any] = {"linestyle": "--", "fillstyle": "none"} if curve.dashed else {}
        style |= {} if curve.joined else {"linestyle": "none"}
        marker = _MARKERS[pen % len(_MARKERS)]
        axes.plot(x, y, color=colour, marker=marker, markersize=4, linewidth=1.5, label=curve.label, **style)
        if curve.error:
            half = Z95 * np.nan_to_num(np.array(curve.error, float))[order]
            axes.fill_between(x, y - half, y + half, color=colour, alpha=0.15, lw=0)
        for place, interval in zip(curve.x, curve.interval or (), strict=False):
            _draw_interval(axes, place, interval or (), colour)
    axes.set(**labels)
    axes.grid(alpha=0.3)


def _scale(axes: Any, values: Sequence[float]) -> None:
    """Values that grow by factors, such as residuals, get a logarithmic axis."""
    steps = np.unique([value for value in values if value])
    if steps.size > 2 and steps[0] > 0 and (steps[1:] >= 2 * steps[:-1]).all():
        axes.set_xscale("symlog", linthresh=steps[0], linscale=0.5)  # it has room for 0
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.minorticks_off()
        axes.set_xlim(min(values) - steps[0] / 4, 1.4 * steps[-1])  # its own limits reach a decade below 0
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)


def _draw_interval(axes: Any, place: float, interval: Sequence[float], colour: str) -> None:
    axes.plot([place] * len(interval), interval, "_-", color=colour, linewidth=1, alpha=0.7)


def _draw_gains(axes: Any, points: list[SweepPoint], x: list[float], pens: dict[str, int]) -> None:
    """A gain has the colour of its scheme, and the shape of its verdict."""
    axes.axhline(0, color=INK, linewidth=0.8)
    for point, place in zip(points, x, strict=True):
        colour, style = COLOURS[pens[point.scheme] % len(COLOURS)], _VERDICTS[str(point.noma_pays)]
        _draw_interval(axes, place, [100 * end for end in point.noma_gain_interval or ()], colour)
        axes.plot([place], [100 * (point.noma_gain or 0)], color=colour, linestyle="none", **style)
    key = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    axes.legend(key.values(), key.keys(), ncols=3, **_ABOVE)
    axes.set_ylabel("NOMA's gain in the\ngeometric mean (%)")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -2), max(high, 2))  # a gain of nothing should look it
    axes.grid(alpha=0.3)
