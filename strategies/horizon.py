"""Planning past midnight: what each unit's closing state is worth on the days beyond."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.curves import mw_down
from gencosim.market.prices import on_day
from gencosim.operation import left_by_mw, top_mode
from gencosim.scenarios.later_days import later_days
from gencosim.strategies.budget import clearing_charge
from gencosim.strategies.dynamic.schedules import state_values
from gencosim.strategies.dynamic.states import state_graph
from gencosim.strategies.model.form import Needs
from gencosim.strategies.model.midnight import EndValues
from gencosim.strategies.model.obligations import dues_on
from gencosim.strategies.model.own_effect import Pressure
from gencosim.strategies.model.paths import day_ahead_paths, known_day_ahead
from gencosim.units import Pollutant, Unit
from gencosim.view import View

WEEK_H, MOST_H = 7 * 24, 62 * 24
HINDSIGHT_FACTOR = 4
"""A forecast is worthless after a week, but a marginal unit's optimum turns on known weeks."""
SLOW_H = 24
"""A unit whose cycle is longer gains from planning past midnight."""
_USUAL_LOSS = 10.0
"""EUR/MWh that minimum output loses in a trough."""
_UNCOVERED, _UNREACHABLE = 1e3, 1e7
"""EUR for a MWh of contracts that no other unit could cover, and for a day over a limit."""
_MOST_SCENARIOS = 50


def cycle_h(unit: Unit) -> float:
    """How long a trough and the run after it must be for a stop to pay."""
    starts = sum(mode.startup_cost for mode in unit.all_modes) + unit.shutdown_cost
    starts += max(
        (cost - unit.all_modes[0].startup_cost for _, cost in unit.startup_cost_by_hours_off),
        default=0,
    )
    starts += 30 * sum(mode.startup_fuel_mwh for mode in unit.all_modes)
    on_h = max(unit.min_up_h, sum(mode.min_up_h for mode in unit.all_modes))
    least_mw = max(unit.all_modes[0].min_mw, unit.capacity_mw / 10)
    return on_h + unit.min_down_h + starts / (_USUAL_LOSS * least_mw)


