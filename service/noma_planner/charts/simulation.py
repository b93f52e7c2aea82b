"""The picture of a simulation."""

from typing import Any

import numpy as np

from ..operations.simulate import DISTRIBUTION, SimulateAnswer
from . import COLOURS, MUTED, render, short
from .lines import outage_axis

_MOST_NAMED = 2 * len(COLOURS)  # more users share one pen


def simulation_chart(answer: SimulateAnswer, form: str = "svg") -> bytes:
    """With percentiles, the distribution of each user's rate, and else its mean. Below it, any outage."""
    outages = [getattr(user, "outage", None) for user in answer.users]
    names = [short(user.id) for user in answer.users]

    def compose(figure: Any) -> None:
        panels = figure.subplots(1 + (None not in outages), squeeze=False)[:, 0]
        if answer.distribution:
            _draw_distributions(panels[0], names, answer)
        else:
            _draw_bars(panels[0], names, [user.decodable_rate for user in answer.users], "Decodable rate (bit/s/Hz)")
        if None not in outages:
            outage_axis(panels[1], outages)
            _draw_bars(panels[1], names, outages, "Outage probability")

    return render(compose, form, (7.5, 4.6 if None in outages else 7.2))


def _draw_distributions(axes: Any, names: list[str], answer: SimulateAnswer) -> None:
    few, lines = len(names) <= _MOST_NAMED, []
    for index, (rates, user) in enumerate(zip(answer.distribution, answer.users, strict=True)):
        colour = COLOURS[index % len(COLOURS)] if few else MUTED
        style = "--" if few and index >= len(COLOURS) else "-"
        lines += axes.plot(rates, DISTRIBUTION / 100, style, color=colour, linewidth=1.5 if few else 0.6)
        if few:
            asked = getattr(user, "rate_percentiles", ())
            axes.plot(asked, np.array(answer.percentiles) / 100, "o", color=colour, markersize=4)
    if few:
        axes.legend(lines, names, title="User", loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=10)
    axes.set(xlabel="Rate in a fade (bit/s/Hz)", ylabel="Share of fades at or below it", ylim=(0, 1))
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)


def _draw_bars(axes: Any, names: list[str], values: list[Any], label: str) -> None:
    axes.bar(range(len(names)), values, color=COLOURS[0])
    step = -(-len(names) // 40)
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 if len(names) > 8 else 0)
    axes.set(xlabel="User", ylabel=label)
    axes.grid(axis="y", alpha=0.3)
