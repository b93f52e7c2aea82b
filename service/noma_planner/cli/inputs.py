"""A request from a scenario file, a CSV file of users and flags, the later overriding the earlier."""

import select
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationError
from typer import Argument, Option

from ..files.csv_import import MATCHED_PLAN
from ..operations.import_users import import_users
from ..problems import at_fields, invalid
from ..scenario.advice import Notice, notice
from ..scenario.base import as_list
from ..scenario.parsing import explain, load_json
from ..scenario.schema import STAGES
from ..settings import Settings


def _cell(text: str, *flags: str) -> Any:
    return Option(*flags, help=text, rich_help_panel="Scenario (flags override the file)", show_default=False)


def read_scenario(
    file: Annotated[str | None, Argument(help="A scenario or a saved answer, in JSON; - is standard input.")] = None,
    users: Annotated[Path | None, _cell("CSV file of users.")] = None,
    encoding: Annotated[str | None, _cell("Its encoding, if it is a code page other than Windows-1252.")] = None,
    antennas: Annotated[int | None, _cell("Number of antennas.")] = None,
    power_dbm: Annotated[float | None, _cell("Total power, in dBm.")] = None,
    feedback_bits: Annotated[int | None, _cell("Total feedback, in bits.")] = None,
    cluster_count: Annotated[int | None, _cell("Number of clusters; for plan and dimension, the most.")] = None,
    noise_dbm: Annotated[float | None, _cell("Noise power, in dBm.")] = None,
    bandwidth_hz: Annotated[float | None, _cell("Bandwidth, in Hz.")] = None,
    noise_figure_db: Annotated[float | None, _cell("Noise figure, in dB.")] = None,
    beam: Annotated[str | None, _cell("random or matched.")] = None,
    sic_residual: Annotated[float | None, _cell("Share of a cancelled signal that remains, 0 to 1.")] = None,
    path_loss: Annotated[str | None, _cell("power_law, free_space, uma or umi.")] = None,
    exponent: Annotated[float | None, _cell("Exponent of the power law.")] = None,
    carrier_ghz: Annotated[float | None, _cell("Carrier frequency, in GHz.")] = None,
    los: Annotated[bool | None, _cell("Line of sight, for uma and umi.", "--los/--no-los")] = None,
    ignore_plan: Annotated[bool, _cell("Drop the users' clusters, powers and bits.", "--ignore-plan")] = False,
) -> tuple[dict[str, Any], list[Notice]]:
    """The scenario's fields, and the warnings from reading its users. The commands share these parameters."""
    data, notices = _read_file(file, needed=None in (users, antennas, power_dbm, feedback_bits))
    if noise_dbm is not None:  # a flag for the noise replaces the file's other way of giving it
        data.pop("noise_figure_db", None)
    if noise_figure_db is not None:
        data.pop("noise_dbm", None)
    data |= given(
        antennas=antennas,
        power_dbm=power_dbm,
        feedback_bits=feedback_bits,
        cluster_count=cluster_count,
        noise_dbm=noise_dbm,
        bandwidth_hz=bandwidth_hz,
        noise_figure_db=noise_figure_db,
        beam=beam,
        sic_residual=sic_residual,
    )
    if changes := given(model=path_loss, exponent=exponent, carrier_ghz=carrier_ghz, los=los):
        old = data.get("path_loss")
        same_model = isinstance(old, dict) and path_loss in (None, old.get("model", "power_law"))
        data["path_loss"] = (data["path_loss"] if same_model else {}) | changes
    if users is not None:
        imported = import_users(users.read_bytes(), load_settings(), encoding)
        data["users"] = [user.model_dump(exclude_unset=True) for user in imported.users]
        for warning in imported.warnings:
            if warning.code == MATCHED_PLAN and data.get("beam") != "random":
                data["beam"] = "matched"
            else:
                notices.append(warning)
    for user in as_list(data.get("users")) if ignore_plan else ():
        for stage in STAGES if isinstance(user, dict) else ():
            user.pop(stage, None)
    return data, notices


def _read_file(file: str | None, needed: bool) -> tuple[dict[str, Any], list[Notice]]:
    """With no file named, piped input is read. Unless it is `needed`, a pipe that stays silent is not waited for."""
    if file is not None and file != "-":
        if Path(file).suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise invalid("scenario", "must be a JSON file; give a CSV file of users as --users FILE")
        text = Path(file).read_bytes()
    elif file is None and sys.stdin.isatty():
        return {}, []
    elif file is None and not needed and not _input_waiting():
        return {}, [notice("input_not_read", "Standard input was silent and was not read. Give - to wait for it.")]
    else:
        text = sys.stdin.buffer.read()
    data = load_json(text) if file or text.strip() else {}
    if isinstance(data, dict) and "scenario" in data:
        data = data["scenario"]
    if not isinstance(data, dict):
        raise invalid("scenario", "must be a JSON object, {...}")
    return data, []


def _input_waiting() -> bool:
    try:
        return bool(select.select([sys.stdin], [], [], 0)[0])
    except (OSError, ValueError):  # not a kind of input that can be polled
        return False


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def parse_values(text: str) -> list[float]:
    """`10,20,30`, or MATLAB's `10:5:30`."""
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
