"""POST /users/import: users from a table."""

from pydantic import Field

from ..files.csv_import import read_users
from ..scenario.base import Output
from ..scenario.schema import User
from ..settings import ServiceLimits
from .answers import Notices


class ImportAnswer(Output):
    users: list[User] = Field(description="The file's users, ready for a scenario.")
    warnings: Notices


def import_users(data: bytes, limits: ServiceLimits, encoding: str | None = None) -> ImportAnswer:
    users, notices = read_users(data, limits, encoding)
    return ImportAnswer(users=users, warnings=notices)
