"""POST /users/import: users from a table."""

from pydantic import Field

from ..files.tables import MATCHED_PLAN, read_users
from ..scenario.base import Output
from ..scenario.schema import User
from ..settings import ServiceLimits
from .answers import Notices
from .upload import Query, Upload

__all__ = ["MATCHED_PLAN", "UPLOAD", "ImportAnswer", "import_users"]


class ImportOptions(Query):
    encoding: str | None = Field(None, description="A text file's code page, such as `cp1250`, if it is not Unicode.")
    columns: str | None = Field(
        None, description="Which column holds which field, such as `path_loss_db:PLreal,distance_km:dist`."
    )
    sheet: str | None = Field(None, description="A workbook's sheet, by name or by number from 1.")
    require_strength: bool = Field(
        True, description="`false` keeps users that have no strength, for a table that goes with channel samples."
    )


class ImportAnswer(Output):
    users: list[User] = Field(description="The file's users, ready for a scenario.")
    headings: list[str] = Field([], description="The table's headings, in order. One may be empty.")
    read_as: list[str | None] = Field(
        [], description="For each heading, its field as `columns` names it, such as `distance_km`; null if ignored."
    )
    sheets: list[str] = Field([], description="A workbook's sheets. The first is the one that was read.")
    warnings: Notices


def import_users(
    data: bytes,
    limits: ServiceLimits,
    encoding: str | None = None,
    *,
    columns: str | None = None,
    sheet: str | None = None,
    require_strength: bool = True,
) -> ImportAnswer:
    found = read_users(data, limits, encoding, columns, sheet, require_strength)
    return ImportAnswer(
        users=found.users, headings=found.headings, read_as=found.read_as, sheets=found.sheets, warnings=found.notices
    )


UPLOAD = Upload(
    path="/users/import",
    name="import_users",
    summary="Read users from a table, as spreadsheets, simulators and people write it.",
    options=ImportOptions,
    answer=ImportAnswer,
    work=import_users,
    example=b"id,Distance (m),Min rate\nnear,20,1\nfar,45,\n",
    media_type="text/csv",
)
