"""Warnings about the fading of a closed loop, before it runs: too little of it, or a trace that may mislead."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from noma_engine.loop.setting import Setting

from ..scenario.advice import Notice, listed, named, notice
from ..scenario.axes import setting
from ..scenario.case import Case

_FADES = 10  # times that a user's channel should change within the counted slots
_STILL = 0.7  # of `_likeness`; Rayleigh fading passes it in under a third of a Doppler period
_REPORTS_IN_A_TRACE = 4  # the fewest that should grow old, one after another, before it turns back
_OF_A_MODEL = ("speed_kmh", "carrier_ghz", "delay_spread_ns")


def about_model(case: Case, timing: Setting) -> Iterator[Notice]:
    if 0 < np.max(timing.loop.delay_spread_ns) < 1:
        message = "delay_spread_ns is under 1 ns, so the band is flat. If it is in seconds, multiply by 1e9."
        yield notice("small_delay_spread", message)
    fades = 2 * timing.doppler * timing.slot_count * 2 / 3  # a fade lasts about half a Doppler period
    if who := named(case.ids, fades < _FADES):
        yield notice(
            "few_fades",
            f"The channel of {who} changes fewer than {_FADES} times in the counted slots, so the rates hang on the "
            "seed, and the interval is too narrow. Raise slot_count or speed_kmh.",
        )


def about_trace(case: Case, request: Any, timing: Setting, trace: np.ndarray) -> Iterator[Notice]:
    steps, points, _, rx, _ = trace.shape
    channel, given = request.channel, request.model_fields_set
    idle = [name for name in _OF_A_MODEL if name in given]
    idle += ["rx_antennas"] * ("rx_antennas" in given and request.rx_antennas != rx)
    idle += ["the users' speed_kmh"] * any(user.speed_kmh is not None for user in case.scenario.users)
    idle += ["the users' delay_spread_ns"] * any(user.delay_spread_ns is not None for user in request.users)
    if idle:
        message = f"No use is made here of {listed(idle)}. The trace has its own fading, and {rx} on its rx axis."
        yield notice("option_ignored", message)
    if request.link and points < timing.prbs.size:
        message = (
            f"The trace has {points} on its frequency axis, so some of the {timing.prbs.size} subbands fade alike."
        )
        yield notice("few_points", message)
    elif not request.link and points < request.subbands and "subbands" not in given:
        yield notice("few_points", f"The trace has {points} on its frequency axis, so there are as many subbands.")
    if channel.time_in_symbols:
        yield notice(
            "time_in_slots",
            "One step of the time axis was taken for a slot, though in this layout it is often an OFDM symbol. If so, "
            f"users seem 14 times too slow: keep every 14th step, as in {setting('select', f'time=0-{steps - 1}/14')}.",
        )
    if channel.trace_pieces > 1:
        message = f"The {channel.trace_pieces} samples' traces are played one after another, with a jump between them."
        yield notice("traces_joined", message)
    if np.median(_likeness(trace)) > _STILL:
        yield notice(
            "short_trace",
            f"Most channels hardly fade in the trace's {steps} steps, so late reports lose less than they "
            "would, and the rates are those of one fade. Give a longer trace.",
        )
    elif steps < _REPORTS_IN_A_TRACE * (timing.period.max() + timing.delay):
        yield notice(
            "short_trace",
            f"The trace turns back after {steps} steps, so that reports seem fresher than they are. Give a longer "
            "trace" + ", or check that time and frequency are not swapped" * (points > steps) + ".",
        )


def _likeness(trace: np.ndarray) -> np.ndarray:
    """Per user: the mean squared cosine between its channels at any two times. A channel that stands still has 1."""
    h = np.moveaxis(trace[:: -(-len(trace) // 31)], 2, 0).astype(complex)
    h = h.reshape(*h.shape[:2], -1)
    h /= np.linalg.norm(h, axis=2, keepdims=True) + 1e-300
    return (np.abs(h @ h.conj().mT) ** 2).mean((1, 2))
