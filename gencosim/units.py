"""Thermal and combined-cycle units."""

import datetime as dt
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from gencosim.market.calendar import MADRID, ONE_DAY, madrid_time
from gencosim.market.curves import mw_down, mw_up
from gencosim.market.spec import Count, NonNegative, Number, Positive, Spec

Pollutant = Literal["so2_kg", "nox_kg", "co2_t"]
POLLUTANTS: tuple[Pollutant, ...] = get_args(Pollutant)

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
Points = tuple[tuple[NonNegative, NonNegative], ...]


class Outage(Spec):
    """A planned outage, or a derating to `max_mw`. A date as `end` includes that day."""

    start: dt.datetime | dt.date
    end: dt.datetime | dt.date
    max_mw: NonNegative = 0.0

    @field_validator("start", "end", mode="before")
    @classmethod
    def _keep_dates_as_dates(cls, value: object) -> object:
        if isinstance(value, str):
            kind = dt.datetime if ":" in value else dt.date
            try:
                return kind.fromisoformat(value.strip())
            except ValueError:
                raise ValueError(f"must be YYYY-MM-DD or YYYY-MM-DD HH:MM, not {value!r}") from None
        if not isinstance(value, dt.date):
            raise ValueError(f"must be a date or a time, not {value!r}")
        return value

    @property
    def span(self) -> tuple[float, float]:
        """Start and end, in seconds since 1970."""

        def seconds(value: dt.date, shift: dt.timedelta) -> float:
            if isinstance(value, dt.datetime):
                return value.replace(tzinfo=value.tzinfo or MADRID).timestamp()
            return madrid_time(value + shift).timestamp()

        return seconds(self.start, dt.timedelta()), seconds(self.end, ONE_DAY)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.span[0] >= self.span[1]:
            raise ValueError(f"end ({self.end}) is not after start ({self.start})")
        return self


class _Emitter(Spec):
    so2_kg_per_mwh: NonNegative = 0.0
    nox_kg_per_mwh: NonNegative = 0.0
    co2_t_per_mwh: NonNegative = 0.0
    co2_t_per_eur: NonNegative = 0.0


