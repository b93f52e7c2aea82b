"""A request from a saved file, files of users and channels, and flags, the later overriding the earlier."""

import select
import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationError
from typer import Argument, Option

from ..operations.import_channels import channel_from_file
from ..operations.import_users import MATCHED_PLAN, import_users
from ..operations.saved import open_saved
from ..problems import at_fields, invalid
from ..scenario.advice import Notice, notice
from ..scenario.channel import LAYOUT, changed
from ..scenario.dialects import choice, unboxed
from ..scenario.parsing import explain, load_json
from ..scenario.schema import STAGES, listed_users
from ..settings import Settings
from ..wording import flag
from .assignments import about_one_user, assign
from .flags import Flag

Request = dict[str, Any]

_DEFAULT_MODELS = {"path_loss": "power_law", "channel": "rayleigh"}
# A flag for one of these replaces the file's other ways of saying the same.
_REPLACES = {
    "noise_dbm": ("noise_figure_db",),
    "noise_figure_db": ("noise_dbm",),
    "network": ("users", "slots", "path_loss"),
}


@dataclass(frozen=True)
class Invocation:
    path: str
    request: Request
    notices: list[Notice]  # from reading the files


def _file(text: str, *flags: str) -> Any:
    return Option(*flags, help=text, rich_help_panel="Your files", show_default=False)


def read_scenario(
    path: str,
    flags: dict[Flag, Any],
    file: Annotated[str | None, Argument(help="A saved scenario, request or answer; - is standard input.")] = None,
    users: Annotated[Path | None, _file("Table of users: CSV, text or xlsx.")] = None,
    column: Annotated[
        list[str] | None, _file("Which of its columns holds a field, as FIELD:HEADING. Repeat it, or use commas.")
    ] = None,
    sheet: Annotated[str | None, _file("Its sheet, if it is a workbook.")] = None,
    encoding: Annotated[str | None, _file("Its encoding, if it is a code page other than Windows-1252.")] = None,
    channels: Annotated[Path | None, _file("Your own channel samples: a .npy, .npz, .mat or HDF5 file.")] = None,
    variable: Annotated[str | None, _file("Which of its arrays holds them.")] = None,
    assignments: Annotated[
        list[str] | None, _file("Change any field, as users.0.min_rate=1. Repeat it.", "--set")
    ] = None,
    ignore_plan: Annotated[
        bool, _file("Drop the users' clusters, powers and bits, and any slots.", "--ignore-plan")
    ] = False,
) -> Invocation:
    """The commands share the parameters from `file`."""
    names = {known.name for known in flags}
    whole = bool(users or channels or "network" in names) and names >= {"antennas", "power_dbm"}
    saved, notices = _read_file(file, needed=not (whole and names & {"feedback_bits", "report"}))
    data, ignored = open_saved(saved, path)
    for name in (name for given in names for name in _REPLACES.get(given, ())):
        data.pop(name, None)
    if (users or channels) and "network" not in names:
        data.pop("network", None)
    if channels is not None:
        old = _fields(data.get("channel"))
        data["channel"] = {"model": "samples"} | {name: old[name] for name in LAYOUT if name in old}
    elif variable is not None:
        raise invalid("--variable", "names an array in a file of channels; give one as --channels FILE")
    _apply(data, flags)
    table_options = given(encoding=encoding, columns=",".join(column) if column else None, sheet=sheet)
    if users is not None:
        notices += _read_users(data, users, table_options)
    elif table_options.keys() - {"encoding"}:
        raise invalid(flag("columns" if column else "sheet"), "describes a table of users; give one as --users FILE")
    elif data.get("users"):
        with suppress(ValueError):  # validation will explain it
            data["users"] = listed_users(data["users"])
    if ignore_plan:
        _drop_plan(data)
    assign(data, filterfalse(about_one_user, assignments or ()), limits := load_settings())
    if channels is not None:  # only now is it known how to read the file, and so who the users are
        wanted = _fields(data["channel"])
        found, doubts = channel_from_file(
            channels.read_bytes(), limits, wanted, variable, unboxed(data.get("antennas"))
        )
        data["channel"] = found | {name: value for name, value in wanted.items() if name not in LAYOUT}
        notices += doubts
    of_users = list(filter(about_one_user, assignments or ()))
    if of_users and path == "/sweep" and data.get("network"):
        cure = "save one drop with `noma-planner run -f json`, and sweep that"
        raise invalid("--set", f"cannot change one user, as a sweep draws its network anew at each point; {cure}")
    assign(data, of_users, limits)
    return Invocation(path, data, notices + ignored)


