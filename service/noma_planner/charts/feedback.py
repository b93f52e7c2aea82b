"""The picture of a feedback allocation: who reports what, and with several budgets, where more stops paying."""

from typing import Any

from ..operations.allocate_feedback import Choice, FeedbackAnswer, FeedbackUser
from . import INK, MUTED, RULE, render, short
from .parts import MOST_NAMES, PENS, draw_rates, draw_verdict, plain

_NAMES = ("This allocation", "The best equal choice")
_LABEL = {"size": 9, "color": MUTED}


def feedback_chart(answer: FeedbackAnswer, form: str = "svg") -> bytes:
    """A row for each user, the one that reports most on top."""
    users = sorted(answer.users, key=lambda user: -user.feedback_kbps)

    def compose(figure: Any) -> None:
        draw_verdict(figure, answer.verdict)
        *curve, bits, rates = figure.subplots(1, 2 + bool(answer.curve), width_ratios=[2] * bool(answer.curve) + [1, 1])
        if curve:
            _draw_curve(curve[0], answer)
        _draw_bits(bits, users)
        _title(bits, f"Who reports what, within {answer.budget_kbps:g} kbit/s")
        both = [user.rate for user in users], [user.equal_rate for user in users]
        draw_rates(rates, [""] * len(users), dict(zip((*_NAMES, ""), (*both, []), strict=True)))
        rates.set_xlabel("Rate (bit/s/Hz)", **_LABEL)
        _title(rates, "What each user gets")
        figure.legend(
            *rates.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False, fontsize=9
        )

    return render(compose, form, (12.5 if answer.curve else 10, 3.3 + 0.26 * min(max(len(users), 8), MOST_NAMES)))


def described(choice: Choice) -> str:
    """In a few words, without what it leaves to the users."""
    period = f"every {choice.report_period}" if choice.report_period else ""
    extras = [f"rank {choice.max_rank}"] * bool(choice.max_rank) + ["subband CQI"] * bool(choice.subband_cqi)
    return ", ".join(filter(None, [f"{choice.report or ''} {period}".strip(), *extras]))


def _draw_bits(axes: Any, users: list[FeedbackUser]) -> None:
    named, places = len(users) <= MOST_NAMES, range(len(users))
    axes.barh(places, [user.feedback_kbps for user in users], 0.5 if named else 1, color=PENS[0]["color"])
    axes.set_yticks(places if named else [], [f"{short(user.id)}: {described(user)}" for user in users if named])
    axes.set_ylim(len(users) - 0.5, -0.5)
    axes.set_xlabel("Feedback (kbit/s); periods are in slots", **_LABEL)
    axes.grid(axis="x", color=RULE)
    plain(axes)


def _draw_curve(axes: Any, answer: FeedbackAnswer) -> None:
    points, in_files = answer.curve or [], answer.geometric_mean_file_mbps is not None
    budgets = [point.budget_kbps for point in points]
    curves: list[list[Any]] = [points, [point.equal for point in points]]
    for results, pen in zip(curves, PENS, strict=False):
        means = [result.geometric_mean_file_mbps if in_files else result.geometric_mean for result in results]
        axes.plot(budgets, means, marker="o", markersize=4, lw=2, zorder=3 - (pen is PENS[1]), **pen)
    if answer.enough_kbps not in (None, answer.budget_kbps):
        axes.axvline(answer.enough_kbps, color=MUTED, lw=1, linestyle=":")
        place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "ha": "right", "rotation": 90}
        axes.annotate("within 1% of the best", (answer.enough_kbps, 0), (-3, 6), **place, **_LABEL)
    axes.set_xscale("log")
    axes.minorticks_off()
    ticks = budgets[:: -(-len(budgets) // 8)]
    axes.set_xticks(ticks, [f"{budget:g}" for budget in ticks])
    axes.set_xlabel("Budget (kbit/s)", **_LABEL)
    axes.set_ylabel("Geometric mean " + ("file throughput (Mbit/s)" if in_files else "rate (bit/s/Hz)"), **_LABEL)
    axes.grid(color=RULE)
    plain(axes)
    _title(axes, "What a budget buys")


def _title(axes: Any, text: str) -> None:
    axes.set_title(text, size=11, weight="bold", color=INK, loc="right" if text.startswith("Who") else "left")
