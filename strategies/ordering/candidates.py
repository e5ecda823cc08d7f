"""The schedules that a unit's orders are made from: the best one for each price path."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gencosim.deliverable import Run
from gencosim.market.arrays import Bools, Floats
from gencosim.market.rules import PriceLimits
from gencosim.orders_at_cost import Footing
from gencosim.strategies.dynamic.schedules import Scheduler, Schedules

_MOST_PATHS, _MOST_RAMPED_PATHS = 64, 24
_BISECTIONS = 7
_ENOUGH_PATHS = 200
_BLENDS = ((7, 1), (13, -1), (23, -1))
"""How many rows away each path's partner is, and the sign that its error gets."""
_SHIFTS, _SHIFTED_WEIGHT, _LEAST_SPREAD = (-2.5, -1.5, 1.5, 2.5, 4.0), 3e-3, 8.0
"""In spreads of the paths. An order that is not accepted costs nothing, so where the scenarios
leave a choice open it goes to days that lie outside them all."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """The paths on which orders are chosen."""

    price: Floats
    weight: Floats
    end_values: Floats | None
    """By path and closing state."""

    @classmethod
    def around(
        cls, price: Floats, chance: Floats, end_values: Floats | None, limits: PriceLimits
    ) -> "Outlook":
        """The scenarios, and more like them: a few dozen are fitted too closely."""
        mean, count = chance @ price, len(price)
        error, paths, weights = price - mean, [price], [chance]
        for away, sign in _BLENDS if _BLENDS[0][0] < count < _ENOUGH_PATHS else ():
            blend = mean + (error + sign * np.roll(error, away, axis=0)) / np.sqrt(2)
            paths.append(np.maximum(blend, price.min(axis=0)))
            weights.append(count * chance * np.roll(chance, away))
        spread = np.maximum(np.sqrt(chance @ error**2), _LEAST_SPREAD)
        every = np.vstack([*paths, np.clip(mean + np.outer(_SHIFTS, spread), *limits)])
        weight = np.concatenate([*weights, np.full(len(_SHIFTS), _SHIFTED_WEIGHT)])
        if end_values is not None:
            # A new path has the later days of the scenario whose level is nearest its own.
            nearest = np.abs(every[count:].mean(axis=1)[:, None] - price.mean(axis=1)).argmin(
                axis=1
            )
            end_values = end_values[np.append(np.arange(count), nearest) % len(end_values)]
        return cls(every, weight / weight.sum(), end_values)

    def pooled(self, members: Floats) -> "Outlook":
        """One mean path for each row of `members`, which says how far each path belongs to it."""
        weight = members * self.weight
        share = weight / weight.sum(axis=1, keepdims=True)
        ends = None if self.end_values is None else share @ self.end_values
        return Outlook(share @ self.price, weight.sum(axis=1), ends)


@dataclass(frozen=True, eq=False)
class Candidates:
    footing: Footing
    scheduler: Scheduler
    outlook: Outlook
    rejected_closing: int
    caps: Mapping[str, float] = field(default_factory=dict)
    """The most of some amounts that any one schedule may take."""

    def best_for(self, outlook: Outlook) -> Schedules:
        """Under caps, each path is charged as little for those amounts as keeps them."""
        scheduler, unit = self.scheduler, self.footing.unit
        found = scheduler.best(*scheduler.gains(outlook.price), outlook.end_values)
        if not len(found.mw) or (kept := self.within_caps(found)).all():
            return found
        price = outlook.price[~kept]
        ends = None if outlook.end_values is None else outlook.end_values[~kept]
        # Each amount's charge is scaled so that the dearest one stops the unit at any price.
        scale = {
            name: unit.unit.capacity_mw * 24 / max(unit.most(name), 1e-9) for name in self.caps
        }
        low, high = (
            np.zeros(len(price)),
            2 * np.maximum(price.max(axis=1) - min(c.full_load_cost for c in unit.costs), 10),
        )
        parts = []
        for _ in range(_BISECTIONS):
            charge = (low + high) / 2
            charges = [(name, charge * per) for name, per in scale.items()]
            trial = scheduler.best(*scheduler.gains(price, charges), ends)
            fits = self.within_caps(trial)
            low, high = np.where(fits, low, charge), np.where(fits, charge, high)
            parts.append(trial.take(np.flatnonzero(fits)))
        return Schedules.joined([found.take(np.flatnonzero(kept)), *parts])

    def within_caps(self, schedules: Schedules) -> Bools:
        kept = np.ones(len(schedules.mw), bool)
        for name, cap in self.caps.items():
            kept &= self.footing.unit.total(name, schedules.modes, schedules.mw) <= cap
        return kept

    @cached_property
    def first(self) -> Schedules:
        """The best schedules of the paths themselves, or of an even spread of them."""
        outlook, most = (
            self.outlook,
            _MOST_RAMPED_PATHS if self.footing.unit.ramps_can_bind else _MOST_PATHS,
        )
        if (count := len(outlook.price)) > most:
            rows = outlook.price.mean(axis=1).argsort(kind="stable")[
                np.linspace(0, count - 1, most).astype(int)
            ]
            ends = None if outlook.end_values is None else outlook.end_values[rows]
            outlook = Outlook(outlook.price[rows], outlook.weight[rows], ends)
        return self.useful(self.best_for(outlook))

    def useful(self, *found: Schedules) -> Schedules:
        """Each different schedule once, but for those that sell no more than rejection does."""
        every = Schedules.joined(found)
        return every.take(np.flatnonzero((every.mw > self.footing.rejected.mw + 0.05).any(axis=1)))

    def beyond(self, schedules: Schedules) -> Floats:
        """By path and schedule: what it gains over rejection, besides today's profit."""
        unit, scheduler, ends = self.footing.unit, self.scheduler, self.outlook.end_values
        rejected = self.footing.rejected

        def other(run: Run) -> Floats:
            on_h = unit.period_h * (run.modes > 0).sum(axis=-1)
            return np.asarray(scheduler.per_hour_on * on_h)

        gain = (
            np.zeros((len(self.outlook.price), 1))
            + other(Run(schedules.modes, schedules.mw))
            - other(rejected)
        )
        return (
            gain
            if ends is None
            else gain + ends[:, schedules.closing] - ends[:, [self.rejected_closing]]
        )

    def gains(self, schedules: Schedules) -> Floats:
        """By path and schedule: all that its fixed output gains over rejection."""
        unit, rejected = self.footing.unit, self.footing.rejected
        income = self.outlook.price @ (schedules.mw - rejected.mw).T
        income -= (self.scheduler.slope_per_mw * (schedules.mw**2 - rejected.mw**2)).sum(axis=1)
        cost = self.footing.extra_cost(schedules.modes, schedules.mw)
        return np.asarray(unit.kept * (unit.period_h * income - cost) + self.beyond(schedules))