class Mode(_Emitter):
    """One way of running: its output range, and its cost per hour as the sum of all terms given."""

    min_mw: NonNegative
    max_mw: Positive
    fixed_cost: Number = 0.0
    linear_cost: Number = 0.0
    quadratic_cost: NonNegative = 0.0
    cost_curve: Points = ()
    """(MW, EUR per hour) points, joined by straight lines."""
    heat_rate: NonNegative = 0.0
    """MWh of fuel per MWh of output."""
    no_load_fuel_mw: NonNegative = 0.0
    heat_rate_curve: Points = ()
    """(MW, average heat rate) points; fuel use is joined by straight lines."""
    startup_cost: NonNegative = 0.0
    min_up_h: NonNegative = 0.0

    @property
    def burns_fuel(self) -> bool:
        return bool(self.heat_rate or self.no_load_fuel_mw or self.heat_rate_curve)

    @property
    def fuel_curve(self) -> Points:
        return tuple((mw, mw * rate) for mw, rate in self.heat_rate_curve)

    @model_validator(mode="after")
    def _range_and_curves(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        if mw_up(self.min_mw) > mw_down(self.max_mw) or self.max_mw < 0.1:
            raise ValueError("no multiple of 0.1 MW, the market's tick, lies in min_mw to max_mw")
        for key, points in (("cost_curve", self.cost_curve), ("heat_rate_curve", self.fuel_curve)):
            if not points:
                continue
            if any(b[0] <= a[0] for a, b in pairwise(points)) or len(points) > 25:
                raise ValueError(f"{key} takes up to 25 points, in rising MW")
            if points[0][0] > self.min_mw or points[-1][0] < self.max_mw:
                raise ValueError(f"{key} must reach from min_mw to max_mw")
            slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
            for (mw, _), (low, high) in zip(points[1:], pairwise(slopes), strict=False):
                if high < low - 1e-9:
                    raise ValueError(
                        f"{key}: the marginal cost falls at {mw:g} MW, which no rising bid can "
                        "follow; smooth the curve, or use a combined cycle's modes"
                    )
        return self


class Unit(_Emitter, ABC):
    """What every kind of plant has, whatever mode it runs in."""

    name: Name
    technology: str = ""
    zone: str | None = None
    shutdown_cost: NonNegative = 0.0
    startup_cost_by_hours_off: Points = ()
    """(hours, EUR) pairs: the cost of a start after at least that long off."""
    min_up_h: NonNegative = 0.0
    min_down_h: NonNegative = 0.0
    initial_h: Number = -8760.0
    initial_mode: Count | None = None
    initial_mw: NonNegative | None = None
    ramp_up_mw_per_h: Positive | None = None
    ramp_down_mw_per_h: Positive | None = None
    startup_ramp_mw: Positive | None = None
    shutdown_ramp_mw: Positive | None = None
    reserve_mw: NonNegative = 0.0
    quick_start_mw: NonNegative = 0.0
    fuel: str | None = None
    reference_fuel_price: Positive | None = None
    max_fuel_mwh_per_day: NonNegative | None = None
    outages: tuple[Outage, ...] = ()
    forced_outage_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    mean_repair_h: Annotated[Number, Field(ge=1, le=2000)] = 24.0

    @property
    @abstractmethod
    def all_modes(self) -> tuple[Mode, ...]:
        """Mode 1, mode 2 and so on. Mode 0 is off."""

    @property
    def capacity_mw(self) -> float:
        return max(mode.max_mw for mode in self.all_modes)

    @property
    def has_ramps(self) -> bool:
        return bool(
            self.ramp_up_mw_per_h
            or self.ramp_down_mw_per_h
            or self.startup_ramp_mw
            or self.shutdown_ramp_mw
        )

    def factor(self, mode: Mode, key: str) -> float:
        """An emission factor, whether it is given for the mode or for the whole plant."""
        return float(getattr(mode, key) or getattr(self, key))

    @model_validator(mode="after")
    def _initial_state(self) -> Self:
        modes = self.all_modes
        if self.initial_h == 0:
            raise ValueError("initial_h cannot be 0: give hours on (+) or off (-)")
        if self.initial_h < 0 and (self.initial_mode or self.initial_mw):
            raise ValueError("initial_mode and initial_mw need a unit that is on (initial_h > 0)")
        if (self.initial_mode or 1) > len(modes):
            raise ValueError(f"initial_mode ({self.initial_mode}) is above {len(modes)}")
        mode = modes[(self.initial_mode or 1) - 1]
        mw = self.initial_mw
        if self.initial_h > 0 and mw is not None and not mode.min_mw <= mw <= mode.max_mw:
            raise ValueError(f"initial_mw ({mw:g}) is outside min_mw to max_mw")
        return self

    @model_validator(mode="after")
    def _can_start_and_stop(self) -> Self:
        first = self.all_modes[0]
        for key, verb in (("startup_ramp_mw", "start"), ("shutdown_ramp_mw", "stop")):
            mw = getattr(self, key)
            if mw is not None and mw < first.min_mw:
                raise ValueError(
                    f"{key} ({mw:g}) is below min_mw ({first.min_mw:g}): it could never {verb}"
                )
        for key in ("reserve_mw", "quick_start_mw"):
            if getattr(self, key) > self.capacity_mw:
                raise ValueError(f"{key} is above max_mw ({self.capacity_mw:g})")
        steps = [(0.0, first.startup_cost), *self.startup_cost_by_hours_off]
        for (hours, cost), (longer, dearer) in pairwise(steps):
            if (longer <= hours and longer > 0) or longer < hours or dearer < cost:
                raise ValueError(
                    "startup_cost_by_hours_off must rise in hours, and in cost from startup_cost"
                )
        return self

    @model_validator(mode="after")
    def _fuel_is_priced_once(self) -> Self:
        burning = [mode.burns_fuel for mode in self.all_modes]
        indexed = self.reference_fuel_price is not None
        if any(burning) and not all(burning):
            raise ValueError("give a heat rate for every mode or for none")
        if any(burning) and indexed:
            raise ValueError("give a heat rate or reference_fuel_price, not both")
        if (any(burning) or indexed) and self.fuel is None:
            raise ValueError('a heat rate or reference_fuel_price needs a fuel, as in fuel = "gas"')
        if self.fuel is not None and not (any(burning) or indexed):
            raise ValueError(f'fuel "{self.fuel}" needs a heat_rate or a reference_fuel_price')
        if self.max_fuel_mwh_per_day is not None and not any(burning):
            raise ValueError("max_fuel_mwh_per_day needs a heat_rate")
        if any(burning) and any(self.factor(mode, "co2_t_per_eur") for mode in self.all_modes):
            raise ValueError("with a heat rate, give CO2 as co2_t_per_mwh, not co2_t_per_eur")
        return self


class ThermalUnit(Unit, Mode):
    """A plant that is on or off."""

    kind: ClassVar[str] = "thermal"

    technology: str = "thermal"

    @property
    def all_modes(self) -> tuple[Mode, ...]:
        return (self,)


class CombinedCycle(Unit):
    """A plant with exclusive modes (pseudo-units), which it moves through one step at a time."""

    kind: ClassVar[str] = "combined_cycle"

    technology: str = "combined cycle"
    modes: Annotated[tuple[Mode, ...], Field(min_length=1)]

    @property
    def all_modes(self) -> tuple[Mode, ...]:
        return self.modes

    @model_validator(mode="after")
    def _modes_fit(self) -> Self:
        for number, (low, high) in enumerate(pairwise(self.modes), 2):
            if high.min_mw < low.min_mw or high.max_mw < low.max_mw:
                raise ValueError(
                    f"mode {number} is smaller than mode {number - 1}; list modes from the smallest"
                )
        for key in _Emitter.model_fields:
            if getattr(self, key) and any(getattr(mode, key) for mode in self.modes):
                raise ValueError(f"give {key} for the plant or for its modes, not both")
        return self
