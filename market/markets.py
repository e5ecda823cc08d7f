"""The markets that a backtest replays, their settings, and what is public when."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import fields, replace
from types import MappingProxyType
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from gencosim.market import rules
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.balancing import ImbalancePrices, ReservePrices
from gencosim.market.calendar import MADRID, ONE_DAY, DeliveryDay, optional_date
from gencosim.market.impact import Impact
from gencosim.market.impact.values import past
from gencosim.market.prices import Prices, on_day
from gencosim.market.readers.convert import as_prices, as_series
from gencosim.market.series import DatedSeries
from gencosim.market.spec import NonNegative, Share, Spec

__all__ = ["ImbalancePrices", "Markets", "ReservePrices"]

_USUAL_RESERVE_MW = 600.0
"""About what the Spanish system buys upward; stands in where the data do not say."""


def _read(key: str, given: object) -> object:
    """A key's value, with pandas objects read as the prices or series that they stand for."""
    if isinstance(given, pd.Series | pd.DataFrame) and key != "series":
        return as_prices(given, "day-ahead" if key in ("day_ahead", "other_zones") else "intraday")
    if isinstance(given, list | tuple):
        return tuple(_read(key, each) for each in given)
    if isinstance(given, ReservePrices | ImbalancePrices):
        parts = {k: as_prices(v, "intraday") for k, v in vars(given).items() if v is not None}
        return type(given)(**parts)
    if isinstance(given, Mapping) and key == "series":
        return {name: as_series(each, name) for name, each in given.items()}
    return given


