"""Settings, read from NOMA_* environment variables."""

import json
import re
from typing import Annotated, Any

from pydantic import BaseModel, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from .problems import at_fields
from .resources import usable_cpus

_WORK = "units of work (a unit is a trial of six users on six antennas)"


class ServiceLimits(BaseModel):
    """What one request may ask for. NOMA_MAX_WORK sets `max_work`, and so on."""

    max_body_bytes: int = Field(40 * 2**20, gt=0, description="Size of a request body, in bytes.")
    max_json_values: int = Field(
        4_000_000, gt=0, description="Values in a JSON body. A list counts as 3, a text or a key as 5, an object as 9."
    )
    max_table_bytes: int = Field(
        16 * 2**20, gt=0, description="Size of a table of users, in bytes; a workbook's when unpacked."
    )
    max_channel_values: int = Field(
        4_000_000, gt=0, description="Number of complex values in an array of channel samples."
    )
    max_antennas: int = Field(256, gt=0, description="Number of antennas.")
    max_scheduled_users: int = Field(256, gt=0, description="Number of users in clusters.")
    max_time_shared_users: int = Field(
        250, gt=0, description="Number of users of a schedule, a run, a grant or a network's sector."
    )
    max_pool_users: int = Field(10_000, gt=0, description="Number of users in a request, scheduled or not.")
    max_feedback_bits: int = Field(100_000, gt=0, description="Total feedback, in bits.")
    max_codebook_bits: int = Field(16, gt=0, le=24, description="One user's bits under `csi: codebook`.")
    max_sweep_points: int = Field(1000, gt=0, description="Number of values times number of schemes.")
    max_batch_cells: int = Field(20_000, gt=0, description="Number of cells in a batch.")
    max_work: float = Field(2.5e8, gt=0, description="Estimated work, in trials of six users on six antennas.")
    deadline_s: float = Field(600, gt=0, description="Seconds that a request may wait for a worker and run.")
    body_timeout_s: float = Field(
        5,
        gt=0,
        description="Seconds that a body may stall; all of it may take 4 times this, and once more for each MiB.",
    )


def require(limits: ServiceLimits, name: str, field: str, asked: float, cure: str) -> None:
    if asked > (limit := getattr(limits, name)):
        unit = _WORK if name == "max_work" else name.rpartition("_")[2]
        message = f"asks for {asked:.6g} {unit}, over the limit {name} of {limit:.6g}"
        message += f"; {cure}, or raise NOMA_{name.upper()}"
        raise at_fields([(field, message)], "over_limit")


class Settings(BaseSettings, ServiceLimits):
    model_config = SettingsConfigDict(env_prefix="NOMA_", env_ignore_empty=True, allow_inf_nan=False)

    workers: int = Field(default_factory=usable_cpus, gt=0)
    queue_size: int = Field(32, ge=0)
    queue_bytes: int = Field(128 * 2**20, gt=0)
    warm_up: bool = True
    root_path: str = Field("", pattern=r"^[\w./~-]*$")
    cors_origins: Annotated[list[str], NoDecode] = []
    api_key: SecretStr | None = None
    dask_scheduler: str | None = None

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.startswith("[") else value.replace(",", " ").split()

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        """In lower case, with no path and no default port."""
        return [origin if origin in ("*", "null") else _origin(origin) for origin in origins]

    @field_validator("root_path")
    @classmethod
    def _with_a_leading_slash_only(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")


def _origin(url: str) -> str:
    if not (parts := re.match(r"([a-z][a-z0-9+.-]*)://([^/?#]+)", url.strip().lower())):
        raise ValueError(f"{url} is no origin; write it as https://HOST or https://HOST:PORT")
    scheme, host = parts.groups()
    return f"{scheme}://{host.removesuffix({'http': ':80', 'https': ':443'}.get(scheme, ''))}"
