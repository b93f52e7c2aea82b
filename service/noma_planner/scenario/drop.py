"""From a scenario's `network` to its users.

A request is admitted with blank users, which cost nothing and tell its size. They are drawn where the work is done.
"""

from typing import TypeVar

import numpy as np

from noma_engine import InvalidInput
from noma_engine.radio.one_cell import drop_users

from ..problems import invalid
from ..settings import ServiceLimits, require
from .channel import Channel
from .link_budget import common_noise_dbm
from .schema import MAX_DBM, MAX_LOSS_DB, PathLoss, Scenario, User

Request = TypeVar("Request", bound=Scenario)


def with_network(scenario: Request, limits: ServiceLimits) -> Request:
    """The scenario with what its network implies: so many users, the default channel, and the carrier.

    The carrier goes to `path_loss`, where it outlasts `network` in an answer's scenario.
    """
    if not (network := scenario.network):
        return scenario
    if scenario.users:
        raise invalid("network", "draws the users, but users are given too; keep one of the two")
    require(limits, "max_pool_users", "network.user_count", network.user_count, "draw fewer users")
    path_loss = PathLoss(model=network.model, carrier_ghz=network.carrier_ghz)
    for name in sorted(scenario.path_loss.model_fields_set):
        if getattr(scenario.path_loss, name) not in (None, getattr(path_loss, name)):
            raise invalid(f"path_loss.{name}", "does not apply to a network, which has its own; remove path_loss")
    channel = scenario.channel or Channel()
    if "model" not in channel.model_fields_set:
        channel = channel.model_copy(update={"model": "scattering"})
    implied = {"users": [User()] * network.user_count, "path_loss": path_loss, "channel": channel}
    return scenario.model_copy(update=implied)


def drawn(scenario: Request) -> Request:
    """The scenario with its network's users. Their noise holds the other sectors, which have our power and gain.

    Each has the spreads of its own path, unless the request gives one for all.
    """
    if not (network := scenario.network):
        return scenario
    if (thermal_dbm := common_noise_dbm(scenario)) is None:
        raise invalid("noise_dbm", "is required; give the thermal noise, or bandwidth_hz and noise_figure_db")
    try:
        drop = drop_users(**network.model_dump(exclude={"load", "outdoor_speed_kmh"}))
    except InvalidInput as error:
        raise invalid(f"network.{error.field}", f"{error.message}, under {network.model}") from None
    sent_mw = network.load * 10 ** ((scenario.power_dbm + scenario.antenna_gain_db) / 10)
    columns = {
        "path_loss_db": np.minimum(-10 * np.log10(drop.gain), MAX_LOSS_DB),
        "noise_dbm": np.clip(10 * np.log10(10 ** (thermal_dbm / 10) + sent_mw * drop.other_gain), -MAX_DBM, MAX_DBM),
        "azimuth_deg": np.angle(drop.position_m, deg=True),
        "x_m": drop.position_m.real,
        "y_m": drop.position_m.imag,
    }
    if scenario.channel and scenario.channel.model == "scattering" and scenario.channel.angular_spread_deg is None:
        columns["angular_spread_deg"] = drop.angular_spread_deg
    if "delay_spread_ns" not in scenario.model_fields_set:
        columns["delay_spread_ns"] = 1e9 * drop.delay_spread_s
    blank = User()  # the values are valid as made, so they are not checked
    outdoors = blank if network.outdoor_speed_kmh is None else User(speed_kmh=network.outdoor_speed_kmh)
    rows = zip(np.round([*columns.values()], 2).T.tolist(), drop.indoor.tolist(), strict=True)
    users = [
        (blank if indoor else outdoors).model_copy(update=dict(zip(columns, row, strict=True), id=str(number)))
        for number, (row, indoor) in enumerate(rows, 1)
    ]
    return scenario.model_copy(update={"users": users})
