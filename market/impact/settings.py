"""`[market.impact]`: where the price's response comes from, and what of it is known when."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from gencosim.market import rules
from gencosim.market.arrays import Bools, Floats
from gencosim.market.calendar import MADRID, ONE_DAY, DeliveryDay
from gencosim.market.errors import DataError, InputError
from gencosim.market.impact import slopes
from gencosim.market.impact.response import Line, Response, Stepped, same_price, staircases
from gencosim.market.impact.slopes import Bands
from gencosim.market.impact.values import Dated, as_baseline, as_slope, on_periods, past, required
from gencosim.market.prices import DayPrices, Prices, on_day
from gencosim.market.readers.curves import read_curves
from gencosim.market.residual import DayCurves, MarketCurves
from gencosim.market.series import DatedSeries
from gencosim.market.spec import Spec, suggest

CURVE_DAYS = 14
"""A plan takes its slopes from so many of the latest days with curves."""
BASELINE_DAYS = 7
_FAR_EUR = 2.0


def _as_curves(value: Any) -> MarketCurves | None:
    if value is None or isinstance(value, MarketCurves):
        return value
    if not isinstance(value, str | os.PathLike | list | tuple):
        raise ValueError(f"must be paths of OMIE's curve files, not {value!r}")
    return read_curves(value)


Slope = Annotated[Dated | Bands | None, PlainValidator(as_slope)]


class Impact(Spec):
    """How the price answers what the company's orders sell in an auction."""

    kind: ClassVar[str] = "impact"

    slope_per_gw: Slope = None
    """EUR/MWh that the price falls for each GW sold above the baseline: a number, a series, or
    (from_price, slope) bands of the historical price."""
    curves: Annotated[MarketCurves | None, PlainValidator(_as_curves)] = None
    """OMIE's curve files, or what `read_curves` made of them, in place of a slope. In a study,
    `"omie"` downloads them."""
    baseline_mw: Annotated[Dated | Mapping[str, Dated], PlainValidator(as_baseline)] = 0.0
    """What the company really sold, which the historical price already holds: a number, a series,
    or a table of those by zone. Unless given by zone, it counts where most of the fleet is when the
    market splits. A series by hours or quarters must cover every period."""
    intraday_slope_per_gw: Slope = None
    """Like `slope_per_gw`, for the intraday auction."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.slope_per_gw is not None and self.curves is not None:
            raise ValueError("give slope_per_gw or curves, not both")
        if not self.moves_day_ahead and (self.intraday_slope_per_gw is None or self.baseline_mw):
            raise ValueError("give slope_per_gw or curves, to say how the day-ahead price moves")
        return self

    @property
    def moves_day_ahead(self) -> bool:
        return self.slope_per_gw is not None or self.curves is not None

    @property
    def baseline_names(self) -> list[str]:
        """Of the series that `baseline_mw` names."""
        given = self.baseline_mw
        values = given.values() if isinstance(given, Mapping) else [given]
        return [value for value in values if isinstance(value, str)]

    def _mapped(self, change: Callable[[str, Any], Any]) -> dict[str, Any]:
        """The keys that may hold a series, with `change(key, value)` applied."""
        keys = ("slope_per_gw", "intraday_slope_per_gw", "baseline_mw")
        return {
            key: {zone: change(key, each) for zone, each in value.items()}
            if isinstance(value := getattr(self, key), Mapping)
            else change(key, value)
            for key in keys
        }

    def with_series(self, series: Mapping[str, DatedSeries]) -> "Impact":
        """A copy in which each name of a series has given way to that series."""

        def found(key: str, value: Any) -> Any:
            if isinstance(value, str) and value not in series:
                raise InputError(f'impact: {key}: no series "{value}"; {suggest(value, series)}')
            return series[value] if isinstance(value, str) else value

        return self.replace(**self._mapped(found))

    def known_at(self, now: dt.datetime) -> "Impact":
        """A copy with only what was public at `now`. Curves come out with the day's prices."""

        def known(key: str, value: Any) -> Any:
            if not isinstance(value, DatedSeries):
                return value
            return past(value, now) if key == "baseline_mw" else value.known_at(now)

        update = self._mapped(known)
        if self.curves is not None:
            tomorrow = now.astimezone(MADRID).date() + ONE_DAY
            out = rules.on_eve(tomorrow, rules.DAY_AHEAD_RESULT) <= now
            update["curves"] = self.curves.before(tomorrow + ONE_DAY if out else tomorrow)
        return self.model_copy(update=update)

    @property
    def notes(self) -> list[str]:
        """What the readers of its series and curves did that a user should know."""
        found = list(self.curves.notes) if self.curves is not None else []
        self._mapped(lambda _, value: found.extend(getattr(value, "notes", ())))
        return found

    def check(self, days: Iterable[DeliveryDay], zones: Mapping[str, Prices]) -> list[str]:
        """Raise `DataError` unless every day can be cleared. Returns notes for the user."""
        odd = []
        for day in days:
            for value in self._baselines(zones, None).values():
                required(value, day, "baseline_mw")
            for key in ("slope_per_gw", "intraday_slope_per_gw"):
                if isinstance(slope := getattr(self, key), str | DatedSeries):
                    required(slope, day, key)
            if self.curves is not None:
                curves = self._curves_of(day)
                for zone, prices in zones.items():
                    published = on_day(prices, curves.day)
                    low, high = np.array([(p.lowest, p.highest) for p in curves.of(zone)]).T
                    miss = np.abs(published - np.clip(published, low, high))
                    if day.minutes == curves.day.minutes and miss.mean() > _FAR_EUR:
                        odd.append(day.date)
        if not odd:
            return []
        return [
            f"impact: on {len(set(odd))} of the days, from {odd[0]}, the prices are not those that "
            "the curves cleared at; the curves' shape was moved to the prices given"
        ]

    def _curves_of(self, day: DeliveryDay) -> DayCurves:
        assert self.curves is not None
        if (found := self.curves.get(day.date)) is None:
            raise DataError(
                f"impact: {self.curves.source or 'curves'}: no curves for {day}; add that day's "
                "curva_pbc file, run other days, or give slope_per_gw in place of curves"
            )
        if len(found.of("ES")) != found.day.periods:
            raise DataError(f"impact: {found.source}: the curves of {day} lack some periods")
        return found

    def _baselines(self, zones: Iterable[str], home: str | None) -> Mapping[str, Dated]:
        names = list(zones)
        if not isinstance(self.baseline_mw, Mapping):
            return {home or names[0]: self.baseline_mw}
        if unknown := [zone for zone in self.baseline_mw if zone not in names]:
            raise InputError(
                f'impact: baseline_mw: no prices for zone "{unknown[0]}"; '
                f"{suggest(unknown[0], names)}"
            )
        return self.baseline_mw

    def response(
        self, day: DeliveryDay, prices: Mapping[str, Floats], home: str | None = None
    ) -> dict[str, Response]:
        """Each zone's real response around its published `prices`. `home` is the first zone."""
        limits = rules.price_limits(day.date)
        given = self._baselines(prices, home)
        own = {zone: required(value, day, "baseline_mw") for zone, value in given.items()}
        if self.curves is None:
            return {
                zone: Line(
                    price,
                    _shared(own, zone, prices),
                    limits,
                    _slope_per_mw(self.slope_per_gw, day, price, "slope_per_gw"),
                )
                for zone, price in prices.items()
            }
        responses: dict[str, Response] = {}
        for zone, price in prices.items():
            found, split = staircases(self._curves_of(day), zone, day, price)
            moved = tuple(s.moved_to(p, limits) for s, p in zip(found, price.tolist(), strict=True))
            baseline = _shared(own, zone, prices, split)
            responses[zone] = Stepped(price, baseline, limits, moved, split)
        return responses

    def expected(
        self,
        day: DeliveryDay,
        prices: Mapping[str, Floats],
        home: str | None = None,
        most_mw: float = 1000.0,
    ) -> dict[str, Line]:
        """What a plan at the day's gate may expect around scenario `prices`, from the past alone.

        From curves, the slope is the one across sales of up to `most_mw`.
        """
        known = self.known_at(rules.on_eve(day.date, rules.DAY_AHEAD_GATE))
        notes: list[str] = []
        given = known._baselines(prices, home)
        own = {zone: _usual_baseline(value, day, notes) for zone, value in given.items()}
        lines, limits = {}, rules.price_limits(day.date)
        for zone, price in prices.items():
            baseline, slope = _shared(own, zone, prices), known.slope_per_gw
            if known.curves is not None:
                # One estimate serves both zones, so that those which share a price keep it.
                usual = float(sum(mw.mean() for mw in own.values()))
                slope = _recent_bands(known.curves, home or next(iter(prices)), usual, most_mw)
                if slope is None:
                    notes.append("no earlier day has curves, so the plan expects no price impact")
            slope_per_mw = _slope_per_mw(slope, day, price, "slope_per_gw", notes)
            lines[zone] = Line(price, baseline, limits, slope_per_mw, tuple(dict.fromkeys(notes)))
        return lines

    def intraday_response(
        self, day: DeliveryDay, prices: Mapping[str, Floats], *, expected: bool = False
    ) -> dict[str, Line]:
        """Around the intraday `prices`, which hold none of the company's trades.

        A plan asks for the `expected` one, of an `Impact` that holds what was known by then.
        """
        lines, limits = {}, rules.intraday_limits(day.date)
        for zone, price in prices.items():
            notes: list[str] | None = [] if expected else None
            slope = _slope_per_mw(
                self.intraday_slope_per_gw, day, price, "intraday_slope_per_gw", notes
            )
            lines[zone] = Line(price, np.zeros(price.shape), limits, slope, tuple(notes or ()))
        return lines


