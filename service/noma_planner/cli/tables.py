"""Answers as tables for a terminal."""

import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..charts.feedback import described
from ..charts.seating import POLICY_NAMES, beams_of, seating, shares_a_beam
from ..files.rows import Row, budget_row, network_row, point_row, user_rows
from ..operations.allocate_feedback import FeedbackAnswer
from ..operations.evaluate.answer import FIGURES, EvaluateAnswer
from ..operations.limits import promised
from ..operations.nr_answers import FileTotals
from ..operations.run import RunAnswer
from ..operations.schedule import ScheduleAnswer
from ..operations.sweep import SweepAnswer
from ..operations.time_sharing import SlotResult, SlotRow
from ..operations.verdict import shared_assumptions, signed_percent
from ..problems import printable

_WIDTH = 80  # of prose; a table takes what it needs
_UNIT = "Rates are in bit/s/Hz."
_OVERHEAD = " The default --overhead is signalling alone; with NR's guard bands and cyclic prefix it is about 0.26."
_HEADINGS = {
    "snr_db": "SNR\n(dB)",
    "time_share": "time",
    "power_mw": "power\n(mW)",
    "standard_error": "std.\nerror",
    "decodable_rate": "decodable\nrate",
    "baseline_rate": "paper's\nrate",
    "throughput_mbps": "Mbit/s",
    "sum_rate": "sum rate",
    "sum_rate_standard_error": "std.\nerror",
    "sum_decodable_rate": "decodable",
    "geometric_mean": "geometric\nmean",
    "sum_lb1": "lb1",
    "geometric_mean_interval": "95% interval",
    "fifth_percentile_rate": "5th\npercentile",
    "single_user": "one user\nat a time",
    "mu_mimo": "multi-user\nMIMO",
    "noma": "NOMA",
    "bler": "blocks\nlost",
    "feedback_kbps": "reports\n(kbit/s)",
    "covered_share": "covered",
    "target_rate": "target",
    "outage_standard_error": "std.\nerror",
    "mean_outage": "mean\noutage",
    "jain_index": "Jain's\nindex",
    "geometric_mean_file_mbps": "geometric\nmean",
    "file_mbps": "mean",
    "fifth_percentile_file_mbps": "5th\npercentile",
    "delay_ms": "delay\n(ms)",
    "utilization": "PRBs\nin use",
    "orthogonal_rate": "without\nNOMA",
    "round_robin_rate": "round\nrobin",
    "sinr_db": "SINR\n(dB)",
    "noma_gain": "gain",
    "noma_gain_interval": "95% interval",
    "noma_pays": "NOMA pays",
    "sector_efficiency": "a sector's\nmean",
    "fifth_percentile_efficiency": "users' 5th\npercentile",
    "equal_rate": "rate if\nequal",
    "equal_geometric_mean": "if equal",
    "budget_kbps": "budget\n(kbit/s)",
}
_POINT_COLUMNS = (
    *("value", "scheme", "beam", "geometric_mean", "geometric_mean_interval", "fifth_percentile_rate"),
    *("sum_rate", "sum_rate_standard_error", "sum_decodable_rate", "sum_lb1", "throughput_mbps", "feedback_kbps"),
    *("covered_share", "jain_index", "mean_outage", "goodput"),
)
_FILE_COLUMNS = ("geometric_mean_file_mbps", "file_mbps", "fifth_percentile_file_mbps", "delay_ms", "utilization")
_HIDDEN = {"order", "baseline_cluster", "baseline_power_mw", "baseline_bits"}
_NOT_SUMMED = {"id", "cluster", "snr_db", "report", "time_share", "outage", "outage_standard_error"}
_FLUSH_LEFT = {"", "id", "scheme", "beam", "report", "choice", "equal choice", "promises", "noma_pays"}
_FLUSH_LEFT |= {"users", "power (%)", "feedback (bits)"}

Formats = dict[str, Callable[[Any], Any]]  # for each column that is shown, how its values are written


def print_tables(request: Any, answer: Any) -> None:
    parts = list(_LAYOUTS.get(type(answer), _plan)(request, answer))
    width = max(Console(width=10**4).measure(part).maximum for part in parts)  # wrapping would cut numbers short
    Console(width=max(width, _WIDTH)).print(*parts, sep="\n")


