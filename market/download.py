"""OMIE's prices and bid curves, from the cache or else from OMIE."""

import datetime as dt
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from gencosim.market.cache import Cache
from gencosim.market.calendar import MADRID, ONE_DAY, as_date, date_range
from gencosim.market.editions import CURVES, DAY_AHEAD_PRICES, intraday_prices, revision_of
from gencosim.market.errors import DataError, InputError
from gencosim.market.mirror import Mirror, Progress
from gencosim.market.prices import Prices
from gencosim.market.readers.days import spans
from gencosim.market.readers.options import Day, Gaps, Market, Options
from gencosim.market.readers.prices import read_prices

_SESSIONS = range(1, 8)


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _fetch(
    cache: Cache,
    connection: tuple[str | None, float | None, float],
    first: dt.date,
    last: dt.date,
    gaps_allowed: bool,
    progress: Progress | None,
) -> tuple[list[Path], list[str]]:
    """The days' files, and notes on them."""
    from gencosim.market.website import Website  # httpx would slow the start of every command

    now = _now()
    today = now.astimezone(MADRID).date()
    days = list(date_range(first, min(last, today + ONE_DAY)))
    with closing(Website(*connection)) as site:
        mirror = Mirror(site, cache, now, days, gaps_allowed)
        files = mirror.gather(progress)

    if mirror.unasked and not files:
        raise mirror.not_cached(mirror.unasked[0])
    missing = [day for day in days if day not in files and day <= today]
    if missing and not (gaps_allowed and files):
        advice = '; try again later, or set gaps to "skip" or "fill"' * bool(files)
        raise DataError(mirror.no_file(missing) + advice)
    unpublished = max(first, today + ONE_DAY * (2 if today + ONE_DAY in files else 1))
    what = f"{cache.edition.what}s"
    early = f"{what} from {unpublished} on are not published yet; each day's come out the "
    early += "afternoon before"
    if not files:
        raise DataError(early)
    refused = [day for day in missing if day not in mirror.unasked]
    notes = [mirror.no_file(refused)] if refused else []
    if mirror.unasked:
        notes.append(f"the cache has no {what} of {spans(mirror.unasked)}; OMIE could not be asked")
    notes += [early] * (unpublished <= last and unpublished not in mirror.unasked)
    if revised := [path.name for path in files.values() if revision_of(path.name) > 1]:
        notes.append(f"OMIE revised some days: {', '.join(revised)}")
    if mirror.unconfirmed:
        notes.append(
            f"the cached {what} of {spans(mirror.unconfirmed)} could not be checked for revisions"
        )
    return list(files.values()), notes


def fetch_prices(
    start: Day,
    end: Day,
    *,
    zone: str = "ES",
    market: Market = "day-ahead",
    session: int | None = None,
    progress: Progress | None = None,
    gaps: Gaps = "stop",
    hourly: bool = False,
    cache: str | os.PathLike[str] | None = None,
    url: str | None = None,
    pause_s: float | None = None,
    timeout_s: float = 30,
) -> Prices:
    """OMIE's prices from `start` to `end`, both included. Cached days are not fetched.

    `progress(done, total)` is called with counts of days. A past day for which OMIE has no file
    stops the download unless `gaps` is "skip" or "fill"; days not auctioned yet are left out,
    with a note. `cache`, `url` and `pause_s` (between requests) default to the environment's
    GENCOSIM_CACHE, GENCOSIM_OMIE_URL and GENCOSIM_OMIE_PAUSE, and then to the user's cache
    folder, OMIE's website and one second.

    With `market="intraday"` the prices are those of one auction, by default the first. An auction
    can fail, so a day without one is noted and stops nothing.
    """
    first, last = as_date(start, "start"), as_date(end, "end")
    zone = Options(zone=zone, market=market, session=session, gaps=gaps, start=first, end=last).zone
    if zone not in ("ES", "PT"):
        raise InputError(f'OMIE has no zone {zone}; set zone to "ES" or "PT"')
    intraday = market == "intraday"
    if session is not None and not (intraday and session in _SESSIONS):
        raise InputError(f"session numbers an intraday auction, from 1 to {_SESSIONS[-1]}")
    kept = Cache(cache, intraday_prices(session or 1) if intraday else DAY_AHEAD_PRICES)
    connection = url, pause_s, timeout_s
    files, notes = _fetch(kept, connection, first, last, intraday or gaps != "stop", progress)
    prices = read_prices(files, zone=zone, market=market, gaps=gaps, hourly=hourly)
    return replace(prices, notes=(*notes, *prices.notes))


def fetch_curves(
    start: Day,
    end: Day,
    *,
    progress: Progress | None = None,
    on_note: Callable[[str], object] | None = None,
    gaps: Gaps = "stop",
    cache: str | os.PathLike[str] | None = None,
    url: str | None = None,
    pause_s: float | None = None,
    timeout_s: float = 30,
) -> list[Path]:
    """The cached files of OMIE's day-ahead bid curves, one a day, fetched as by `fetch_prices`.

    `on_note` is told of days that are revised or left out. No day is ever filled in.
    """
    first, last = as_date(start, "start"), as_date(end, "end")
    allowed = Options(gaps=gaps, start=first, end=last).gaps != "stop"
    connection = url, pause_s, timeout_s
    files, notes = _fetch(Cache(cache, CURVES), connection, first, last, allowed, progress)
    if on_note is not None:
        for note in notes:
            on_note(note)
    return files
