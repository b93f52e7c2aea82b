"""The commands. Those that plan run the routes' own operations, with no server."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .. import __version__, charts
from ..charts.answers import answer_chart
from ..charts.lines import AXES
from ..examples import TITLES, read_example
from ..executors import open_executor
from ..operations import OPERATIONS
from ..operations.base import Runtime
from ..problems import invalid
from .batch import STAGE_NAMES, BatchFormat, print_batch, read_batch
from .flags import flags_of
from .inputs import Invocation, given, load_settings, parse_values, read_scenario
from .network import read_network
from .output import Format, clear_errors, progress_bar, save_beams, show, warn
from .serve import serve

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

Command = Callable[..., None]
Form = Annotated[Format, Option("--format", "-f", help="How to print the result.")]
Chart = Annotated[Path | None, Option(help="Also draw a chart to this .svg, .png or .pdf file.")]
Values = Annotated[str | None, Option(help="Its values: 10,20,30, FIRST:STEP:LAST, or names of reports.")]
Workers = Annotated[int, Option(min=1, help="Local processes to use.")]
Scheduler = Annotated[
    str | None, Option(help="Run on the Dask scheduler at this address. Default: NOMA_DASK_SCHEDULER.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"noma-planner {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan and evaluate a multi-antenna NOMA downlink with limited feedback."""


