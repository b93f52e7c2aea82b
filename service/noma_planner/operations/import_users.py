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


class ImportAnswer(Output):
    users: list[User] = Field(description="The file's users, ready for a scenario.")
    warnings: Notices


def import_users(
    data: bytes,
    limits: ServiceLimits,
    encoding: str | None = None,
    *,
    columns: str | None = None,
    sheet: str | None = None,
) -> ImportAnswer:
    users, notices = read_users(data, limits, encoding)
    return ImportAnswer(users=users, warnings=notices)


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