class Markets(Spec):
    """Day-ahead prices, and optionally everything else that is replayed beside them."""

    kind: ClassVar[str] = "market"

    day_ahead: Prices
    other_zones: tuple[Prices, ...] = ()
    """Day-ahead prices for units and contracts outside the zone of `day_ahead`."""
    intraday: tuple[Prices, ...] = ()
    """The auction's prices, for each zone that trades in it."""
    reserve: ReservePrices | None = None
    imbalance: ImbalancePrices | None = None
    series: Mapping[str, DatedSeries] = Field(default_factory=dict)
    """Fuel and CO2 prices, and inputs to forecasts, by name."""

    impact: Impact | None = None
    """How the company's volume moves the price. Without it, the company is a price taker."""

    order_types_of: dt.date | None = None
    """A date whose order types apply to every day."""
    tie_share: Share = 1.0
    """The share matched of a step priced exactly at the market price, in every market. Under 1, it
    can leave minimum output unsold when the price is at the floor."""
    generation_tax: bool = False
    """Charge Spain's tax on generation, at the rate of each date."""
    gas_cap: str | None = None
    """The name of the gas series from which the 2022-23 adjustment is computed."""
    shortfall_penalty: NonNegative = 20.0
    """EUR/MWh above the market price, for contract energy that is not covered."""
    imbalance_penalty: NonNegative = 10.0
    """EUR/MWh worse than the day-ahead price, where there is no imbalance price."""
    intraday_max_mw: NonNegative = 200.0
    """The most that the company sells, or buys back, in a period. More is cut pro rata."""
    reserve_max_share: Share = 0.1
    """The most reserve that it sells, as a share of the system's need; of 600 MW if that is unknown
    and `reserve_max_mw` is not set."""
    reserve_max_mw: NonNegative | None = None
    """The most reserve that it sells, in MW."""
    reserve_response_minutes: NonNegative = 10.0
    """Spinning reserve is limited to what a unit ramps in this time."""
    reserve_pricing: Literal["marginal", "pay-as-bid"] = "marginal"
    """Steps at or under the market price are paid that price, or their own."""
    reserve_acceptance: tuple[tuple[Share, Share], ...] = ((0.0, 0.4), (0.5, 0.2), (1.0, 0.4))
    """Under pay-as-bid: (share of an offer accepted, probability) pairs. A share is drawn for each
    period, the same for every strategy."""
    reserve_penalty_share: NonNegative = 0.0
    """Reserve that was sold and not held is charged this many times its price; 1.5 in Spain. With
    0, it only goes unpaid."""
    non_spinning_price_share: Share | None = None
    """The price of non-spinning reserve, as a share of the spinning price, where the data give
    none."""
    intraday_gate: dt.time | None = None
    """When the auction closes on the day before: by default 15:00, or 18:50 for days before
    2019-11-13 (a date that is unconfirmed)."""
    reserve_gate: dt.time = rules.RESERVE_GATE
    """When the reserve market closes. Both later gates lie after 13:30, by 23:30, and at least 20
    minutes apart."""

    @model_validator(mode="before")
    @classmethod
    def _prices_as_given(cls, values: dict[str, object]) -> dict[str, object]:
        """One zone needs no list, and pandas objects stand for prices and series."""
        data = {"day_ahead", "other_zones", "intraday", "reserve", "imbalance", "series"}
        made = {key: _read(key, values[key]) for key in values.keys() & data}
        for key in made.keys() & {"other_zones", "intraday"}:
            made[key] = (made[key],) if isinstance(made[key], Prices) else made[key]
        return values | made

    @field_validator("order_types_of", mode="before")
    @classmethod
    def _date(cls, value: dt.date | str | None) -> dt.date | None:
        return optional_date(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(sum(chance for _, chance in self.reserve_acceptance) - 1) > 1e-6:
            raise ValueError("the probabilities in reserve_acceptance must add up to 1")
        for key in ("intraday_gate", "reserve_gate"):
            gate = getattr(self, key)
            if gate is not None and not rules.DAY_AHEAD_RESULT < gate <= dt.time(23, 30):
                raise ValueError(f"{key} ({gate}) must be after 13:30 and no later than 23:30")
        for era in (dt.date(2018, 1, 1), dt.date(2024, 1, 1)):
            later = list(self.gates(era).values())[1:]
            if len(later) == 2 and later[1] - later[0] < rules.RESULT_DELAY:
                raise ValueError("intraday_gate and reserve_gate must be 20 minutes apart or more")
        if len(self.zones) <= len(self.other_zones):
            raise ValueError("other_zones repeats a zone; read each with its own zone")
        for prices in self.intraday:
            if prices.zone not in self.zones:
                raise ValueError(f"intraday prices for {prices.zone} need its day-ahead prices")
        return self

    @property
    def zone(self) -> str:
        """The home zone: that of units and contracts that name none."""
        return self.day_ahead.zone

    @property
    def zones(self) -> Mapping[str, Prices]:
        return MappingProxyType({p.zone: p for p in (self.day_ahead, *self.other_zones)})

    @property
    def all_prices(self) -> list[Prices]:
        """Every series that is kept by delivery day."""
        groups = [group for group in (self.reserve, self.imbalance) if group is not None]
        later = [getattr(group, field.name) for group in groups for field in fields(group)]
        return [*self.zones.values(), *self.intraday, *(p for p in later if p is not None)]

    @property
    def synthetic(self) -> bool:
        curves = None if self.impact is None else self.impact.curves
        return any(data.synthetic for data in (*self.all_prices, curves) if data is not None)

    @property
    def price_impact(self) -> Impact | None:
        """`impact`, with the series that it names."""
        return None if self.impact is None else self.impact.with_series(self.series)

    def order_date(self, day: dt.date) -> dt.date:
        """The date whose order types apply to `day`."""
        return self.order_types_of or day

    def intraday_in(self, zone: str) -> Prices | None:
        return next((prices for prices in self.intraday if prices.zone == zone), None)

    def reserve_cap_mw(self, day: DeliveryDay) -> Floats:
        """The most reserve that one company may sell in each period."""
        required = on_day(None if self.reserve is None else self.reserve.required_mw, day)
        fixed = self.reserve_max_mw
        cap = np.fmin(self.reserve_max_share * required, np.nan if fixed is None else fixed)
        return np.where(np.isnan(cap), self.reserve_max_share * _USUAL_RESERVE_MW, cap)

    def non_spinning_price(self, day: DeliveryDay) -> Floats:
        assert self.reserve is not None
        if self.non_spinning_price_share is None:
            return on_day(self.reserve.non_spinning, day)
        return self.non_spinning_price_share * on_day(self.reserve.capacity, day)

    def gas_adjustment(self, day: DeliveryDay) -> float:
        """EUR/MWh under the gas cap. It was announced before the gate, so bidders knew it."""
        if self.gas_cap is None or (reference := rules.gas_reference(day.date)) is None:
            return 0.0
        gas = self.series[self.gas_cap].latest(rules.on_eve(day.date, rules.GAS_CAP_NOTICE), day)
        return max(gas - reference, 0.0) / rules.GAS_CAP_EFFICIENCY

    def gates(self, day: dt.date) -> dict[Auction, dt.datetime]:
        """When each market closes for `day`, in order of closing."""
        times: dict[Auction, dt.time] = {DAY_AHEAD: rules.DAY_AHEAD_GATE}
        if self.intraday:
            times[INTRADAY] = self.intraday_gate or rules.intraday_gate(day)
        if self.reserve is not None:
            times[RESERVE] = self.reserve_gate
        order = sorted(times, key=lambda stage: times[stage])
        return {stage: rules.on_eve(day, times[stage]) for stage in order}

    def result_time(self, stage: Auction, day: dt.date) -> dt.datetime:
        """When a market's prices for `day` become public."""
        if stage == DAY_AHEAD:
            return rules.on_eve(day, rules.DAY_AHEAD_RESULT)
        return self.gates(day)[stage] + rules.RESULT_DELAY

    def known_at(self, now: dt.datetime) -> "Markets":
        """A copy that holds only what was public at `now`."""
        today = now.astimezone(MADRID).date()

        def auctioned(prices: Prices, stage: Auction) -> Prices:
            tomorrow = today + ONE_DAY
            out = self.result_time(stage, tomorrow) <= now
            return prices.before(tomorrow + ONE_DAY if out else tomorrow)

        def measured(prices: Prices | None) -> Prices | None:
            return None if prices is None else prices.before(today)

        # What the company really sold on a day would give that day's price away.
        baselines = () if self.impact is None else self.impact.baseline_names
        known: dict[str, object] = {
            "day_ahead": auctioned(self.day_ahead, DAY_AHEAD),
            "other_zones": tuple(auctioned(prices, DAY_AHEAD) for prices in self.other_zones),
            "intraday": tuple(auctioned(prices, INTRADAY) for prices in self.intraday),
            "series": {
                name: past(series, now) if name in baselines else series.known_at(now)
                for name, series in self.series.items()
            },
        }
        if (impact := self.price_impact) is not None:
            known["impact"] = impact.known_at(now)
        if (reserve := self.reserve) is not None:
            off, required = reserve.non_spinning, reserve.required_mw
            known["reserve"] = replace(
                reserve,
                capacity=auctioned(reserve.capacity, RESERVE),
                non_spinning=None if off is None else auctioned(off, RESERVE),
                # The system states its need ahead of the auction.
                required_mw=None if required is None else auctioned(required, DAY_AHEAD),
                energy=measured(reserve.energy),
                activated=measured(reserve.activated),
            )
        if (imbalance := self.imbalance) is not None:
            known["imbalance"] = ImbalancePrices(
                imbalance.surplus.before(today), imbalance.shortfall.before(today)
            )
        return self.model_copy(update=known)
