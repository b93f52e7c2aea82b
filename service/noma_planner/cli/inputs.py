"""A request from a scenario file, a table of users and flags, the later overriding the earlier."""

import json
import re
import select
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationError
from typer import Argument, Option

from ..files.arrays import read_array
from ..operations.import_users import MATCHED_PLAN, import_users
from ..problems import at_fields, invalid
from ..scenario.advice import Notice, notice
from ..scenario.channel import samples_field
from ..scenario.dialects import choice, unboxed
from ..scenario.parsing import explain, load_json
from ..scenario.schema import STAGES, listed_users
from ..settings import Settings
from ..wording import flag


def _cell(text: str, *flags: str) -> Any:
    return Option(*flags, help=text, rich_help_panel="Scenario (flags override the file)", show_default=False)


def read_scenario(
    file: Annotated[str | None, Argument(help="A scenario or a saved answer, in JSON; - is standard input.")] = None,
    users: Annotated[Path | None, _cell("Table of users: CSV, text or xlsx.")] = None,
    column: Annotated[
        list[str] | None, _cell("Which of its columns holds a field, as FIELD:HEADING. Repeat it, or use commas.")
    ] = None,
    sheet: Annotated[str | None, _cell("Its sheet, if it is a workbook.")] = None,
    encoding: Annotated[str | None, _cell("Its encoding, if it is a code page other than Windows-1252.")] = None,
    antennas: Annotated[int | None, _cell("Number of antennas.")] = None,
    power_dbm: Annotated[float | None, _cell("Total power, in dBm.")] = None,
    feedback_bits: Annotated[int | None, _cell("Total feedback, in bits.")] = None,
    cluster_count: Annotated[int | None, _cell("Number of clusters; for the planners, the most.")] = None,
    noise_dbm: Annotated[float | None, _cell("Noise power, in dBm.")] = None,
    bandwidth_hz: Annotated[float | None, _cell("Bandwidth, in Hz.")] = None,
    noise_figure_db: Annotated[float | None, _cell("Noise figure, in dB.")] = None,
    antenna_gain_db: Annotated[float | None, _cell("Antenna gain net of feeder loss, in dB.")] = None,
    reference_signal_dbm: Annotated[float | None, _cell("Transmit power of the signal behind RSRP, in dBm.")] = None,
    beam: Annotated[str | None, _cell("random, matched or regularized.")] = None,
    regularization: Annotated[float | None, _cell("The regularized beam's lambda.")] = None,
    csi: Annotated[
        str | None, _cell("Feedback: rvq, nr_type1 or nr; to simulate, also codebook, cell, constant or perfect.")
    ] = None,
    polarizations: Annotated[int | None, _cell("Of the array: 1 or 2. NR feedback needs 2.")] = None,
    rows: Annotated[int | None, _cell("Rows of the array.")] = None,
    channel_model: Annotated[str | None, _cell("rayleigh or scattering.")] = None,
    angular_spread_deg: Annotated[float | None, _cell("Angular spread of the scattering, in degrees.")] = None,
    k_factor_db: Annotated[float | None, _cell("Its Rician factor, in dB.")] = None,
    channels: Annotated[Path | None, _cell("Your own channel samples: a .npy, .npz or .mat file.")] = None,
    variable: Annotated[str | None, _cell("Which of its arrays holds them.")] = None,
    user_axis: Annotated[int | None, _cell("The users' axis in it, from 0. Default 1.")] = None,
    antenna_axis: Annotated[int | None, _cell("The base station antennas' axis. Default 2.")] = None,
    port_order: Annotated[str | None, _cell("The order of that axis: nr, deepmimo or quadriga.")] = None,
    snr_gap_db: Annotated[float | None, _cell("Gap of real codes to Shannon's SNR, in dB.")] = None,
    max_rate: Annotated[float | None, _cell("Cap on the rate, in bit/s/Hz; 256-QAM ends at 7.4.")] = None,
    sic_residual: Annotated[float | None, _cell("Share of a cancelled signal that remains, 0 to 1.")] = None,
    path_loss: Annotated[str | None, _cell("power_law, free_space, uma, umi or rma.")] = None,
    exponent: Annotated[float | None, _cell("Exponent of the power law.")] = None,
    reference_loss_db: Annotated[float | None, _cell("Loss of the power law at 1 m, in dB.")] = None,
    carrier_ghz: Annotated[float | None, _cell("Carrier frequency, in GHz.")] = None,
    los: Annotated[bool | None, _cell("Line of sight, for uma, umi and rma.", "--los/--no-los")] = None,
    bs_height_m: Annotated[float | None, _cell("Height of the base station, in m.")] = None,
    user_height_m: Annotated[float | None, _cell("Height of the users, in m.")] = None,
    assignments: Annotated[
        list[str] | None, _cell("Any field, as path_loss.street_width_m=30 or users.0.min_rate=1. Repeat it.", "--set")
    ] = None,
    ignore_plan: Annotated[
        bool, _cell("Drop the users' clusters, powers and bits, and any slots.", "--ignore-plan")
    ] = False,
) -> tuple[dict[str, Any], list[Notice]]:
    """The scenario's fields, and the warnings from reading its users. The commands share these parameters."""
    data, notices = _read_file(file, needed=None in (users or channels, antennas, power_dbm, feedback_bits))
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
        antenna_gain_db=antenna_gain_db,
        reference_signal_dbm=reference_signal_dbm,
        beam=beam,
        regularization=regularization,
        csi=csi,
        snr_gap_db=snr_gap_db,
        max_rate=max_rate,
        sic_residual=sic_residual,
    )
    if changes := given(
        model=choice(path_loss),
        exponent=exponent,
        reference_loss_db=reference_loss_db,
        carrier_ghz=carrier_ghz,
        los=los,
        bs_height_m=bs_height_m,
        user_height_m=user_height_m,
    ):
        data["path_loss"] = _changed_model(unboxed(data.get("path_loss")), changes, "power_law")
    if changes := given(polarizations=polarizations, rows=rows):
        data["array"] = _fields(data.get("array")) | changes
    if channels is not None:
        samples = read_array(channels.read_bytes(), load_settings(), variable)
        data["channel"] = samples_field(samples, _fields(data.get("channel")))
    elif variable is not None:
        raise invalid("--variable", "names an array in a file of channels; give one as --channels FILE")
    if changes := given(
        model=choice(channel_model),
        angular_spread_deg=angular_spread_deg,
        k_factor_db=k_factor_db,
        user_axis=user_axis,
        antenna_axis=antenna_axis,
        port_order=port_order,
    ):
        data["channel"] = _changed_model(unboxed(data.get("channel")), changes, "rayleigh")
    table_options = given(encoding=encoding, columns=",".join(column) if column else None, sheet=sheet)
    if users is not None:
        notices += _read_users(data, users, table_options)
    elif table_options.keys() - {"encoding"}:
        raise invalid(flag("columns" if column else "sheet"), "describes a table of users; give one as --users FILE")
    elif data.get("users"):
        with suppress(ValueError):  # validation will explain it
            data["users"] = listed_users(data["users"])
    for user in data["users"] if ignore_plan and isinstance(data.get("users"), list) else ():
        for stage in STAGES if isinstance(user, dict) else ():
            user.pop(stage, None)
    if ignore_plan:
        data.pop("slots", None)
    for assignment in assignments or ():
        _assign(data, assignment)
    return data, notices


