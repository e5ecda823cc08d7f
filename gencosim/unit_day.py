"""A unit on the day that is planned: its state, its costs and what is available of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.market.curves import mw_down
from gencosim.operation import EPS, UnitState, ramp_mw, top_mode, window_mw
from gencosim.units import Pollutant, Unit
from gencosim.view import View


def rate(cost: ModeCost, quantity: str, mw: Floats) -> Floats:
    """Per hour: the running cost, or any of a mode's amounts."""
    return cost.cost(mw) if quantity == "cost" else cost.amount(quantity, mw)


@dataclass(frozen=True, eq=False)
class UnitDay:
    unit: Unit
    zone: str
    state: UnitState
    costs: list[ModeCost]
    available_mw: Floats
    period_h: float

    @staticmethod
    def of(
        view: View, unit: Unit, shadow_prices: tuple[tuple[Pollutant, float], ...] = ()
    ) -> "UnitDay":
        costs, available = ModeCost.of(view, unit, shadow_prices), view.available_mw[unit.name]
        return UnitDay(
            unit, view.zone_of(unit), view.state[unit.name], costs, available, view.day.period_h
        )

    @property
    def kept(self) -> float:
        """The share of income left after tax."""
        return 1 - self.costs[0].tax_rate

    @cached_property
    def possible(self) -> Bools:
        """By mode, counted from 0 for mode 1, and period."""
        return np.arange(len(self.costs))[:, None] < top_mode(self.unit, self.available_mw)

    @cached_property
    def low_mw(self) -> Floats:
        """By mode and period."""
        return np.where(self.possible, [[cost.low_mw] for cost in self.costs], 0.0)

    @cached_property
    def high_mw(self) -> Floats:
        high = np.minimum([[cost.high_mw] for cost in self.costs], mw_down(self.available_mw))
        return np.asarray(high * self.possible)

    def in_modes(self, values: Floats, modes: Ints) -> Floats:
        """Of values by mode and period, those of the modes that it runs in."""
        return np.where(modes > 0, values[modes - 1, np.arange(modes.shape[-1])], 0.0)

    def makes(self, quantity: str) -> bool:
        return any(
            c.at_start(quantity) or c.amount(quantity, c.ladder[0]).any() for c in self.costs
        )

    def most(self, quantity: str) -> float:
        """No day's `fuel_mwh` or pollutant is above this."""
        per_h = max(float(cost.amount(quantity, cost.ladder[0]).max()) for cost in self.costs)
        per_start = max(cost.at_start(quantity) for cost in self.costs)
        return (per_h * self.period_h + per_start) * self.available_mw.size

    @cached_property
    def fuel_can_bind(self) -> bool:
        limit = self.unit.max_fuel_mwh_per_day
        return limit is not None and limit < self.most("fuel_mwh")

    @cached_property
    def ramps_can_bind(self) -> bool:
        if not self.unit.has_ramps:
            return False
        low = [0.0, *(cost.mode.min_mw for cost in self.costs)]
        high = [0.0, *(cost.mode.max_mw for cost in self.costs)]
        return any(
            ramp_mw(self.unit, lower, upper, self.period_h, up=up) < high[upper] - low[lower]
            for upper in range(1, len(low))
            for lower in (upper - 1, upper)
            for up in (True, False)
        )

    def reach(self, *, up: bool) -> tuple[float, Floats]:
        """On ticks: the ramp within a mode, and that of entering (or leaving) each mode from (or
        for) below."""
        unit, modes = self.unit, range(1, len(self.costs) + 1)
        within = min(ramp_mw(unit, 1, 1, self.period_h, up=up), unit.capacity_mw)
        across = np.array([[ramp_mw(unit, mode - 1, mode, self.period_h, up=up)] for mode in modes])
        tops = [[cost.high_mw] for cost in self.costs]
        return float(mw_down(within)), mw_down(np.minimum(across, tops))

    def ramp_limits(self, modes: Ints) -> tuple[Floats, Floats]:
        """How far output may fall and rise into each period of a schedule."""
        before = np.append(self.state.mode, modes[:-1])
        (fall, leaving), (rise, entering) = self.reach(up=False), self.reach(up=True)
        falls = np.where(modes < before, leaving[before - 1, 0], fall)
        tripped = before > self.possible.sum(axis=0)
        return np.where(tripped, self.unit.capacity_mw, falls), np.where(
            modes > before, entering[modes - 1, 0], rise
        )

    def total(self, quantity: str, modes: Ints, mw: Floats) -> Floats:
        """The day's `cost` or amount, starts and stops included. Rows of `mw` are schedules, and
        `modes` has one row for all or one for each."""
        running = sum(
            (rate(cost, quantity, mw) * (modes == number)).sum(axis=-1)
            for number, cost in enumerate(self.costs, 1)
        )
        return np.asarray(self.period_h * running + self._in_changes(quantity, modes))

    def charged(self, modes: Ints, mw: Floats) -> Floats:
        """The day's cost, with what a strategy charges itself for emitting."""
        charges = (
            price * self.total(name, modes, mw) for name, price in self.costs[0].shadow_prices
        )
        return sum(charges, self.total("cost", modes, mw))

    def nearest_run(self, modes: Ints, mw: Floats) -> Floats | None:
        """The outputs nearest `mw` with which ramps let it follow `modes`; None if none do."""
        low, high = self.in_modes(self.low_mw, modes), self.in_modes(self.high_mw, modes)
        if not self.ramps_can_bind:
            return np.round(mw.clip(low, high), 1)
        fall, rise = self.ramp_limits(modes)
        if self.state.mode <= self.possible[:, 0].sum():
            first = window_mw(
                self.unit,
                self.state.mode,
                self.state.output_mw,
                int(modes[0]),
                self.available_mw[0],
                self.period_h,
            )
            if first is None:
                return None
            low[0], high[0] = first
        for t in reversed(range(1, modes.size)):
            low[t - 1], high[t - 1] = (
                max(low[t - 1], low[t] - rise[t]),
                min(high[t - 1], high[t] + fall[t]),
            )
        run = mw.astype(float)
        for t in range(modes.size):
            least, most = (
                (max(low[t], run[t - 1] - fall[t]), min(high[t], run[t - 1] + rise[t]))
                if t
                else (low[0], high[0])
            )
            if least > most + EPS:
                return None
            run[t] = round(min(max(run[t], least), most), 1)
        return run

    def _in_changes(self, quantity: str, modes: Ints) -> Floats | float:
        each = np.array([0.0, *(cost.at_start(quantity) for cost in self.costs)])
        if quantity != "cost" and not each.any():
            return 0.0
        before = np.empty_like(modes)
        before[..., 0], before[..., 1:] = self.state.mode, modes[..., :-1]
        amounts = each[modes] * (modes > before)
        if quantity == "cost":
            stops = (modes == 0) & (before > 0)
            amounts = amounts + stops * self.unit.shutdown_cost
            now_h, paid = (
                np.arange(modes.shape[-1]) * self.period_h,
                self.unit.all_modes[0].startup_cost,
            )
            for hours, cost in self.unit.startup_cost_by_hours_off:
                since_h = np.maximum.accumulate(np.where(stops, now_h, -self.state.mode_h), axis=-1)
                cold = (before == 0) & (modes > 0) & (now_h - since_h >= hours - EPS)
                amounts, paid = amounts + cold * (cost - paid), cost
        return np.asarray(amounts.sum(axis=-1))