def _schedule(_: Any, answer: ScheduleAnswer) -> Iterator[Table | Text]:
    """The verdict comes last, where a long answer leaves it on the screen."""
    orthogonal, round_robin = answer.baselines.orthogonal, answer.baselines.round_robin
    yield from _slots(answer.slots)
    if answer.frame:
        yield _prose(f"The frame, by slot: {' '.join(map(str, answer.frame))}")
    rates = dict.fromkeys(("rate", "standard_error", "orthogonal_rate", "round_robin_rate"), _rate)
    shown: Formats = {"id": str, "snr_db": _tenths, "time_share": _percent, "throughput_mbps": _bit_rate, **rates}
    users = [_view(row | {"rate": row["decodable_rate"]}, shown) for row in user_rows(answer)]
    yield from (Text("\nUsers", "bold"), _table(users))

    outcomes: dict[str, Any] = {"this schedule": answer, "without NOMA": orthogonal, "round robin": round_robin}
    promises = promised(answer.scenario)
    totals = [
        {"": name, "slots": len(outcome.slots), "geometric\nmean": _rate(outcome.geometric_mean)}
        | {"least\nrate": _rate(min(user.decodable_rate for user in outcome.users))}
        | {"sum\nrate": _rate(outcome.sum_decodable_rate)}
        | _megabits(outcome)
        | ({"promises": "kept" if outcome is answer or outcome.keeps_promises else "broken"} if promises else {})
        for name, outcome in outcomes.items()
    ]
    yield from (Text("\nBaselines", "bold"), _table(totals))
    yield _prose("Rates are decodable ones, in bit/s/Hz. Without NOMA, each user has its own beam.")
    yield _prose(answer.verdict, "bold")


def _plan(request: Any, answer: Any) -> Iterator[Table | Text]:
    fields = answer.model_dump(exclude_unset=True, exclude={"scenario", "users"})
    rows = [{name: value for name, value in row.items() if name not in _HIDDEN} for row in user_rows(answer)]
    if "slots" in fields:
        yield from (*_slots(answer.slots), Text("\nUsers", "bold"))
        rows = [row | {"time_share": _percent(row["time_share"])} for row in rows]
    elif least := getattr(request, "minimize", None):
        yield Text(f"Least {least}: {round(getattr(answer.scenario, least), 2):g}", "bold")
    summed = [name for name in rows[0] if name not in _NOT_SUMMED and not name.startswith("rate_p")]
    sums = dict.fromkeys(rows[0], "") | {name: sum(row[name] for row in rows) for name in summed}
    sums |= {"id": "total", "standard_error": fields.get("sum_rate_standard_error")}
    yield _table(rows, sums if "power_mw" in sums or "slots" in fields else None)
    if not sums.keys() & {"rate", "lb1"}:
        return
    notes = [_UNIT]
    if "slots" in fields:
        notes.append(f"Their geometric mean is {_rate(answer.geometric_mean)}.")
    if fields.get("jain_index"):
        notes.append(f"Jain's index is {answer.jain_index:.3f}.")
    if "mean_outage" in fields:
        notes.append(f"The mean outage is {_plain(answer.mean_outage)}, and the goodput {_rate(answer.goodput)}.")
    yield _prose(" ".join(notes))


def _sweep(request: Any, answer: SweepAnswer) -> Iterator[Table | Text]:
    """A column that no point fills is left out. NOMA's gains have a table of their own."""
    shown: Formats = {**dict.fromkeys(_POINT_COLUMNS, _plain), "value": swept, "covered_share": _percent}
    rows = list(map(point_row, answer.points))
    if all(row["sum_decodable_rate"] == row["sum_rate"] for row in rows):
        del shown["sum_decodable_rate"]
    filled = [name for name in shown if any(row.get(name) is not None for row in rows)]
    drops = max(point.drops or 1 for point in answer.points)
    yield Text(f"Against {request.vary.field}" + f", over {drops} drops" * (drops > 1), "bold")
    yield _table([_view(dict.fromkeys(filled) | row, {name: shown[name] for name in filled}) for row in rows])
    yield _prose(_UNIT)
    if loaded := [point for point in answer.points if "file_mbps" in point.model_fields_set]:
        yield from _files([{"value": swept(point.value), "scheme": point.scheme} for point in loaded], loaded)
    if judged := [point for point in answer.points if point.noma_pays]:
        shown = {"value": swept, "scheme": str, "noma_gain": signed_percent}
        shown["noma_gain_interval"] = lambda ends: " to ".join(map(signed_percent, ends))
        shown["noma_pays"] = lambda pays: pays.replace("too_close", "too close to call")
        gains = [row | {"noma_gain_interval": row["noma_gain_interval"] or ()} for row in rows if row.get("noma_pays")]
        gains = [_view(row, shown) for row in gains]
        yield from (Text("\nNOMA's gain", "bold"), _table(gains), _prose(shared_assumptions(judged)))


