"""Requests to OMIE's website: spaced out, limited in time and size, and tried again."""

import math
import os
from time import monotonic, sleep

import httpx

from gencosim.market.errors import InputError

OMIE_URL = "https://www.omie.es"
MAX_DOWNLOAD_MB = 16
_TRIES = 4
_LONGEST_WAIT_S = 60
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

    def _request(self, url: str) -> bytes | None:
        # The client's own timeout starts afresh with every byte that trickles in.
        deadline = monotonic() + 4 * self._timeout_s
        with self._connect().stream("GET", url) as response:
            status = response.status_code
            if status in _PASSING:
                asked = response.headers.get("Retry-After", "")
                raise _TryAgain(f"it answers {status}", int(asked) if asked.isdecimal() else 0)
            if status != 200 and status not in _MISSING:
                raise ConnectionError(f"cannot download {url}: the server answers {status}")
            body = bytearray()
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_DOWNLOAD_MB * 2**20:
                    raise ConnectionError(
                        f"{url} is over {MAX_DOWNLOAD_MB} MB, so not a price file"
                    )
                if monotonic() > deadline:
                    raise _TryAgain("no answer in time")
            return None if status in _MISSING else bytes(body)

    def get(self, path: str) -> bytes | None:
        """A file's content, or None if the server says that it has no such file.

        `ConnectionError` means that asking for other files is pointless.
        """
        url = self.address + path
        for attempt in range(_TRIES):
            sleep(max(0, self._next_request - monotonic()))
            self._next_request = monotonic() + self._pause_s
            try:
                return self._request(url)
            except httpx.RequestError as error:
                cause, wait_s = _cause(error), 0.0
            except _TryAgain as again:
                cause, wait_s = again.cause, again.wait_s
            if wait_s > _LONGEST_WAIT_S:
                cause += f" and asks for a wait of {wait_s} seconds"
                break
            self._next_request = monotonic() + max(wait_s, self._pause_s * 2**attempt)
        raise ConnectionError(f"cannot download from {self.address}: {cause}")