def _apply(data: Request, flags: dict[Flag, Any]) -> None:
    for part in dict.fromkeys(known.part for known in flags):
        changes = {known.field: known.value(value) for known, value in flags.items() if known.part == part}
        if part != _carriers_part(data, flags) and (part or "carrier_ghz" not in data):
            changes.pop("carrier_ghz", None)
        if not part:
            data |= changes
        elif changes:
            data[part] = _changed(part, _fields(data.get(part)), changes)


def _changed(part: str, old: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Another model starts afresh, as the old one's fields may not apply to it. A network's do."""
    if part in _DEFAULT_MODELS and choice(changes.get("model")) not in (None, _model(part, old)):
        return changes
    return changed(old, changes) if part == "channel" else old | changes


def _model(part: str, fields: Any) -> Any:
    return choice(_fields(fields).get("model", _DEFAULT_MODELS[part]))


def _carriers_part(data: Request, flags: dict[Flag, Any]) -> str:
    """The carrier is the network's, else the path loss's, else the closed loop's own."""
    paths = {known.path for known in flags}
    if data.get("network") or "network.model" in paths:
        return "network"
    modelled = "path_loss.model" in paths or _model("path_loss", data.get("path_loss")) != "power_law"
    return "path_loss" if modelled or "carrier_ghz" not in paths else ""


def _fields(value: Any) -> dict[str, Any]:
    return fields if isinstance(fields := unboxed(value), dict) else {}


def _drop_plan(data: Request) -> None:
    data.pop("slots", None)
    for user in data["users"] if isinstance(data.get("users"), list) else ():
        for stage in STAGES if isinstance(user, dict) else ():
            user.pop(stage, None)


def _read_users(data: dict[str, Any], file: Path, options: dict[str, Any]) -> list[Notice]:
    sampled = _model("channel", data.get("channel")) == "samples"
    imported = import_users(file.read_bytes(), load_settings(), require_strength=not sampled, **options)
    data["users"] = [user.model_dump(exclude_unset=True) for user in imported.users]
    notices = []
    for warning in imported.warnings:
        if warning.code == MATCHED_PLAN and choice(data.get("beam")) != "random":
            data["beam"] = "matched"
        else:
            notices.append(warning)
    return notices


def _read_file(file: str | None, needed: bool) -> tuple[Any, list[Notice]]:
    """With no file named, piped input is read. Unless it is `needed`, a pipe that stays silent is not waited for."""
    if file is not None and file != "-":
        if Path(file).suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise invalid("scenario", "must be a JSON file; give a CSV file of users as --users FILE")
        if Path(file).suffix.lower() in (".npy", ".npz", ".mat", ".h5", ".hdf5"):
            raise invalid("scenario", "must be a JSON file; give channel samples as --channels FILE")
        text = Path(file).read_bytes()
    elif file is None and sys.stdin.isatty():
        return {}, []
    elif file is None and not needed and not _input_waiting():
        return {}, [notice("input_not_read", "Standard input was silent and was not read. Give - to wait for it.")]
    else:
        text = sys.stdin.buffer.read()
    if text.lstrip().startswith((b"id ", b"SNR ")):
        raise invalid("scenario", "is a printed table; to chain commands, give the earlier one --format json")
    return load_json(text) if file or text.strip() else {}, []


def _input_waiting() -> bool:
    try:
        return bool(select.select([sys.stdin], [], [], 0)[0])
    except (OSError, ValueError):  # not a kind of input that can be polled
        return False


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def parse_values(text: str) -> list[float] | list[str]:
    """`10,20,30`, MATLAB's `10:5:30`, or names."""
    if all(name.strip().isidentifier() for name in text.split(",")):
        return [name.strip() for name in text.split(",")]
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, step, last = map(float, text.split(":"))
        if 0 <= (steps := (last - first) / step) <= 1e6:
            return np.round(first + step * np.arange(int(steps + 1e-9) + 1), 10).tolist()
    except (ValueError, ZeroDivisionError):
        pass
    raise invalid("--values", "must be a list such as 10,20,30 or FIRST:STEP:LAST such as 10:5:30")


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = [explain(Settings, detail) for detail in error.errors()]
        raise at_fields([(f"NOMA_{field.upper()}", cure) for field, cure in faults]) from None
