"""A scenario's path-loss model, applied to its users and checked against its range."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from noma_engine import propagation
from noma_engine.vocabulary import Floats

from ..problems import invalid
from .advice import Notice, named, notice
from .schema import PathLoss, Scenario

_URBAN = ("carrier_ghz", "los", "bs_height_m", "user_height_m")
_MODELS: dict[str, tuple[Callable[..., Floats], tuple[str, ...]]] = {
    "power_law": (propagation.power_law_db, ("exponent", "reference_loss_db")),
    "free_space": (propagation.free_space_db, ("carrier_ghz",)),
    "uma": (propagation.uma_db, _URBAN),
    "umi": (propagation.umi_db, _URBAN),
}


def losses_db(scenario: Scenario) -> Floats:
    """Each user's path loss, as given or from its distance."""
    name = scenario.path_loss.model
    function, fields = _MODELS[name]
    options: dict[str, Any] = scenario.path_loss.model_dump(exclude={"model"}, exclude_none=True)
    if strays := sorted(options.keys() - fields):
        raise invalid(f"path_loss.{strays[0]}", f"does not apply to {name}, which takes {', '.join(fields)}")
    if "carrier_ghz" in fields and "carrier_ghz" not in options:
        raise invalid("path_loss.carrier_ghz", f"is required by {name}; give the carrier frequency in GHz")
    if "los" in fields:
        options.setdefault("los", False)
    losses = function([user.distance_m or 1.0 for user in scenario.users], **options)
    for index, user in enumerate(scenario.users):
        if user.path_loss_db is not None:
            losses[index] = user.path_loss_db
    return losses


def range_notices(scenario: Scenario, losses: Floats, ids: list[str]) -> Iterator[Notice]:
    """Where the model is used outside the range that it was made for. Nothing is clamped."""
    model, distances = scenario.path_loss, [user.distance_m or np.nan for user in scenario.users]
    if who := named(ids, [distance < 1 for distance in distances]):
        yield notice("short_distance", f"distance_m is under 1 m for {who}. If it is in km, multiply by 1000.")
    if model.model == "free_space" and (who := named(ids, (losses < 22) & ~np.isnan(distances))):
        yield notice("path_loss_range", f"free_space does not hold within a wavelength, as for {who}.")
    if model.model == "free_space" and (model.carrier_ghz or 0) > 300:
        yield notice("path_loss_range", "carrier_ghz is above 300. If it is in MHz, divide by 1000.")
    if model.model in ("uma", "umi"):
        if model.los is None:
            yield notice("los_assumed", "path_loss.los is not given, so there is no line of sight. Set it to be sure.")
        outside = list(_outside_urban_range(model))
        if who := named(ids, [distance < 10 or distance > 5000 for distance in distances]):
            outside.append(f"distance_m from 10 to 5000 (see {who})")
        if outside:
            yield notice("path_loss_range", f"{model.model} is extrapolated: it is defined for {'; '.join(outside)}.")


def _outside_urban_range(model: PathLoss) -> Iterator[str]:
    standard_height = 25 if model.model == "uma" else 10
    if not 0.5 <= (model.carrier_ghz or 1) <= 100:
        yield "carrier_ghz from 0.5 to 100"
    if model.bs_height_m not in (None, standard_height):
        yield f"a bs_height_m of {standard_height}"
    if not 1.5 <= (model.user_height_m or 1.5) <= 22.5:
        yield "user_height_m from 1.5 to 22.5"
    elif model.model == "uma" and (model.user_height_m or 1.5) > 13:
        yield "a random environment height above a user_height_m of 13, where 1 m is used here"
