"""A mode's costs as a bidder sees them, and the ladder of bids at marginal cost.

The ledger does not use this module, so that an error here shows as lost profit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.curves import mw_down, mw_up, price_up
from gencosim.market.rules import MAX_STEPS, MW_TICK
from gencosim.modes import Mode, along
from gencosim.units import Pollutant, Unit
from gencosim.view import View

FUEL_EXPOSURE = "fuel_exposure"
"""The EUR by which cost rises when the fuel's price rises by one."""


@dataclass(frozen=True, eq=False)
class ModeCost:
    """One mode of one unit, at the day's fuel and CO2 prices. Figures are per hour."""

    unit: Unit
    mode: Mode
    fuel_price: float
    co2_price: float
    tax_rate: float
    shadow_prices: tuple[tuple[Pollutant, float], ...] = ()
    """What a strategy charges itself for emitting, on top of the true cost."""
    subsidy: float = 0.0
    """EUR/MWh after tax. It is counted on all output, so bilateral energy must give it back."""

    @classmethod
    def of(
        cls, view: View, unit: Unit, shadow_prices: tuple[tuple[Pollutant, float], ...] = ()
    ) -> list["ModeCost"]:
        fuel_price = 0.0 if unit.fuel is None else view.fuel_price(unit.fuel)
        tax = view.tax_rate(unit)
        subsidy = view.subsidy(unit) * (1 - tax)
        return [
            cls(unit, mode, fuel_price, view.co2_price, tax, shadow_prices, subsidy)
            for mode in unit.all_modes
        ]

    @cached_property
    def low_mw(self) -> float:
        return min(float(mw_up(self.mode.min_mw)), self.high_mw)

    @cached_property
    def high_mw(self) -> float:
        return float(mw_down(self.mode.max_mw))

    def _stated(self, mw: Floats) -> Floats:
        mode = self.mode
        polynomial = mode.fixed_cost + (mode.linear_cost + mode.quadratic_cost * mw) * mw
        return polynomial + along(mode.cost_curve, mw)

    def amount(self, quantity: str, mw: Floats) -> Floats:
        """`fuel_mwh`, a pollutant or `FUEL_EXPOSURE`, at each output."""
        mode = self.mode
        if quantity == FUEL_EXPOSURE and self.unit.reference_fuel_price is not None:
            return self._stated(mw) / self.unit.reference_fuel_price
        if quantity in ("fuel_mwh", FUEL_EXPOSURE):
            return mode.fuel_mw(mw)
        amount = self.unit.factor(mode, f"{quantity}_per_mwh") * mw
        if quantity == "co2_t" and (per_eur := self.unit.factor(mode, "co2_t_per_eur")):
            return amount + per_eur * self._stated(mw)
        return amount

    def cost(self, mw: Floats) -> Floats:
        """The true running cost at each output, less any subsidy."""
        cost = self._stated(mw)
        if self.unit.reference_fuel_price is not None:
            cost = cost * (self.fuel_price / self.unit.reference_fuel_price)
        elif self.fuel_price:
            cost = cost + self.fuel_price * self.amount("fuel_mwh", mw)
        if self.subsidy:
            cost = cost - self.subsidy * mw
        return cost + self.co2_price * self.amount("co2_t", mw) if self.co2_price else cost

    def at_start(self, quantity: str) -> float:
        """For one entry from below: the `cost` of a warm start, `fuel_mwh` or a pollutant."""
        if quantity != "cost":
            return self.unit.start_amount(
                self.mode, "fuel_mwh" if quantity == FUEL_EXPOSURE else quantity
            )
        burnt = self.fuel_price * self.at_start("fuel_mwh") + self.co2_price * self.at_start(
            "co2_t"
        )
        return self.mode.startup_cost + burnt

    @cached_property
    def start_with_charges(self) -> float:
        charged = sum(price * self.at_start(name) for name, price in self.shadow_prices)
        return self.at_start("cost") + charged

    @property
    def full_load_cost(self) -> float:
        """EUR/MWh."""
        return float(self.cost(np.array(self.high_mw))) / max(self.high_mw, MW_TICK)

    def charge(self, mw: Floats) -> Floats | float:
        """The shadow cost of emitting at each output."""
        return sum((price * self.amount(name, mw) for name, price in self.shadow_prices), 0.0)

    def grid(self, steps: int) -> Floats:
        """Outputs from least to most, on ticks, between which cost is straight or nearly so."""
        kinks = [mw for mw, _ in (*self.mode.cost_curve, *self.mode.heat_rate_curve)]
        kinks = [mw for mw in kinks if self.low_mw < mw < self.high_mw]
        pieces = max(1, steps - len(kinks)) if self.mode.quadratic_cost else 1
        even = np.linspace(self.low_mw, self.high_mw, pieces + 1)
        return np.unique(np.round(np.concatenate([even, kinks]), 1))

    def break_even(self, grid: Floats) -> Floats:
        """The least price at which each step of `grid` pays, after tax."""
        slopes = np.diff(self.cost(grid) + self.charge(grid)) / np.diff(grid)
        return np.maximum.accumulate(price_up(slopes / (1 - self.tax_rate)))

    @cached_property
    def ladder(self) -> tuple[Floats, Floats]:
        """The bid at marginal cost: n + 1 outputs, and the prices of the n steps between them."""
        grid = self.grid(MAX_STEPS - 1)
        return grid, self.break_even(grid)

    def best_mw(self, price: Floats) -> Floats:
        """What the ladder sells at each price."""
        grid, prices = self.ladder
        return grid[np.searchsorted(prices, price + 1e-6)]

    @cached_property
    def quick_start_mw(self) -> Floats:
        """The output at which a start for non-spinning reserve is costed."""
        return np.array(min(max(self.unit.quick_start_mw, self.mode.min_mw), self.mode.max_mw))
