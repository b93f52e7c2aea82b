"""What a request must pass before it is parsed: the API key, and bounds on its body."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import Request

from ..problems import Problem
from ..settings import Settings

SMALL_BODY = 8 * 2**10  # bytes; a scheduler's quick request is smaller
_BODIES_AT_ONCE = 16  # of the largest size


class Guard:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held = 0  # bytes of bodies that are being read or parsed

    def authorize(self, request: Request) -> None:
        if (key := self._settings.api_key) is None:
            return
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        offers = (token.strip() if scheme.lower() == "bearer" else "", request.headers.get("x-api-key", ""))
        if not any(
            secrets.compare_digest(offer.encode("latin-1"), key.get_secret_value().encode()) for offer in offers
        ):
            raise Problem("unauthorized", "Send the API key as `Authorization: Bearer KEY` or as `X-API-Key: KEY`.")

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The body of an authorised request. It counts against the service's memory while it is held."""
        self.authorize(request)
        declared = request.headers.get("content-length", "")
        self._check_size(int(declared) if declared.isdecimal() else 0)
        clock, patience = asyncio.get_running_loop().time, self._settings.body_timeout_s
        body, end = bytearray(), clock() + 4 * patience
        try:
            try:
                async with asyncio.timeout(patience) as timeout:
                    async for part in request.stream():
                        body += part
                        self._held += len(part)
                        self._check_size(len(body))
                        timeout.reschedule(min(clock() + patience, end))
            except TimeoutError:
                raise Problem(
                    "body_timeout", "The body arrived too slowly. Check Content-Length, and send it again."
                ) from None
            yield bytes(body)
        finally:
            self._held -= len(body)

    def _check_size(self, size: int) -> None:
        limit = self._settings.max_body_bytes
        if size > limit:
            raise Problem("too_large", f"The body is over the limit max_body_bytes of {limit}. Send fewer users.")
        if size > SMALL_BODY and self._held > _BODIES_AT_ONCE * limit:
            raise Problem("busy", "Too many large bodies are being read. Try again after Retry-After.")
