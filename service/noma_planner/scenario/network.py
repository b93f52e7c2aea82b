"""A scenario's `network`, which stands in for its users."""

from typing import Annotated

from pydantic import Field

from noma_engine.radio.one_cell import NetworkModel

from .base import WHOLE, Input, Number

Share = Annotated[Number, Field(ge=0, le=1)]


class Network(Input):
    """Users drawn in a network of 3GPP TR 38.901, with 19 sites of three sectors. All are taken for users of ours."""

    model: NetworkModel = Field(description="Urban macro (`uma`) or urban micro (`umi`).")
    user_count: Annotated[int, Field(strict=True, ge=1, le=2**53), WHOLE] = Field(12, description="Number of users.")
    seed: Annotated[int, Field(strict=True, ge=0, le=2**53), WHOLE] = Field(
        0, description="The drop's number; another gives other users."
    )
    carrier_ghz: Number = Field(3.5, ge=0.5, le=100, description="The carrier frequency, in GHz.")
    site_distance_m: Number | None = Field(
        None, ge=20, le=5000, description="Distance between sites, in m. Default 500 under `uma`, 200 under `umi`."
    )
    indoor_share: Share = Field(0.8, description="Share of the users that are indoors, from 0 to 1.")
    high_loss_share: Share = Field(0.2, description="Share of the indoor users behind high-loss walls, from 0 to 1.")
    outdoor_speed_kmh: Number | None = Field(
        None,
        ge=0,
        le=1000,
        description="In the closed loop: the speed of the users outdoors, in km/h. Default: `speed_kmh`.",
    )
    load: Share = Field(1, description="Share of `power_dbm` that every other sector sends, from 0 to 1.")