def _run(request: Any, answer: RunAnswer) -> Iterator[Table | Text]:
    """On the NR link, a user's rank and SINR are those under the last policy."""
    in_mbps, (*_, last) = bool(request.link or request.bandwidth_hz), answer.policies
    field = "file_mbps" if request.traffic else "throughput_mbps" if in_mbps else "rate"
    shown: Formats = {"id": str, "snr_db": _tenths, "report": str}
    shown |= {"rank": lambda rank: rank and f"{rank:.2f}", "sinr_db": _tenths, "files": str}
    shown |= dict.fromkeys(answer.policies, partial(_rate, decimals=2 if in_mbps else 3))
    users = []
    for row in user_rows(answer):
        row |= {name: row[key] for name in ("rank", "sinr_db", "files") if (key := f"{last}_{name}") in row}
        row |= {name: row[f"{name}_{field}"] for name in answer.policies}
        users.append(_view(row, shown) | _coverage(row))
    title = "What each user's files get" if request.traffic else "What each user gets"
    yield from (Text(f"{title}, in {'Mbit/s' if in_mbps else 'bit/s/Hz'}", "bold"), _table(users))
    beams = "layers" if request.link else "beams"
    totals = [
        {"": POLICY_NAMES[name], "geometric_mean": _rate(policy.geometric_mean), "sum_rate": _rate(policy.sum_rate)}
        | _megabits(policy)
        | {"bler": _percent(policy.bler), beams: f"{policy.mean_beams:.2f}", "pairs": f"{policy.mean_pairs:.2f}"}
        for name, policy in answer.policies.items()
    ]
    yield from (Text("\nThe cell", "bold"), _table(totals))
    if request.traffic:
        yield from _files([{"": POLICY_NAMES[name]} for name in answer.policies], [*answer.policies.values()])
    reports = "" if answer.feedback_kbps is None else f" The reports take {_plain(answer.feedback_kbps)} kbit/s."
    place = "a resource block" if request.link else "a slot"
    aside = f" Ranks and SINRs are under {last}." if request.link else _OVERHEAD * in_mbps
    yield _prose(f"{_UNIT} {beams.capitalize()} and pairs are means for {place}.{reports}{aside}")
    yield _prose(answer.verdict, "bold")


def _network(_: Any, answer: EvaluateAnswer) -> Iterator[Table | Text]:
    def cells(row: Row) -> Row:
        if "file_mbps" in row:
            files = {"files'\nMbit/s": row["file_mbps"], "5th\npercentile": row["fifth_percentile_file_mbps"]}
            return files | _view(row, {"delay_ms": _plain, "utilization": _percent})
        figures = {name: (row.get(name), row.get(f"{name}_interval")) for name in FIGURES}
        return {
            name: None if value is None else _rate(value) + (f" ± {ends[1] - value:.3f}" if ends else "")
            for name, (value, ends) in figures.items()
        }

    rows = [{"": POLICY_NAMES[name]} | cells(network_row(result)) for name, result in answer.policies.items()]
    rows += [{"": figures.source.partition(",")[0]} | cells(network_row(figures)) for figures in answer.published]
    for row in map(network_row, answer.points or ()):
        gain = {} if row.get("noma_gain") is None else _view(row, {"noma_gain": signed_percent, "noma_pays": str})
        rows.append({"value": swept(row["value"]), "": POLICY_NAMES[row["scheme"]]} | cells(row) | gain)
    drops, vary = answer.options["drops"], answer.options.get("vary")
    title = f"{answer.scenario.preset}, {drops} drop{'s' * (drops > 1)}" + (
        f", against {vary['field']}" if vary else ""
    )
    yield from (Text(title, "bold"), _table(rows))
    units = "" if "delay_ms" in rows[0] else "Figures are in bit/s/Hz of the channel's bandwidth, with 95% intervals. "
    yield _prose(units + (shared_assumptions(answer.points) if answer.points else "--format csv lists the users."))
    yield from [] if answer.points else [_prose(answer.verdict, "bold")]