def _command_for(path: str, read: Callable[..., Invocation] = read_scenario) -> Callable[[Command], Command]:
    """Register `function(call, ...)`. The user gives the request as `read`'s files and as flags."""

    def register(function: Command) -> Command:
        flags = flags_of(OPERATIONS[path].request)
        files = list(inspect.signature(read).parameters.values())[2:]
        own = list(inspect.signature(function).parameters.values())[1:]

        @wraps(function)
        def command(**typed: Any) -> None:
            changes = {flag: typed[flag.name] for flag in flags if typed[flag.name] is not None}
            with clear_errors(flags):
                call = read(path, changes, *(typed[parameter.name] for parameter in files))
                warn(call.notices)
                function(call, *(typed[parameter.name] for parameter in own))

        parameters = [*files, *own, *{flag.name: flag.parameter() for flag in flags}.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return app.command()(command)

    return register


def _work(call: Invocation, workers: int = 1, scheduler: str | None = None) -> tuple[Any, Any]:
    """The request as it was admitted, and its answer. A command has no deadline."""
    operation, settings = OPERATIONS[call.path], load_settings().model_copy(update={"deadline_s": math.inf})
    scheduler = (scheduler or settings.dask_scheduler) if operation.distributed else None
    with progress_bar(call.path.rpartition("/")[2]) as progress:
        admitted = operation.admit(call.request, settings)
        with open_executor(scheduler, workers) as executor:
            return admitted, operation.run(admitted, Runtime(executor, progress))


def _report(call: Invocation, form: Format, chart: Path | None = None, **where: Any) -> None:
    image = chart.suffix.lower().lstrip(".") if chart else "svg"
    if image not in charts.FORMATS:
        raise invalid("--chart", "must end in .svg, .png or .pdf")
    admitted, answer = _work(call, **where)
    show(admitted, answer, form, call.notices)
    if chart:
        chart.write_bytes(answer_chart(admitted, answer, image))


def _set_vary(call: Invocation, field: str | None, values: str | None) -> None:
    old = call.request.get("vary")
    if old is None and values is None:
        raise invalid("--values", "is required; give the values to sweep, such as 10:5:40")
    changes = given(field=field, values=None if values is None else parse_values(values))
    call.request["vary"] = (old if isinstance(old, dict) else {"field": "power_dbm"}) | changes


@_command_for("/run")
def run(call: Invocation, chart: Chart = None, form: Form = Format.table) -> None:
    """What users get from a scheduler that knows only late reports, and whether NOMA pays."""
    _report(call, form, chart)


@_command_for("/allocate/feedback")
def allocate_feedback(call: Invocation, chart: Chart = None, form: Form = Format.table) -> None:
    """Each user's report format and period under a budget in kbit/s, against equal feedback."""
    _report(call, form, chart)


@_command_for("/evaluate", read_network)
def evaluate(
    call: Invocation,
    vary: Annotated[str | None, Option(help="A field to draw curves against, such as offered_mbps.")] = None,
    values: Values = None,
    chart: Chart = None,
    workers: Workers = 1,
    dask_scheduler: Scheduler = None,
    form: Form = Format.table,
) -> None:
    """A whole network, beside 3GPP's published figures. The preset's link goes before the flags' defaults."""
    if vary or values:
        _set_vary(call, vary, values)
    _report(call, form, chart, workers=workers, scheduler=dask_scheduler)


@_command_for("/schedule")
def schedule(call: Invocation, chart: Chart = None, form: Form = Format.table) -> None:
    """The best sharing of time under ideal reports, and whether NOMA pays then."""
    _report(call, form, chart)


@_command_for("/plan")
def plan(call: Invocation, chart: Chart = None, form: Form = Format.table) -> None:
    """Choose the clusters, powers and feedback bits of a single slot."""
    _report(call, form, chart)


@_command_for("/precode")
def precode(
    call: Invocation,
    save: Annotated[
        Path | None, Option(help="Write the beams, as samples x antennas x clusters, to this .npy or .mat file.")
    ] = None,
) -> None:
    """The beams of a plan, for channel samples or Type I reports. Prints JSON, unless they are saved."""
    if save and save.suffix.lower() not in (".npy", ".mat"):
        raise invalid("--save", "must end in .npy or .mat")
    admitted, answer = _work(call)
    if save:
        save_beams(save, answer.beams)
        warn(answer.warnings)
    else:
        show(admitted, answer, Format.json, call.notices)


@_command_for("/cluster")
def cluster(call: Invocation, form: Form = Format.table) -> None:
    """The paper's first stage: which users share a beam."""
    _report(call, form)


@_command_for("/allocate/power")
def allocate_power(call: Invocation, form: Form = Format.table) -> None:
    """The paper's second stage: each user's power."""
    _report(call, form)


@_command_for("/allocate/bits")
def allocate_bits(call: Invocation, form: Form = Format.table) -> None:
    """The paper's third stage: each user's feedback bits."""
    _report(call, form)


@_command_for("/simulate")
def simulate(
    call: Invocation,
    chart: Chart = None,
    workers: Workers = 1,
    dask_scheduler: Scheduler = None,
    form: Form = Format.table,
) -> None:
    """Simulate the scenario's plan or schedule, or else the paper's plan."""
    _report(call, form, chart, workers=workers, scheduler=dask_scheduler)


@_command_for("/rate/bound")
def bound(call: Invocation, form: Form = Format.table) -> None:
    """The paper's bounds for the scenario's plan, or else for the paper's."""
    _report(call, form)


@app.command()
def batch(
    stage: Annotated[str, Argument(help=f"One of {STAGE_NAMES}.")],
    file: Annotated[str, Argument(help="A cell or an earlier answer on each line, as JSON; - is standard input.")],
    shared: Annotated[Path | None, Option(help="A JSON file with the fields that the cells have in common.")] = None,
    assignments: Annotated[list[str] | None, Option("--set", help="A shared field, as antennas=8. Repeat it.")] = None,
    seed: Annotated[int | None, Option(help="Cell i, from 0, has this seed + i. Default 0.")] = None,
    workers: Workers = 1,
    dask_scheduler: Scheduler = None,
    form: Annotated[BatchFormat, Option("--format", "-f", help="How to print the result.")] = BatchFormat.ndjson,
) -> None:
    """One of the paper's five stages, for many cells."""
    with clear_errors():
        request = read_batch(stage, file, shared, assignments or ()) | given(seed=seed)
        answer = _work(Invocation("/batch", request, []), workers, dask_scheduler)[1]
        print_batch(answer, form)


@_command_for("/sweep")
def sweep(
    call: Invocation,
    vary: Annotated[str | None, Option(help=f"One of {', '.join(AXES)}. Default power_dbm.")] = None,
    values: Values = None,
    chart: Chart = None,
    workers: Workers = 1,
    dask_scheduler: Scheduler = None,
    form: Form = Format.table,
) -> None:
    """Compare schemes as one field varies."""
    _set_vary(call, vary, values)
    _report(call, form, chart, workers=workers, scheduler=dask_scheduler)


@_command_for("/dimension")
def dimension(call: Invocation, form: Form = Format.table) -> None:
    """The least power, or the fewest feedback bits, that meets every user's min_rate in a single slot."""
    _report(call, form)


@app.command()
def example(name: Annotated[str | None, Argument(help="Which one. With none, they are listed.")] = None) -> None:
    """Print a scenario to start from: noma-planner example urban | noma-planner run -"""
    with clear_errors():
        listing = "".join(f"{known:<13}{title}\n" for known, title in TITLES.items())
        print(listing if name is None else read_example(name.removesuffix(".json")), end="")


@app.command()
def figures(
    directory: Annotated[Path, Argument(help="Where to write the pictures and their data.")],
    trials: Annotated[int, Option(min=200, help="Number of fading draws for each point.")] = 400_000,
) -> None:
    """Redraw the paper's six figures, with their data as CSV."""
    from ..charts.figures import write_figures

    with clear_errors(), progress_bar("figures") as progress:
        written = write_figures(directory, trials, progress)
    print(*written, sep="\n")


app.command()(serve)