def _fields(value: Any) -> dict[str, Any]:
    return fields if isinstance(fields := unboxed(value), dict) else {}


def _changed_model(old: Any, changes: dict[str, Any], default: str) -> dict[str, Any]:
    """Another model starts afresh, as the old one's fields may not apply to it."""
    if isinstance(old, dict) and changes.get("model") in (None, choice(old.get("model", default))):
        return old | changes
    return changes


def _read_users(data: dict[str, Any], file: Path, options: dict[str, Any]) -> list[Notice]:
    sampled = choice(_fields(data.get("channel")).get("model")) == "samples"
    imported = import_users(file.read_bytes(), load_settings(), require_strength=not sampled, **options)
    data["users"] = [user.model_dump(exclude_unset=True) for user in imported.users]
    notices = []
    for warning in imported.warnings:
        if warning.code == MATCHED_PLAN and choice(data.get("beam")) != "random":
            data["beam"] = "matched"
        else:
            notices.append(warning)
    return notices


def _assign(data: dict[str, Any], assignment: str) -> None:
    """Carry out PATH=VALUE. The value is JSON, or else text; lists count from 0."""
    path, equals, text = assignment.partition("=")
    steps = re.findall(r"[^.\[\]\s]+", path)
    if not equals or not steps:
        raise invalid("--set", f"{assignment!r} must be FIELD=VALUE, such as path_loss.street_width_m=30")
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = {"true": True, "false": False}.get(text.lower(), text)
    parent: Any = data
    for step in steps[:-1]:
        key = _key(parent, step, path)
        if isinstance(parent, dict) and not parent.get(key):
            parent[key] = {}
        parent = parent[key]
    parent[_key(parent, steps[-1], path)] = value


def _key(parent: Any, step: str, path: str) -> Any:
    if isinstance(parent, dict):
        return step
    if not isinstance(parent, list):
        raise invalid("--set", f"{path} leads into a single value, which has no {step}")
    if step not in map(str, range(len(parent))):
        raise invalid("--set", f"{path} needs a place in the list, from 0 to {len(parent) - 1}, instead of {step}")
    return int(step)


def _read_file(file: str | None, needed: bool) -> tuple[dict[str, Any], list[Notice]]:
    """With no file named, piped input is read. Unless it is `needed`, a pipe that stays silent is not waited for."""
    if file is not None and file != "-":
        if Path(file).suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise invalid("scenario", "must be a JSON file; give a CSV file of users as --users FILE")
        if Path(file).suffix.lower() in (".npy", ".npz", ".mat"):
            raise invalid("scenario", "must be a JSON file; give channel samples as --channels FILE")
        text = Path(file).read_bytes()
    elif file is None and sys.stdin.isatty():
        return {}, []
    elif file is None and not needed and not _input_waiting():
        return {}, [notice("input_not_read", "Standard input was silent and was not read. Give - to wait for it.")]
    else:
        text = sys.stdin.buffer.read()
    data = load_json(text) if file or text.strip() else {}
    if isinstance(data, dict) and "scenario" in data:
        data = unboxed(data["scenario"])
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
