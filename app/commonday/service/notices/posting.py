"""POST to a user's URL, and learn no more than the status. Nothing that it does can keep us."""

import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Self

import anyio
import httpx

from commonday.kernel.webhooks import AttemptOutcome, outcome_of
from commonday.service import addresses
from commonday.service.pinned import Pinned
from commonday.service.work import Service

ATTEMPT_SECONDS = 15.0
"""For all of it, from the look-up to the last header."""
_BODY_SECONDS, _BODY_BYTES = 0.5, 1 << 16


@dataclass(frozen=True)
class Reply:
    outcome: AttemptOutcome
    http_status: int | None = None
    retry_after: float = 0


class Line:
    """One connection to one URL, kept for several posts.

    It uses httpx's transport without a client, so there are no proxies, redirects or cookies, and
    the URL, which may hold a token, is not logged.
    """

    def __init__(self, service: Service, url: str, tls: ssl.SSLContext) -> None:
        self._service, self._url = service, httpx.URL(url)
        self._transport = Pinned(service, tls)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        with anyio.move_on_after(_BODY_SECONDS, shield=True):
            await self._transport.aclose()

    async def post(self, headers: dict[str, str], body: bytes) -> Reply:
        request = httpx.Request("POST", self._url, headers=headers, content=body)
        try:
            with anyio.fail_after(ATTEMPT_SECONDS):
                answer = await self._transport.handle_async_request(request)
        except addresses.PrivateAddressError:
            return Reply(AttemptOutcome.PRIVATE_ADDRESS)
        except addresses.UnresolvedError:
            return Reply(AttemptOutcome.UNRESOLVED)
        except (TimeoutError, httpx.TimeoutException):
            return Reply(AttemptOutcome.TIMEOUT)
        except httpx.ConnectError as error:
            return Reply(AttemptOutcome.TLS if _is_about_tls(error) else AttemptOutcome.UNREACHABLE)
        except (httpx.TransportError, ssl.SSLError):
            return Reply(AttemptOutcome.BAD_ANSWER)
        if not await _drained(answer):
            self._transport.forget()
        wait = retry_after(answer.headers.get("retry-after", ""), self._service.clock())
        return Reply(outcome_of(answer.status_code), answer.status_code, wait)


async def _drained(answer: httpx.Response) -> bool:
    """Read a short body to its end, only so that the connection can be used again."""
    left = _BODY_BYTES
    try:
        with anyio.fail_after(_BODY_SECONDS):
            async for piece in answer.aiter_raw():
                if (left := left - len(piece)) < 0:
                    return False
    except (TimeoutError, httpx.TransportError, ssl.SSLError):
        return False
    finally:
        await answer.aclose()
    return True


def _is_about_tls(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error is not None


def retry_after(header: str, now: datetime) -> float:
    """In seconds. A header that can't be read asks for none."""
    if header.isascii() and header.isdigit():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
        return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - now).total_seconds())
    except (ValueError, OverflowError):
        return 0
