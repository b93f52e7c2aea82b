"""POST /channels/import: channel samples from a .npy, .npz, .mat or HDF5 file."""

from base64 import b64decode
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field, FiniteFloat

from noma_engine import Array
from noma_engine.link.array import PortOrder

from ..files.arrays import choose, list_arrays, source_of
from ..problems import engine_errors
from ..scenario.advice import REAL_CHANNELS, Notice, notice
from ..scenario.axes import AXIS_NAMES, Axes, LayoutName, find_axes, guessed_axes, layouts_for
from ..scenario.base import Input, Output
from ..scenario.channel import LAYOUT, Channel, Source, npy_base64, samples_field
from ..scenario.misreading import about_array
from ..scenario.parsing import validate
from ..scenario.reading import Channels
from ..scenario.selection import part_of
from ..settings import ServiceLimits
from .answers import Notices
from .upload import Query, Upload


class ChannelOptions(Query):
    variable: str | None = Field(None, description="Which array holds the channels, such as `dataset.user.channel`.")
    antennas: int | None = Field(None, ge=1, description="Number of antennas; it helps to find the array and its axis.")
    axes: str | None = Field(None, description="A name for each axis, such as `time,frequency,user,rx,antenna`.")
    layout: LayoutName | None = Field(
        None, description="The tool that made the array. It sets `axes` and `port_order`."
    )
    user_axis: int | None = Field(None, description="In place of `axes`: the users' axis, from 0; -1 is the last.")
    antenna_axis: int | None = Field(
        None, description="In place of `axes`: the axis of the base station's antennas, from 0; -1 is the last."
    )
    port_order: PortOrder | None = Field(None, description="The antennas' order. Default: the layout's, or `nr`.")
    select: str | None = Field(None, description="The indices to keep, from 0, such as `drop=1,user=0,5,40-47`.")
    gain_db: FiniteFloat | None = Field(None, description="For the answer's `channel`: added to all samples, in dB.")
    site_power_dbm: FiniteFloat | None = Field(
        None, description="For the answer's `channel`: the transmit power of each other site, in dBm."
    )
    peek: bool = Field(
        False, description="`true` only describes the file. It loads no values, and has no limit on them."
    )


class Variable(Output):
    name: str = Field(description="Its name or path, for `variable`.")
    shape: list[int] = Field(description="The length of each of its axes.")


class ChannelsAnswer(Output):
    shape: list[int] = Field(description="The length of each axis of the array, after `select`.")
    npy_base64: str = Field(description="The array in its own axes, for a scenario's `channel`. Empty under `peek`.")
    channel: Channel = Field(Channel(), description="The scenario's `channel` for this array. Add `npy_base64` to it.")
    user_axis: int | None = Field(description="The users' axis, from 0; null unless it was given or only one fits.")
    antenna_axis: int | None = Field(
        description="The antennas' axis, from 0; null unless it was given or only one fits."
    )
    axes: list[str] = Field([], description="The name of each axis: as given, or else a guess to start from.")
    ids: list[str] | None = Field(None, description="Once the axes are named: the users' places in the file, from 1.")
    antennas: int | None = Field(None, description="Once the axes are named: the number of antennas.")
    sample_count: int | None = Field(
        None, description="Once the axes are named: the number of samples, with all of their axes pooled."
    )
    variable: str = Field("", description="The array that was taken.")
    variables: list[Variable] = Field([], description="The file's numeric arrays.")
    layouts: dict[str, list[str]] = Field({}, description="The layouts with as many axes as the array, and their axes.")
    axis_names: list[str] = Field([], description="All names that an axis may have.")
    warnings: Notices


class _Fields(Input):
    channel: Channel