def _feedback(_: Any, answer: FeedbackAnswer) -> Iterator[Table | Text]:
    shown: Formats = {"id": str, "snr_db": _tenths, "choice": str, "feedback_kbps": partial(_rate, decimals=2)}
    shown |= {"rate": _rate, "equal_rate": _rate}
    users = [
        _view(row | {"choice": described(user)}, shown) | _coverage(row)
        for user, row in zip(answer.users, user_rows(answer), strict=True)
    ]
    yield from (Text(f"Who reports what, within {answer.budget_kbps:g} kbit/s", "bold"), _table(users))
    shown = {"budget_kbps": swept, "feedback_kbps": _bit_rate, "geometric_mean": _rate, "equal_geometric_mean": _rate}
    shown["gain"] = signed_percent
    points = answer.curve or [answer]
    budgets = [_view(budget_row(point), shown) | {"equal choice": described(point.equal)} for point in points]
    yield from (Text("\nThe cell", "bold"), _table(budgets))
    yield from (_prose(f"{_UNIT} Periods are in slots."), _prose(answer.verdict, "bold"))


def _files(names: list[Row], results: Sequence[FileTotals]) -> Iterator[Table | Text]:
    rows = [
        name
        | {field: getattr(result, field) for field in _FILE_COLUMNS}
        | {"utilization": _percent(result.utilization or 0)}
        for name, result in zip(names, results, strict=True)
    ]
    yield from (Text("\nThe files' throughput, in Mbit/s", "bold"), _table(rows))


def _slots(slots: list[SlotResult]) -> Iterator[Table | Text]:
    def row(index: int, slot: SlotResult) -> Row:
        total_mw = sum(seat.power_mw for seat in slot.users) or 1
        lists: dict[str, Callable[[SlotRow], str]] = {
            "users": lambda seat: seat.id,
            "power (%)": lambda seat: _whole(100 * seat.power_mw / total_mw),
            "feedback (bits)": lambda seat: str(seat.bits),
        }
        return (
            {"slot": index, "time": _percent(slot.share), "beams": len(beams_of(slot.users))}
            | {heading: seating(slot, text) for heading, text in lists.items()}
            | {"sum rate": _rate(sum(seat.decodable_rate for seat in slot.users))}
        )

    yield Text("Slots", "bold")
    yield _table([row(index, slot) for index, slot in enumerate(slots)])
    if any(map(shares_a_beam, slots)):
        yield _prose("Users joined by + share a beam (NOMA), the strongest first.")


def _view(row: Row, formats: Mapping[str, Callable[[Any], Any]]) -> Row:
    """Those of the columns that the row has."""
    return {name: None if row[name] is None else write(row[name]) for name, write in formats.items() if name in row}


def _table(rows: list[Row], total: Row | None = None) -> Table:
    names = list(dict.fromkeys(name for row in rows for name in row))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), header_style="none")
    for name in names:
        table.add_column(_HEADINGS.get(name, name), justify="left" if name in _FLUSH_LEFT else "right")
    for row in rows:
        table.add_row(*(_cell(row.get(name)) for name in names))
    if total:
        table.add_section()
        table.add_row(*(_cell(total[name]) for name in names), style="bold")
    return table


def _prose(text: str, style: str = "") -> Text:
    return Text(f"\n{textwrap.fill(text, _WIDTH, break_on_hyphens=False)}", style)


def _megabits(outcome: Any) -> dict[str, str]:
    return {} if outcome.throughput_mbps is None else {"Mbit/s": _bit_rate(outcome.throughput_mbps)}


def _rate(value: float, decimals: int = 3) -> str:
    """With its point in line with the others', unless that would round it to nothing."""
    return f"{value:.1g}" if 0 < value < 10**-decimals else f"{value:.{decimals}f}"


def _tenths(value: float) -> str:
    return f"{value:.1f}"


def _bit_rate(value: float) -> str:
    return _rate(value, 1)


def _coverage(row: Row) -> Row:
    return {"": "" if row["covered"] else "not covered"}


def _whole(percent: float) -> str:
    return "<0.1" if 0 < percent < 0.1 else f"{percent:.{int(0 < percent < 1)}f}"


def _percent(share: float) -> str:
    return f"{_rate(100 * share, 1)}%"


def swept(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _plain(value: Any) -> str:
    """A number with the digits that matter, an interval, or text."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}" if abs(value) >= 0.1 else f"{value:.2g}"
    if isinstance(value, list):
        return " to ".join(f"{end:#.3g}" for end in value)
    return "-" if value is None else printable(str(value))


def _cell(value: Any) -> Text:
    encoding = sys.stdout.encoding or "utf-8"  # what it lacks is spelt out before the columns are measured
    return Text(_plain(value).encode(encoding, "backslashreplace").decode(encoding))


_LAYOUTS: dict[type, Callable[[Any, Any], Iterator[Table | Text]]] = {
    RunAnswer: _run,
    EvaluateAnswer: _network,
    FeedbackAnswer: _feedback,
    ScheduleAnswer: _schedule,
    SweepAnswer: _sweep,
}
