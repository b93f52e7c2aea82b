"""The picture of a closed loop: the verdict, each user's rate under each policy, and who was served last."""

from typing import Any

from ..operations.run import Block, PolicyResult, RunAnswer, RunRequest, RunUser
from . import INK, MUTED, RULE, render, short
from .parts import MOST_NAMES, PENS, draw_rates, draw_verdict, plain
from .seating import POLICY_NAMES, beams_of

_PAIRED = "#00304d"


def run_chart(answer: RunAnswer, form: str = "svg") -> bytes:
    """A row for each user, the strongest on top, runs through all panels."""
    users = sorted(answer.users, key=lambda user: float("inf") if user.snr_db is None else -user.snr_db)
    rows = {user.id: row for row, user in enumerate(users)}
    policies: dict[str, PolicyResult] = {str(name): policy for name, policy in answer.policies.items()}
    field, measure = _measure(answer)

    def rates(name: str) -> list[float]:
        results = sorted(policies[name].users, key=lambda user: rows[user.id]) if name in policies else []
        values = [getattr(user, field) for user in results]
        return [value or 0 for value in values if value is not None or len(users) <= MOST_NAMES]

    fileless = {user.id for policy in policies.values() for user in policy.users if user.files == 0}
    labels = [_label(user, user.id in fileless) for user in users]

    def compose(figure: Any) -> None:
        draw_verdict(figure, answer.verdict)
        left, *panels = figure.subplots(1, 1 + len(policies), width_ratios=[1.5, *[1] * len(policies)])
        draw_rates(left, labels, {label: rates(name) for name, label in POLICY_NAMES.items()})
        left.set_xlabel(measure, size=9, color=MUTED)
        _heading(left, "What each user gets", f"{len(users)} users, by their mean SNR\n{_station(answer)}", INK)
        shown = [(name, pen["color"]) for name, pen in zip(POLICY_NAMES, PENS, strict=True) if name in policies]
        for axes, (name, colour) in zip(panels, shown, strict=True):
            _heading(axes, POLICY_NAMES[name], _summary(policies[name]), colour)
            _draw_slots(axes, policies[name].last_slots, rows, colour, "busy slots" if answer.slots_run else "slots")
        _draw_key(figure)

    return render(compose, form, (11.5, 3.3 + 0.29 * min(max(len(users), 4), MOST_NAMES)))


def _measure(answer: RunAnswer) -> tuple[str, str]:
    """The field of a policy's user that the bars show, and their axis."""
    if answer.slots_run:
        return "file_mbps", "File throughput (Mbit/s)"
    if answer.options.get("link") is not None:
        return "throughput_mbps", "Throughput (Mbit/s)"
    if not answer.scenario.bandwidth_hz:
        return "rate", "Rate (bit/s/Hz)"
    overhead = answer.options.get("overhead", RunRequest.model_fields["overhead"].default)
    return "throughput_mbps", f"Throughput (Mbit/s), net of {100 * overhead:g}% overhead"


def _station(answer: RunAnswer) -> str:
    cell = answer.scenario
    band = f", {cell.bandwidth_hz / 1e6:g} MHz" if cell.bandwidth_hz else ""
    reports = "" if answer.feedback_kbps is None else f"Reports take {answer.feedback_kbps:.0f} kbit/s"
    return f"{cell.antennas} port{'s' * (cell.antennas > 1)}, {cell.power_dbm:g} dBm{band}\n{reports}"


def _label(user: RunUser, fileless: bool) -> str:
    snr = "no channel" if user.snr_db is None else f"{round(user.snr_db)} dB".replace("-", "−")
    note = ", not covered" if not user.covered else ", no file" * fileless
    return f"{short(user.id)}  ({snr}{note})"


def _summary(policy: PolicyResult) -> str:
    mbps = policy.throughput_mbps
    total = f"{policy.sum_rate:#.3g} bit/s/Hz" if mbps is None else f"{mbps:.{int(mbps < 100)}f} Mbit/s"
    pairs = f"{policy.mean_pairs:.2g} pairs" if policy.mean_pairs else "no pairs"
    load = f"{policy.mean_beams:.1f} {'beams' if policy.utilization is None else 'layers'} and {pairs} a slot"
    if policy.geometric_mean_file_mbps is not None and policy.utilization is not None:
        delay = "" if policy.delay_ms is None else f", in {policy.delay_ms:.0f} ms"
        used = f"{policy.utilization:.0%} of the PRBs in use"
        fair, mean = (f"{speed:.4g} Mbit/s" for speed in (policy.geometric_mean_file_mbps, policy.file_mbps))
        return f"Geometric mean {fair}\nMean {mean}{delay}\n{used}"
    return f"Geometric mean {policy.geometric_mean:#.3g} bit/s/Hz\nWhole cell {total}\n{load}"


def _heading(axes: Any, title: str, notes: str, colour: str) -> None:
    """A policy's heading is the legend of its bars."""
    above = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
    if colour != INK:
        axes.annotate("■", (0, 1), (0, 46), size=12, color=colour, **above)
    axes.annotate(title, (0, 1), (15 * (colour != INK), 46), size=11, weight="bold", color=INK, **above)
    axes.annotate(notes, (0, 1), (0, 5), size=9, color=MUTED, linespacing=1.4, **above)


def _draw_slots(axes: Any, slots: list[list[Block]], rows: dict[str, int], colour: str, kind: str) -> None:
    """A mark for each block, and a line between the two users of a beam."""
    beams = [(time, beam) for time, slot in enumerate(slots, 1 - len(slots)) for beam in beams_of(slot)]
    blocks = [(time, rows[seat.id], seat.ack, len(beam) > 1) for time, beam in beams for seat in beam]
    for time, row, ack, paired in blocks:
        ink = _PAIRED if paired else colour
        axes.bar(time, 0.62, 0.72, row - 0.31, facecolor=ink if ack else "white", edgecolor=ink, lw=0 if ack else 0.7)
    for time, beam in (pair for pair in beams if len(pair[1]) > 1):
        axes.plot([time] * len(beam), [rows[seat.id] for seat in beam], color=_PAIRED, lw=0.6, alpha=0.45, zorder=0.9)
    if len(rows) <= MOST_NAMES:
        axes.hlines(range(len(rows)), 0.5 - len(slots), 0.5, color=RULE, lw=0.8, zorder=0)
    axes.set(xlim=(0.4 - max(len(slots), 1), 0.6), ylim=(len(rows) - 0.5, -0.5), yticks=[])
    axes.set_xticks([(1 - len(slots)) / 2], [f"Served in the last {len(slots)} {kind} →"])
    plain(axes)


def _draw_key(figure: Any) -> None:
    from matplotlib.patches import Patch

    key = [
        Patch(facecolor=PENS[0]["color"], label="a block that arrived"),
        Patch(facecolor="white", edgecolor=PENS[0]["color"], label="a block that was lost"),
        Patch(facecolor=_PAIRED, label="two users on one beam, joined by a line"),
    ]
    figure.legend(
        handles=key, loc="lower right", ncols=3, frameon=False, fontsize=9, labelcolor=MUTED, handlelength=0.5
    )