@dataclass(eq=False)
class Horizon:
    """Nothing is seen that was not public at the gate, unless the view has hindsight."""

    view: View
    hours: float | Literal["auto"]
    own_effect: bool = False
    _made: dict[tuple[object, ...], list[EndValues | None]] = field(default_factory=dict)

    def _periods(self, unit: Unit) -> int:
        hours = self.hours
        if hours == "auto":
            hours = min(24 * math.ceil(4 * cycle_h(unit) / 24), WEEK_H)
            hours *= 1 if self.view.future is None else HINDSIGHT_FACTOR
        return math.ceil(min(hours, MOST_H) / self.view.day.period_h - 1e-6)

    @cached_property
    def _days(self) -> list[DeliveryDay]:
        view, day = self.view, self.view.day
        count = math.ceil(max(map(self._periods, view.genco.units)) * day.period_h / 24)
        days = [DeliveryDay(day.date + n * ONE_DAY, day.minutes) for n in range(1, count + 1)]
        if view.future is None:
            return days
        # Hindsight is a yardstick for the backtest, so it values nothing after the last day.
        days = days[: view.future_days]
        return [
            d
            for d in days
            if all(np.isfinite(on_day(p, d)).all() for p in view.future.zones.values())
        ]

    @cached_property
    def _scenarios(self) -> tuple[Ints, Ints]:
        """The rows of the scenarios that are carried on, and for each scenario its stand-in."""
        if self.view.future is not None:
            return np.arange(1), np.arange(1)
        level = self.view.scenarios.prices.mean(axis=1)
        if level.size <= _MOST_SCENARIOS:
            return np.arange(level.size), np.arange(level.size)
        order = level.argsort(kind="stable")
        group = order.argsort() * _MOST_SCENARIOS // level.size
        return order[
            (2 * np.arange(_MOST_SCENARIOS) + 1) * level.size // (2 * _MOST_SCENARIOS)
        ], group

    @cached_property
    def _prices(self) -> dict[str, list[Floats]]:
        view, future = self.view, self.view.future
        if future is not None:
            return {
                zone: [on_day(p, day)[None] for day in self._days]
                for zone, p in future.zones.items()
            }
        home = later_days(
            view.history, view.day, view.scenarios.prices[self._scenarios[0]], self._days
        )
        return dict.fromkeys(view.markets.zones, home)

    @cached_property
    def _available_mw(self) -> Floats:
        """By unit and period. Only planned outages are known so far ahead."""
        return np.array(
            [
                np.concatenate(
                    [
                        left_by_mw(unit, day, [(*o.span, o.max_mw) for o in unit.outages])
                        for day in self._days
                    ]
                )
                for unit in self.view.genco.units
            ]
        )

    @cached_property
    def _contracts_mw(self) -> tuple[Floats, Floats]:
        """By unit and period: its share of the contracts by merit, and what only it can cover."""
        view, most = self.view, mw_down(self._available_mw)
        share, needed = np.zeros((2, *most.shape))
        costs = [ModeCost.of(view, unit)[-1].full_load_cost for unit in view.genco.units]
        ends = np.cumsum([day.periods for day in self._days])
        for day, end in zip(self._days, ends, strict=True):
            now, dues = slice(end - day.periods, end), dues_on(view.genco, day)
            for due, rows in sorted(dues, key=lambda pair: len(pair[1])):
                within = sum(mw for mw, own in dues if set(own) <= set(rows))
                lacking = within - most[rows, now].sum(axis=0) + most[rows, now]
                needed[rows, now] = np.maximum(
                    needed[rows, now], np.minimum(lacking, most[rows, now])
                )
                for row in sorted(rows, key=costs.__getitem__):
                    taken = np.minimum(due, most[row, now] - share[row, now])
                    share[row, now], due = share[row, now] + taken, due - taken
        return share, needed

    def _marginal_income(self, price: Floats) -> tuple[Floats, float]:
        """What one more MWh earns a company that sells its best volume, and the price's slope."""
        view = self.view
        if not (self.own_effect and Pressure.exists(view, DAY_AHEAD)):
            return price, 0.0
        slope, held_mw = self._pressure
        merit = sorted(
            (ModeCost.of(view, unit)[-1].full_load_cost, unit.capacity_mw)
            for unit in view.genco.units
        )
        costs, sizes = np.array(merit).T
        volumes = np.column_stack([sizes.cumsum() - sizes, sizes.cumsum()]).ravel()
        unmoved = price + slope * held_mw
        return unmoved - 2 * slope * np.interp(
            unmoved, costs.repeat(2) + 2 * slope * volumes, volumes
        ), slope

    @cached_property
    def _pressure(self) -> tuple[float, float]:
        """Tomorrow's mean slope, and its baseline and hedges in MW, stand for the later days'."""
        view = self.view
        pressure = Pressure(
            view, known_day_ahead(view) if view.future else day_ahead_paths(view), DAY_AHEAD
        )
        held = pressure.line.baseline_mw.mean() + pressure.hedged_mw.mean()
        return float(pressure.slope_per_mw.mean()), float(held)

    def _charges(self, needs: Needs) -> tuple[tuple[Pollutant, float], ...]:
        """A daily limit holds on later days too, where a charge for emitting stands for it."""
        view, charges = self.view, needs.shadow_prices
        for name, limit in self._limits(needs).items():
            prices = np.concatenate(self._prices[view.markets.zone], axis=1)
            spread = np.quantile(prices, np.linspace(0.01, 0.99, 50))
            charges += ((name, clearing_charge(view, name, charges, spread, 0.0, limit)),)
        return charges

    def _limits(self, needs: Needs) -> dict[Pollutant, float]:
        daily = needs.limited.difference(name for name, _ in needs.shadow_prices)
        return {
            name: limit for name, limit in self.view.genco.limits.per_day.items() if name in daily
        }

    def end_values(self, needs: Needs) -> Sequence[EndValues | None]:
        """For each unit; None where its state makes no difference."""
        key = needs.limited, needs.shadow_prices
        if key not in self._made:
            units = self.view.genco.units
            charges = self._charges(needs) if self._days else ()
            self._made[key] = [
                self._valued(row, charges, self._limits(needs))
                if self._days and cycle_h(unit)
                else None
                for row, unit in enumerate(units)
            ]
        return self._made[key]

    def _gains(self, row: int, charges: tuple[tuple[Pollutant, float], ...]) -> Floats:
        """By scenario, period and mode."""
        view, unit = self.view, self.view.genco.units[row]
        price, most = (
            np.concatenate(self._prices[view.zone_of(unit)], axis=1),
            mw_down(self._available_mw[row]),
        )
        share, needed = (mw[row] for mw in self._contracts_mw)
        price, slope = self._marginal_income(price)
        spans = [(view, slice(None))]
        if view.future is not None:  # Hindsight knows each day's costs too.
            ends = np.cumsum([day.periods for day in self._days])
            spans = [
                (view.but(day=day), slice(end - day.periods, end))
                for day, end in zip(self._days, ends, strict=True)
            ]
        gains = np.zeros((*price.shape, len(unit.all_modes) + 1))
        for seen, now in spans:
            costs, p = ModeCost.of(seen, unit, charges), price[:, now]
            # Covering its share spares another unit a loss, or the company a penalty.
            spared = np.maximum(costs[-1].full_load_cost - p, 0) + view.markets.shortfall_penalty
            gains[:, now, 0] = -share[now] * spared - needed[now] * _UNCOVERED
            for number, cost in enumerate(costs, 1):
                high = np.minimum(cost.high_mw, most[now])
                mw = np.minimum(np.maximum(cost.best_mw(p), share[now]), high)
                # Its share of that volume is worth more than the margin says.
                gain = (
                    (1 - cost.tax_rate) * (p + slope * mw * (p > cost.full_load_cost)) * mw
                    - cost.cost(mw)
                    - cost.charge(mw)
                )
                if unit.max_fuel_mwh_per_day is not None:
                    full = 24 * float(cost.amount("fuel_mwh", np.array(cost.high_mw)))
                    gain = np.minimum(
                        gain, gain * min(unit.max_fuel_mwh_per_day / max(full, 1e-9), 1)
                    )
                short, lacking = (np.maximum(due[now] - high, 0) for due in (share, needed))
                gains[:, now, number] = gain - short * spared - lacking * _UNCOVERED
        return np.asarray(gains[:, : self._periods(unit)] * view.day.period_h)

    def _valued(
        self, row: int, charges: tuple[tuple[Pollutant, float], ...], limits: dict[Pollutant, float]
    ) -> EndValues:
        view, unit, h = self.view, self.view.genco.units[row], self.view.day.period_h
        graph, costs = state_graph(unit, h, view.state[unit.name]), ModeCost.of(view, unit, charges)
        gains = self._gains(row, charges)
        tops = top_mode(unit, self._available_mw[row])
        values = state_values(
            graph,
            graph.move_costs(np.array([c.start_with_charges for c in costs])),
            gains,
            tops[: gains.shape[1]],
        )
        forced = {}
        for name, limit in limits.items():
            least = np.array([0.0, *(float(c.amount(name, np.array(c.low_mw))) for c in costs)])
            tomorrow = np.tile(-h * least, (1, self._days[0].periods, 1))
            forced[name] = -state_values(
                graph, 0 * graph.move_costs(least[1:]), tomorrow, tops[: tomorrow.shape[1]]
            )[0]
            values = values - _UNREACHABLE * (forced[name] > limit + 1e-6)
        values = (values - values.max(axis=1, keepdims=True))[self._scenarios[1]]
        chances = np.ones(1) if view.future is not None else view.scenarios.probabilities
        return EndValues(graph, values, chances @ values, forced)
