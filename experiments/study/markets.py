"""A study's `[market]` table: where each market's prices come from, and its settings."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import (
    Table,
    check_arguments,
    check_type,
    only,
    options,
    table,
    tables,
    within,
)
from gencosim.genco import GenCo
from gencosim.market import (
    DatedSeries,
    Impact,
    Markets,
    Prices,
    fetch_prices,
    read_curves,
    read_imbalance,
    read_prices,
    read_reserve,
)
from gencosim.market.download import fetch_curves
from gencosim.market.errors import DataError, InputError
from gencosim.market.impact.settings import CURVE_DAYS
from gencosim.market.readers import price_files
from gencosim.market.readers.options import Options
from gencosim.market.synthetic import synthetic_markets

Progress = Callable[[int, int], object]

_READERS: dict[str, Callable[..., Any]] = {
    "day_ahead": read_prices,
    "other_zones": read_prices,
    "intraday": read_prices,
    "reserve": read_reserve,
    "imbalance": read_imbalance,
}
_SETTINGS = [key for key in Markets.model_fields if key not in (*_READERS, "series", "impact")]
_FILE_OPTIONS = [key for key in options(read_prices) if key not in ("market", "session")]
_WORDS = ("omie", "synthetic")
_ANY_SOURCE = ("zone", "gaps", "hourly")
_OWN_KEYS = {"session": "intraday", "price_per": "reserve"}
_HISTORY_DAYS = 365


@dataclass(frozen=True)
class Needs:
    """What the rest of the study asks of the prices."""

    first: dt.date
    last: dt.date
    history_days: int
    seed: int
    optional: bool = False
    """Nothing is downloaded, and a market whose files are absent is left out."""
    progress: Progress | None = None


def _common_keys(market: Table) -> Table:
    own = market.get("day_ahead")
    return market | (own if isinstance(own, dict) else {})


def asks_for_hours(market: Table) -> bool:
    check_type("hourly", hourly := _common_keys(market).get("hourly", False), bool)
    return bool(hourly)


@dataclass
class _Reader:
    keys: Table
    files: Files
    needs: Needs
    notes: list[str] = field(default_factory=list)

    @cached_property
    def common(self) -> Table:
        """What every source of prices takes from `[market]` unless it says otherwise."""
        keys, hourly = _common_keys(self.keys), asks_for_hours(self.keys)
        checked = Options(zone=keys.get("zone", "ES"), gaps=keys.get("gaps", "stop"))
        return {"zone": checked.zone, "gaps": checked.gaps, "hourly": hourly}

    def whole_number(self, key: str, default: int, most: int) -> int:
        value: int = self.keys.get(key, default)
        check_type(key, value, int)
        if key in self.keys and not 0 <= value <= most:
            raise InputError(f"{key} must be from 0 to {most}, not {value}")
        return value

    @cached_property
    def since(self) -> dt.date:
        usual = max(_HISTORY_DAYS, self.needs.history_days)
        return self.needs.first - dt.timedelta(self.whole_number("history_days", usual, 20_000))

    @cached_property
    def synthetic(self) -> Markets:
        seed = self.whole_number("synthetic_seed", self.needs.seed, 2**32)
        return synthetic_markets(self.since, self.needs.last, seed=seed)

    def source(self, market: str, given: object) -> Table:
        """A market's `path` and reader options, however they were written."""
        keys = dict(given) if isinstance(given, dict) else {"path": given}
        if market == "day_ahead":
            return {key: self.keys[key] for key in _FILE_OPTIONS if key in self.keys} | keys
        return {k: v for k, v in self.keys.items() if _OWN_KEYS.get(k) == market} | keys

    def read(self, market: str, source: Table) -> Any:
        reader, keys = _READERS[market], dict(source)
        path = keys.pop("path", None)
        with within(market):
            taken = [key for key in options(reader) if key != "market"]
            only(keys, ["path", *taken])
            check_arguments(reader, keys, ())
            keys = {key: value for key, value in self.common.items() if key in taken} | keys
            if path in _WORDS:
                if unused := [
                    key
                    for key in keys
                    if key not in (*_ANY_SOURCE, *["session"] * (path == "omie"))
                ]:
                    raise InputError(f'{unused[0]} is for files; "{path}" does not take it')
                return self._download(market, keys) if path == "omie" else self._made(market, keys)
            if (word := str(path).strip().lower()) in _WORDS and not self._exists(path):
                raise InputError(f'there is no file "{path}"; did you mean "{word}"?')
            if self.needs.optional and not self._exists(path):
                self.notes.append(f"{market}: the study's prices were not found, and are not used")
                return None
            return self._from_files(market, path, keys)

    def _exists(self, path: object) -> bool:
        try:
            price_files([self.files.path(p) for p in (path if isinstance(path, list) else [path])])
        except DataError:
            return False
        return True

    def _from_files(self, market: str, path: object, keys: Table) -> Any:
        paths = self.files.data(path)
        if market == "intraday":
            keys = keys | {"market": "intraday"}
        try:
            return _READERS[market](paths, **keys)
        except DataError as error:
            if market in ("day_ahead", "other_zones"):
                if "end" in keys or "set end" not in str(error):
                    raise
                # An unfinished day after the backtest is no reason to stop.
                self.notes.append(f"prices after {self.needs.last} have gaps, and were not read")
                return read_prices(paths, **keys, end=self.needs.last)
            if (asked := re.search(r"\bset (\w+)", str(error))) and asked[1] not in _OWN_KEYS:
                form = f"{market} = {{ path = ..., {asked[1]} = ... }}"
                raise DataError(f"{error}, as in {form}") from None
            raise

    def _download(self, market: str, keys: Table) -> Prices | None:
        if market == "intraday":
            keys = keys | {"market": "intraday"}
        elif market not in ("day_ahead", "other_zones"):
            raise InputError('OMIE does not publish these prices; give files, not "omie"')
        if self.needs.optional:
            return None
        return fetch_prices(self.since, self.needs.last, progress=self.needs.progress, **keys)

    def _made(self, market: str, keys: Table) -> Any:
        if self.source("day_ahead", self.keys.get("day_ahead")).get("path") != "synthetic":
            raise InputError(
                '"synthetic" follows day_ahead = "synthetic", and fits no other prices'
            )
        if market in ("reserve", "imbalance"):
            return getattr(self.synthetic, market)
        prices = self.synthetic.intraday[0] if market == "intraday" else self.synthetic.day_ahead
        prices = replace(prices, zone=Options(zone=keys["zone"]).zone)
        return prices.hourly() if keys["hourly"] else prices

    def other_zones(self, home: Prices, wanted: set[str | None]) -> tuple[Prices, ...]:
        found: list[Prices] = []
        sources = tables(self.keys.get("other_zones"), "market.other_zones")
        if any("zone" not in source for source in sources):
            raise InputError("other_zones: zone is missing")
        own = self.source("day_ahead", self.keys.get("day_ahead"))
        named = {home.zone, *(Options(zone=source["zone"]).zone for source in sources)}
        # OMIE's files hold both zones, but a chosen column holds one.
        if "column" not in own:
            sources += [own | {"zone": zone} for zone in ("ES", "PT") if zone in wanted - named]
        for source in sources:
            absent = self.needs.optional and source.get("path") is None
            prices = None if absent else self.read("other_zones", source)
            found.append(prices or Prices((), zone=Options(zone=source["zone"]).zone))
            if prices and np.array_equal(prices.to_series(), home.to_series()):
                self.notes.append(f"the {prices.zone} and {home.zone} prices are all the same")
        return tuple(found)

    def intraday(self) -> tuple[Prices, ...]:
        given = self.keys.get("intraday", [])
        by_zone = isinstance(given, list) and all(isinstance(item, dict) for item in given)
        sources = [self.source("intraday", item) for item in (given if by_zone else [given])]
        found = [self.read("intraday", source) for source in sources]
        return tuple(prices for prices in found if prices is not None)

    def impact(self) -> Impact | None:
        if "impact" not in self.keys:
            return None
        keys, needs = table(self.keys["impact"], "market.impact"), self.needs
        only(keys, Impact.model_fields)
        if (given := keys.get("curves")) is None:
            return Impact(**keys)
        # A plan takes its slopes from the days before.
        first = needs.first - dt.timedelta(CURVE_DAYS)
        with within("impact: curves"):
            names = given if isinstance(given, list) else [given]
            paths = [] if given == "omie" else [self.files.path(name, "curves") for name in names]
            if needs.optional and not self._exists(given):
                self.notes.append("impact: the study's curves were not read, so prices do not move")
                return None
            if given == "omie":
                paths = fetch_curves(
                    first, needs.last, progress=needs.progress, on_note=self.notes.append
                )
            keys["curves"] = curves = read_curves(paths, start=first, end=needs.last)
        self.notes += curves.notes
        return Impact(**keys)

    def balancing(self) -> Table:
        found: Table = {}
        given = self.keys.get("imbalance")
        if given not in (None, False):
            found["imbalance"] = self.read("imbalance", self.source("imbalance", given))
            if found["imbalance"] is None and not self.needs.optional:
                raise DataError(
                    'imbalance: there are no columns "imbalance_up" and "imbalance_down"'
                )
        if "reserve" in self.keys:
            source = self.source("reserve", self.keys["reserve"])
            found["reserve"] = self.read("reserve", source)
            if given is None and found["reserve"] is not None:
                source.pop("price_per", None)
                found["imbalance"] = self.read("imbalance", source)
                if found["imbalance"] is not None and source["path"] not in _WORDS:
                    self.notes.append("imbalances are settled at the reserve data's own prices")
        return found


