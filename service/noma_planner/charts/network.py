"""The pictures of a whole network: what its users get beside 3GPP's figures, or curves against one field."""

import textwrap
from typing import Any

import numpy as np

from ..operations.evaluate import EvaluateAnswer
from ..operations.evaluate.answer import NetworkPoint
from ..operations.verdict import shared_assumptions
from . import INK, MUTED, RULE, render
from .lines import AXES
from .parts import PENS, draw_verdict, plain
from .seating import POLICY_NAMES

_PENS = dict(zip(POLICY_NAMES, PENS, strict=True))
_MARKS = ({"marker": "D", "color": INK}, {"marker": "s", "color": INK, "markerfacecolor": "white"})
_AXES = AXES | {
    "offered_mbps": "Load of a sector (Mbit/s)",
    "users_per_sector": "Users in a sector",
    "site_distance_m": "Distance between sites (m)",
    "budget_kbps": "A sector's budget of feedback (kbit/s)",
    "tilt_deg": "Tilt (°)",
    "outdoor_speed_kmh": "Speed outdoors (km/h)",
}
_FULL_BUFFER = {
    "sector_efficiency": "A sector's mean (bit/s/Hz)",
    "fifth_percentile_efficiency": "Users' 5th percentile (bit/s/Hz)",
}
_FILES = {
    "file_mbps": "Mean file throughput (Mbit/s)",
    "fifth_percentile_file_mbps": "Its 5th percentile (Mbit/s)",
}


def network_chart(answer: EvaluateAnswer, form: str = "svg") -> bytes:
    return _curves(answer, answer.points, form) if answer.points else _distributions(answer, form)


def _distributions(answer: EvaluateAnswer, form: str) -> bytes:
    files = "traffic" in answer.options

    def compose(figure: Any) -> None:
        draw_verdict(figure, answer.verdict)
        panels = figure.subplot_mosaic("AB;AC", width_ratios=(3, 2))
        _draw_users(panels["A"], answer, files)
        for axes, (name, label) in zip(
            (panels["B"], panels["C"]), (_FILES if files else _FULL_BUFFER).items(), strict=True
        ):
            _draw_figure(axes, answer, name)
            axes.set_title(label, size=10, loc="left", color=INK)
        if panels["A"].get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)

    return render(compose, form, (11, 6))


def _draw_users(axes: Any, answer: EvaluateAnswer, files: bool) -> None:
    ends = []  # of the axis, which a few users alone in their sectors should not stretch
    for name in answer.policies:
        results = [user.policies[name] for user in answer.users]
        if values := [got.file_mbps if files else got.efficiency for got in results if got.files != 0]:
            axes.ecdf(values, label=POLICY_NAMES[name], lw=2, **_PENS[name])
            ends.append(1.1 * np.percentile(np.array(values), 98))
    for published, mark in zip(answer.published, _MARKS, strict=False):
        axes.plot(published.fifth_percentile_efficiency, 0.05, linestyle="none", label=published.source, **mark)
    axes.axhline(0.05, color=MUTED, lw=0.6)
    net, drops = answer.scenario, answer.options["drops"]
    title = f"{net.preset}: {len(answer.users)} users in {drops} drop{'s' * (drops > 1)} of {net.sites} sites"
    axes.set_title(f"{title}, on {net.antennas} ports", size=10, loc="left", color=INK)
    axes.set_xlabel("File throughput (Mbit/s)" if files else "Spectral efficiency (bit/s/Hz)", size=9, color=MUTED)
    axes.set_ylabel("Share of the users with at most this", size=9, color=MUTED)
    axes.set(xlim=(0, max(ends, default=0) or 1), ylim=(0, 1))
    axes.grid(color=RULE)
    plain(axes)


def _draw_figure(axes: Any, answer: EvaluateAnswer, field: str) -> None:
    """A bar for each policy with its interval, and below them what was published."""
    labels = []
    for row, (name, result) in enumerate(answer.policies.items()):
        value = getattr(result, field) or 0
        axes.barh(row, value, 0.6, color=_PENS[name]["color"])
        if interval := getattr(result, f"{field}_interval", None):
            axes.plot(interval, [row, row], "|-", color=INK, lw=1)
        labels.append(f"{POLICY_NAMES[name]}  {value:#.3g}")
    for published, mark in zip(answer.published, _MARKS, strict=False):
        axes.axvline(value := getattr(published, field), color=MUTED, lw=0.6)
        axes.plot(value, len(labels), **mark)
        labels.append(f"{published.source.partition(',')[0]}  {value:g}")
    axes.set_yticks(range(len(labels)), labels)
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlim=(0, None), ylim=(len(labels) - 0.5, -0.5))
    plain(axes)


def _curves(answer: EvaluateAnswer, points: list[NetworkPoint], form: str) -> bytes:
    fields = dict(_FILES if "file_mbps" in points[0].model_fields_set else _FULL_BUFFER)
    fields |= {"noma_gain": "NOMA's gain in the geometric mean"} if any(point.noma_pays for point in points) else {}

    def compose(figure: Any) -> None:
        panels = figure.subplots(1, len(fields), sharex=True)
        for axes, (field, label) in zip(panels, fields.items(), strict=True):
            for name in ["noma"] if field == "noma_gain" else dict.fromkeys(point.scheme for point in points):
                _draw_curve(axes, [point for point in points if point.scheme == name], field)
            axes.axhline(0, color=INK, lw=0.8)
            axes.set_title(label, size=10, loc="left", color=INK)
            axes.set_xlabel(_AXES[answer.options["vary"]["field"]], size=9, color=MUTED)
            axes.grid(color=RULE)
            plain(axes)
        if "noma_gain" in fields:
            panels[-1].yaxis.set_major_formatter(lambda gain, _: f"{gain:+.1%}")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
        notes = f"Bars are 95% intervals. {shared_assumptions(points)}"
        figure.supxlabel(textwrap.fill(notes, 55 * len(fields)), size=9, color=MUTED)

    return render(compose, form, (3.8 * len(fields), 4.6))


def _draw_curve(axes: Any, points: list[NetworkPoint], field: str) -> None:
    """Nothing lies between two names, so they are not joined."""
    named, name = isinstance(points[0].value, str), points[0].scheme
    points = points if named else sorted(points, key=lambda point: point.value)
    x, y = [point.value for point in points], np.array([getattr(point, field) for point in points], float)
    axes.plot(
        x, y, marker="o", ms=4, label=POLICY_NAMES[name], **_PENS[name] | ({"linestyle": "none"} if named else {})
    )
    for point in points:
        if interval := getattr(point, f"{field}_interval", None):
            axes.plot([point.value] * 2, interval, "_-", color=_PENS[name]["color"], lw=1, alpha=0.7)
    axes.tick_params("x", labelrotation=30 * named)
