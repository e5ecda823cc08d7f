"""Thermal and combined-cycle units."""

import re
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, StrictBool, model_validator

from gencosim.market.limits import MODES
from gencosim.market.rules import MW_TICK
from gencosim.market.spec import Count, NonNegative, Number, Positive
from gencosim.modes import Emitter, Mode, Points
from gencosim.outages import Outage

Pollutant = Literal["so2_kg", "nox_kg", "co2_t"]
POLLUTANTS: tuple[Pollutant, ...] = get_args(Pollutant)

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]

_UNDER_GAS_CAP = re.compile(
    r"combin|ccgt|cogen|chp|coal|lignit|carb[oó]n|hulla|api2|ttf|^thermal$"
    r"|^(?!.*(open[ _-]?cycle|ocgt|turbin|engine|peak)).*(?<!bio)gas(?![ _-]?(oil|[oó]leo))",
    re.I,
)


class Unit(Emitter, ABC):
    """What every kind of plant has, whatever mode it runs in."""

    name: Name
    """Its own name; for `replay`, its OMIE code."""
    technology: str = ""
    """A label, for energy by technology and for the gas cap."""
    zone: str | None = None
    """Its price zone: by default, the home zone."""
    shutdown_cost: NonNegative = 0.0
    """EUR for each stop."""
    startup_cost_by_hours_off: Points = ()
    """(hours, EUR) pairs: the cost of a start after at least that long off."""
    min_up_h: NonNegative = 0.0
    """Hours on before it may stop."""
    min_down_h: NonNegative = 0.0
    """Hours off before it may start."""
    must_run: StrictBool = False
    """On whenever it is available."""
    initial_h: Number = -8760.0
    """Hours on (+) or off (-) before the first day."""
    initial_mode: Count | None = None
    """For a unit that starts on: by default, 1."""
    initial_mw: NonNegative | None = None
    """For a unit that starts on: by default, its minimum."""
    ramp_up_mw_per_h: Positive | None = None
    """By default, no limit."""
    ramp_down_mw_per_h: Positive | None = None
    """By default, no limit."""
    startup_ramp_mw: NonNegative | None = None
    """The most output just after a start: by default one period's ramp up, and at least
    `min_mw`."""
    shutdown_ramp_mw: NonNegative | None = None
    """The most output just before a stop: by default one period's ramp down, and at least
    `min_mw`."""
    reserve_mw: NonNegative = 0.0
    """The most spinning reserve that it may sell."""
    quick_start_mw: NonNegative = 0.0
    """The most non-spinning reserve that it may sell while off. It needs a non-spinning price."""
    fuel: str | None = None
    """The name of a series, or of a fixed price in `fuel_prices`."""
    reference_fuel_price: Positive | None = None
    """In place of a heat rate: the stated running costs, but not those of starts and stops, scale
    with the fuel's price over this one."""
    max_fuel_mwh_per_day: NonNegative | None = None
    """Needs a heat rate. Starts count too."""
    gas_cap_eligible: StrictBool | None = None
    """By default, coal plants, combined cycles and cogeneration, by `technology` or else by `fuel`,
    and a plain thermal unit with no fuel; not open cycles, biogas or gas oil."""
    outages: tuple[Outage, ...] = ()
    """Planned outages and deratings, which bidders always know."""
    forced_outage_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The share of hours lost to random failures, which are the same for every strategy."""
    mean_repair_h: Annotated[Number, Field(ge=1, le=2000)] = 24.0
    """The mean length of a failure."""

    @property
    @abstractmethod
    def all_modes(self) -> tuple[Mode, ...]:
        """Mode 1, mode 2 and so on. Mode 0 is off."""

    @property
    def capacity_mw(self) -> float:
        return max(mode.max_mw for mode in self.all_modes)

    @property
    def has_ramps(self) -> bool:
        edges = self.startup_ramp_mw, self.shutdown_ramp_mw
        return bool(self.ramp_up_mw_per_h or self.ramp_down_mw_per_h) or edges != (None, None)

    @property
    def adjustments(self) -> tuple[str, ...]:
        """The values that looked rounded, and what they were taken as."""
        own = [
            f"mode {n}: {note}"
            for n, m in enumerate(self.all_modes, 1)
            if not isinstance(m, Unit)
            for note in m._notes
        ]
        return tuple(f'{self.kind} "{self.name}": {note}' for note in (*self._notes, *own))

    @property
    def under_gas_cap(self) -> bool:
        if self.gas_cap_eligible is not None:
            return self.gas_cap_eligible
        label = self.fuel if self.technology == "thermal" and self.fuel else self.technology
        return bool(_UNDER_GAS_CAP.search(label))

    def start_amount(self, mode: Mode, quantity: str) -> float:
        """`fuel_mwh` or a pollutant, for one entry into `mode` from below."""
        amount: float | None = getattr(mode, f"startup_{quantity}")
        if amount is not None:
            return amount
        if not (mode.startup_fuel_mwh and mode.burns_fuel):
            return 0.0
        full_load = self.factor(mode, "co2_t_per_mwh") * mode.max_mw
        return mode.startup_fuel_mwh * full_load / float(mode.fuel_mw(np.array(mode.max_mw)))

    def _round_to(self, key: str, mw: float, fault: str) -> None:
        """Take a value as `mw` if it is less than half a tick away, and else refuse it."""
        given = getattr(self, key)
        if abs(given - mw) > MW_TICK / 2 + 1e-9:
            raise ValueError(fault)
        self._adjust(
            key, mw, f"{key} ({given:g}) is taken as {mw:g}" if abs(given - mw) > 1e-6 else ""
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
            self._round_to(
                "initial_mw",
                min(max(mw, mode.min_mw), mode.max_mw),
                f"initial_mw ({mw:g}) is outside min_mw to max_mw",
            )
        return self

    @model_validator(mode="after")
    def _can_start_and_stop(self) -> Self:
        first = self.all_modes[0]
        for key, verb in (("startup_ramp_mw", "start"), ("shutdown_ramp_mw", "stop")):
            mw = getattr(self, key)
            if mw is not None and mw < first.min_mw:
                self._round_to(
                    key,
                    first.min_mw,
                    f"{key} ({mw:g}) is below min_mw ({first.min_mw:g}): it could never {verb}",
                )
        for key in ("reserve_mw", "quick_start_mw"):
            if getattr(self, key) > self.capacity_mw:
                self._round_to(
                    key, self.capacity_mw, f"{key} is above max_mw ({self.capacity_mw:g})"
                )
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
        if self.fuel is None and any(mode.startup_fuel_mwh for mode in self.all_modes):
            raise ValueError('startup_fuel_mwh needs a fuel, as in fuel = "gas"')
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
    """From the smallest. Give each emission factor for the plant or for its modes."""

    @property
    def all_modes(self) -> tuple[Mode, ...]:
        return self.modes

    @model_validator(mode="after")
    def _modes_fit(self) -> Self:
        MODES.check(len(self.modes))
        for number, (low, high) in enumerate(pairwise(self.modes), 2):
            if high.min_mw < low.min_mw or high.max_mw < low.max_mw:
                raise ValueError(
                    f"mode {number} is smaller than mode {number - 1}; list modes from the smallest"
                )
        for key in Emitter.model_fields:
            if getattr(self, key) and any(getattr(mode, key) for mode in self.modes):
                raise ValueError(f"give {key} for the plant or for its modes, not both")
        return self