def read_markets(
    keys: Table, files: Files, needs: Needs, genco: GenCo, series: Mapping[str, DatedSeries]
) -> tuple[Markets, list[str]]:
    """The markets, and notes on how they were read."""
    with within("market"):
        generated = ("history_days", "synthetic_seed")
        only(keys, [*_READERS, *_SETTINGS, *_FILE_OPTIONS, *_OWN_KEYS, *generated, "impact"])
        settings = {key: keys[key] for key in _SETTINGS if key in keys}
        check_type("generation_tax", settings.get("generation_tax", False), bool)
        reader = _Reader(keys, files, needs)
        home = Prices((), zone=reader.common["zone"])
        Markets(day_ahead=home, **settings)  # A bad setting should not wait for a download.
        if "day_ahead" in keys:
            home = reader.read("day_ahead", reader.source("day_ahead", keys["day_ahead"])) or home
        elif not needs.optional:
            raise InputError('day_ahead is missing; give price files, "omie" or "synthetic"')
        zones = {unit.zone for unit in genco.units} | {deal.zone for deal in genco.contracts}
        markets = Markets(
            day_ahead=home,
            other_zones=reader.other_zones(home, zones),
            intraday=reader.intraday(),
            series=series,
            impact=reader.impact(),
            **reader.balancing(),
            **settings,
        )
    notes = [*reader.notes, *(note for prices in markets.all_prices for note in prices.notes)]
    return markets, list(dict.fromkeys(notes))