def _shared(
    own: Mapping[str, Floats], zone: str, prices: Mapping[str, Floats], split: Bools | None = None
) -> Floats:
    """A zone's baseline, with those of the others in the periods in which they share its price."""
    total = np.zeros(prices[zone].shape)
    for name, mw in own.items():
        joined = same_price(prices[zone], prices[name]) & (True if split is None else ~split)
        total += mw * (joined | (name == zone))
    return total


def _slope_per_mw(
    slope: Dated | Bands | None,
    day: DeliveryDay,
    price: Floats,
    key: str,
    notes: list[str] | None = None,
) -> Floats:
    """With `notes`, it is a plan's: the latest value stands in for those not yet published."""
    if isinstance(slope, tuple):
        return slopes.slope_at(slope, price) / 1000
    if notes is None:
        values = required(slope or 0.0, day, key)
    elif np.isnan(values := on_periods(slope or 0.0, day, carried=True)).any():
        notes.append(f"no recent {key} is public yet, so the plan expects no price impact")
    return np.asarray(np.nan_to_num(values) / 1000 + np.zeros(price.shape))


def _recent_bands(curves: MarketCurves, zone: str, usual_mw: float, most_mw: float) -> Bands | None:
    if not (days := curves.days[-CURVE_DAYS:]):
        return None
    samples = slopes.across(days, zone, -usual_mw, most_mw - usual_mw)
    return tuple((band.from_price, band.slope_per_gw) for band in slopes.by_band(samples, -np.inf))


def _usual_baseline(value: Dated, day: DeliveryDay, notes: list[str]) -> Floats:
    """The mean, by clock time, of the latest week of a series that holds only the past."""
    if not isinstance(value, DatedSeries):
        return on_periods(value, day)
    if not value.times.size:
        notes.append("no baseline_mw of an earlier day is public yet, so the plan expects 0 MW")
        return np.zeros(day.periods)
    last = dt.datetime.fromtimestamp(value.times[-1], MADRID).date()
    earlier = (DeliveryDay(last - ONE_DAY * n, day.minutes) for n in range(BASELINE_DAYS))
    week = np.array([DayPrices(d, on_periods(value, d)).like(day) for d in earlier])
    seen = (~np.isnan(week)).sum(axis=0)
    mean = np.nansum(week, axis=0) / np.maximum(seen, 1)
    return np.asarray(np.where(seen > 0, mean, value.values[-1]))
