"""Requests to OMIE's website: spaced out, limited in time and size, and tried again."""

import datetime as dt
import math
import os
from email.utils import parsedate_to_datetime
from time import monotonic, sleep

import httpx

from gencosim.market.errors import InputError

OMIE_URL = "https://www.omie.es"
_TRIES = 4
_LONGEST_WAIT_S = 60
_SLOWEST_BYTES_PER_S = 50_000
_MISSING = (404, 410)
_PASSING = (408, 429, 500, 502, 503, 504)


class _TryAgain(Exception):
    def __init__(self, cause: str, wait_s: float = 0) -> None:
        self.cause, self.wait_s = cause, wait_s


def _address(given: str | None) -> str:
    address = (given or os.environ.get("GENCOSIM_OMIE_URL") or OMIE_URL).strip().rstrip("/")
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError(f'"{address}" is not a web address; give GENCOSIM_OMIE_URL as {OMIE_URL}')
    return address


def _pause_s(given: float | None) -> float:
    value = os.environ.get("GENCOSIM_OMIE_PAUSE") or 1.0 if given is None else given
    try:
        if 0 <= float(value) < math.inf:
            return float(value)
    except ValueError:
        pass
    name = "GENCOSIM_OMIE_PAUSE" if given is None else "pause_s"
    raise InputError(f"{name} must be a number of seconds, from 0, not {value!r}")


def _cause(error: httpx.RequestError) -> str:
    if isinstance(error, httpx.TimeoutException):
        return "no answer in time"
    if isinstance(error, httpx.TooManyRedirects):
        return "it redirects without end"
    if "CERTIFICATE" in str(error):
        return "its security certificate could not be verified"
    if isinstance(error, httpx.ConnectError | httpx.ProxyError):
        return "no connection; this computer may be offline"
    return f"the transfer broke off ({error})"


def _instant(text: str) -> dt.datetime | None:
    try:
        found = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return found if found.tzinfo else found.replace(tzinfo=dt.UTC)


def _asked_wait_s(headers: httpx.Headers) -> float:
    """Retry-After holds seconds, or a date on the server's own clock."""
    asked = headers.get("Retry-After", "")
    if asked.isdecimal():
        return float(asked)
    now = _instant(headers.get("Date", "")) or dt.datetime.now(dt.UTC)
    return ((_instant(asked) or now) - now).total_seconds()


class Website:
    """Opens no connection until a file is asked for."""

    def __init__(self, address: str | None, pause_s: float | None, timeout_s: float) -> None:
        if not 0 < timeout_s < math.inf:
            raise InputError(f"timeout_s must be above 0, not {timeout_s!r}")
        self.address, self._pause_s = _address(address), _pause_s(pause_s)
        self._timeout_s = timeout_s
        self._client: httpx.Client | None = None
        self._next_request = -math.inf

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _connect(self) -> httpx.Client:
        try:
            self._client = self._client or httpx.Client(
                headers={"User-Agent": "gencosim"}, timeout=self._timeout_s, follow_redirects=True
            )
        except (ImportError, ValueError, OSError) as error:
            raise ConnectionError(
                f"the proxy or certificate settings do not work ({error})"
            ) from None
        return self._client

    def _request(self, url: str, most_mb: int) -> bytes | None:
        # The client's own timeout starts afresh with every byte that trickles in.
        deadline = monotonic() + 4 * self._timeout_s
        with self._connect().stream("GET", url) as response:
            status = response.status_code
            if status in _PASSING:
                raise _TryAgain(f"it answers {status}", _asked_wait_s(response.headers))
            if status != 200 and status not in _MISSING:
                raise ConnectionError(f"cannot download {url}: the server answers {status}")
            body = bytearray()
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > most_mb * 2**20:
                    raise ConnectionError(f"{url} is over {most_mb} MB, so not the file asked for")
                if monotonic() > deadline + len(body) / _SLOWEST_BYTES_PER_S:
                    raise _TryAgain("no answer in time")
            return None if status in _MISSING else bytes(body)

    def get(self, path: str, most_mb: int) -> bytes | None:
        """A file's content, or None if the server says that it has no such file.

        `ConnectionError` means that asking for other files is pointless.
        """
        url = self.address + path
        for attempt in range(_TRIES):
            sleep(max(0, self._next_request - monotonic()))
            self._next_request = monotonic() + self._pause_s
            try:
                return self._request(url, most_mb)
            except httpx.RequestError as error:
                cause, wait_s = _cause(error), 0.0
            except _TryAgain as again:
                cause, wait_s = again.cause, again.wait_s
            if wait_s > _LONGEST_WAIT_S:
                cause += f" and asks for a wait of {wait_s:.0f} seconds"
                break
            self._next_request = monotonic() + max(wait_s, self._pause_s * 2**attempt)
        raise ConnectionError(f"cannot download from {self.address}: {cause}")