def import_channels(
    data: bytes,
    limits: ServiceLimits,
    variable: str | None = None,
    *,
    antennas: int | None = None,
    peek: bool = False,
    **fields: Any,
) -> ChannelsAnswer:
    channel, arrays = _channel(fields), list_arrays(data, limits)
    stored, notices = choose(arrays, variable, channel.named, antennas)
    source, axes = source_of(stored, limits), guessed_axes(stored.shape, antennas)
    found: dict[str, Any] = {"shape": source.shape, "npy_base64": "", "user_axis": None, "antenna_axis": None}
    known = bool(channel.named or channel.select)
    if known:
        axes = channel.axes_of(source.shape, antennas, None)
        found |= {"user_axis": axes.index("user"), "antenna_axis": axes.index("antenna")}
    elif not peek or (len(source.shape) > 1 and antennas in (None, *source.shape)):
        numbers = find_axes(source.shape, antennas, channel.user_axis, channel.antenna_axis)
        found |= zip(("user_axis", "antenna_axis"), numbers, strict=True)
        if None not in numbers:
            channel = channel.model_copy(update={name: found[name] for name in ("user_axis", "antenna_axis")})
            axes = channel.axes_of(source.shape, antennas, None)
    if not peek:
        array, channel = _cut(source, channel, antennas)
        if known:
            found |= _contents(array, axes, channel, limits, notices)
        found |= {"shape": array.shape, "npy_base64": npy_base64(_compact(array))}
        notices += _doubts(array, "part" in axes, len(found["npy_base64"]), limits)
    return ChannelsAnswer(
        **found,
        channel=channel,
        axes=list(axes),
        variable=stored.name,
        variables=[Variable(name=each.name, shape=list(each.shape)) for each in arrays if each.numeric],
        layouts={name: list(names) for name, names in layouts_for(source.shape).items()},
        axis_names=list(AXIS_NAMES),
        warnings=notices,
    )


def channel_from_file(
    data: bytes, limits: ServiceLimits, channel: Mapping[str, Any], variable: str | None = None, antennas: Any = None
) -> tuple[dict[str, Any], list[Notice]]:
    """A scenario's raw `channel` with the file's array in it, and those warnings that only the file can show."""
    fields, antennas = _channel(channel), antennas if isinstance(antennas, int) else None
    stored, notices = choose(list_arrays(data, limits), variable, fields.named, antennas)
    array, fields = _cut(source_of(stored, limits), fields, antennas)
    return samples_field(array, {}) | fields.model_dump(exclude_none=True), notices


def _channel(fields: Mapping[str, Any]) -> Channel:
    given = {name: fields[name] for name in LAYOUT if fields.get(name) is not None}
    return validate(_Fields, {"channel": {"model": "samples", **given}}).channel


def _cut(source: Source, channel: Channel, antennas: int | None) -> tuple[Channels, Channel]:
    """What `select` keeps of the array, and a channel that knows it. Other sites stay, as they interfere."""
    if not channel.select:
        return source.take({}), channel
    axes = channel.axes_of(source.shape, antennas, None)
    keep, _, _ = channel.selection(axes, source.shape)
    update: dict[str, Any] = {"file_indices": {axes[axis]: channel.select[axes[axis]] for axis in keep}} if keep else {}
    return source.take(keep), channel.model_copy(update=update)


def _contents(
    array: Channels, axes: Axes, channel: Channel, limits: ServiceLimits, notices: list[Notice]
) -> dict[str, Any]:
    """What a scenario would find in the array. Its panel is not known here, and most have two polarisations."""
    antennas = array.shape[axes.index("antenna")]
    panel, channel = Array(2 - antennas % 2), channel.model_copy()
    with engine_errors([]):
        loaded = channel.load(Source(array.shape, partial(part_of, array)), limits, panel, None, None)
    notices += about_array(channel, panel, nr=False)
    return {"ids": loaded.ids, "antennas": antennas, "sample_count": loaded.samples.count}


def _compact(array: Channels) -> Channels:
    """In single precision, unless a value would overflow or vanish in it."""
    if array.dtype == np.complex64:
        return array
    with np.errstate(over="ignore"):
        size, single = np.abs(array), np.finfo(np.float32)
    fits = size.max() <= single.max and size.min(where=size > 0, initial=1) >= single.smallest_normal
    return array.astype(np.complex64, copy=False) if fits else array


def _doubts(array: Channels, in_parts: bool, text_bytes: int, limits: ServiceLimits) -> Iterator[Notice]:
    if not (in_parts or array.imag.any()):
        yield REAL_CHANNELS
    if text_bytes > limits.max_body_bytes:
        message = f"As text the array has {text_bytes} bytes, and a request may have {limits.max_body_bytes}."
        yield notice("too_large_to_send", f"{message} Keep fewer samples, or raise NOMA_MAX_BODY_BYTES.")


UPLOAD = Upload(
    path="/channels/import",
    name="import_channels",
    summary="Read channel samples from a .npy, .npz, MATLAB .mat or HDF5 file.",
    options=ChannelOptions,
    answer=ChannelsAnswer,
    work=import_channels,
    example=b64decode(npy_base64(np.array([[[1, 1j, -1], [0.1, -0.1j, 0.1]]], np.complex64))),
    media_type="application/octet-stream",
)
