"""Download a small file, following redirects and waiting where a busy server asks for that."""

import time
from datetime import timezone
from email.message import Message
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

from pyopeinf._errors import DataError
from pyopeinf._version import __version__

_LARGEST_DOWNLOAD = 20_000_000  # This is in bytes, and far more than the trial takes as a CSV.
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
# Beyond these, an error that says where to get the file serves better than a silent wait.
_MOST_RETRIES = 4
_MOST_SECONDS_OF_WAITING = 60


class _Redirects(HTTPRedirectHandler):
    """Python 3.10 does not follow a 308. For one download it means the same as a 307."""

    def http_error_308(self, request: Request, response: Any, code: int, *rest: Any) -> Any:  # type: ignore[override]
        return self.http_error_307(request, response, 307, *rest)


def download(url: str, timeout: float) -> bytes:
    """Return the file's content, or raise a DataError that says why it did not come."""
    retries, waited = 0, 0.0
    while True:
        try:
            return _get(url, timeout)
        except (OSError, HTTPException, ValueError) as error:  # A bad redirect is a ValueError.
            failure = f"The request failed ({error})."
            if not isinstance(error, HTTPError):
                raise DataError(failure) from error
            error.close()
            if error.code not in _BUSY:
                raise DataError(failure) from error
            wait = _seconds_to_wait(error.headers, default=2.0**retries)
        if retries == _MOST_RETRIES or waited + wait > _MOST_SECONDS_OF_WAITING:
            raise DataError(f"{failure} The server is busy. Try again in {max(wait, 1):,.0f} s.")
        time.sleep(wait)
        retries, waited = retries + 1, waited + wait


def _get(url: str, timeout: float) -> bytes:
    request = Request(url, headers={"User-Agent": f"pyopeinf/{__version__}"})
    with build_opener(_Redirects).open(request, timeout=timeout) as response:
        return response.read(_LARGEST_DOWNLOAD)


def _seconds_to_wait(headers: Message, default: float) -> float:
    """Read Retry-After, which holds either a number of seconds or a date."""
    asked = headers.get("Retry-After", "").strip()
    if asked.replace(".", "", 1).isdecimal():
        return float(asked)
    if (until := _timestamp(asked)) is None:
        return default
    # The date is by the server's clock, which may differ from ours.
    return max(until - (_timestamp(headers.get("Date", "")) or time.time()), 0.0)


def _timestamp(text: str) -> float | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
