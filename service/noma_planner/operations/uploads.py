"""The endpoints whose body is a file."""

from . import import_channels, import_users
from .upload import Upload

__all__ = ["UPLOADS", "Upload"]

UPLOADS: dict[str, Upload] = {module.UPLOAD.path: module.UPLOAD for module in (import_users, import_channels)}
