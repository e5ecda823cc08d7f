"""Turning schedules into an order that the market accepts just when it pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gencosim.bidding import Cover, ladder_rows, legal_modes, unit_bid
from gencosim.bids import UnitBid
from gencosim.deliverable import Run, band_under_gradient, deliverable, ramp_safe_band
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import Curves, price_up
from gencosim.market.errors import BidError
from gencosim.market.orders import Block, ExclusiveGroup, MinimumIncome, Order, Scalable, Simple
from gencosim.market.orders.minimum_income import MAX_STOP_H
from gencosim.market.rules import MW_TICK, PRICE_TICK
from gencosim.market.spec import suggest
from gencosim.operation import EPS, modes_holding
from gencosim.unit_day import UnitDay
from gencosim.view import View

_MOST_MARKUP = 0.1
_RECENT_DAYS = 28


@dataclass(frozen=True, eq=False)
class Footing:
    """What an order stands on: the unit, and what it does if the order is rejected."""

    view: View
    unit: UnitDay
    rejected: Run
    bilateral_mw: Floats
    serves_futures: bool = False
    """Physical futures must be bid at the price floor, whatever is rejected."""

    @cached_property
    def _rejected_cost(self) -> Floats:
        return self.unit.charged(*self.rejected)

    def extra_cost(self, modes: Ints, mw: Floats) -> Floats:
        """The income, before tax, that some schedules need to be as good as rejection."""
        return (self.unit.charged(modes, mw) - self._rejected_cost) / self.unit.kept

    def plain_bid(self) -> UnitBid:
        nothing = np.zeros((self.bilateral_mw.size, 0))
        cover = Cover(self.rejected.mw, self.bilateral_mw)
        return unit_bid(self.rejected.modes, cover, nothing, nothing, self.view.price_limits)

    def blocks(self, modes: Ints, mw: Floats, asked_eur: Floats) -> UnitBid:
        """A block for each schedule's output above that of rejection, which a ladder sells."""
        extra, plain = np.round(mw - self.rejected.mw, 1), self.plain_bid()
        prices = price_up(asked_eur / (self.unit.period_h * extra.sum(axis=1))).clip(
            *self.view.price_limits
        )
        order = ExclusiveGroup(
            Block(price, block)
            for price, block in zip(prices.tolist(), extra.tolist(), strict=True)
        )
        return UnitBid(plain.mode, self.bilateral_mw, plain.curves, order, modes)

    def minimum_income(
        self,
        run: Run,
        most_mw: Floats,
        premium_eur: float = 0.0,
        markup: Floats | float = 0.0,
    ) -> UnitBid | None:
        """A ladder at cost around a schedule, withdrawn unless it covers the other costs.

        None if the day's form of the order cannot hold what must be sold even on rejection, or may
        ask for no income. The old form asks less than the costs where its limit makes it.
        """
        view, unit, h = self.view, self.unit, self.unit.period_h
        if self.serves_futures:
            return None
        scalable = Scalable.in_force(view.markets.order_date(view.day.date))
        sure = np.round(self.rejected.mw - self.bilateral_mw, 1)
        stop = sure if scalable else self._scheduled_stop(sure)
        modes, band = run.modes, None
        if unit.ramps_can_bind and not scalable and not self.bilateral_mw.any():
            band = band_under_gradient(unit, modes, self.rejected.mw, most_mw)
        low_mw, high_mw, gradient = band or ramp_safe_band(unit, run, self.rejected.mw, most_mw)
        if (
            stop is None
            or (scalable and sure.any())
            or (stop + self.bilateral_mw > high_mw + EPS).any()
        ):
            return None
        low_mw = np.maximum(low_mw, stop + self.bilateral_mw)
        costs, outputs = ladder_rows(unit.costs, modes)
        outputs = outputs.clip(low_mw[:, None], high_mw[:, None]) - self.bilateral_mw[:, None]
        least, costs = np.round(low_mw - self.bilateral_mw, 1), costs + np.reshape(markup, (-1, 1))
        sizes = np.diff(outputs, axis=1, prepend=least[:, None])
        if not outputs.any():
            return None
        cheapest = np.where(sizes > EPS, costs, np.inf).min(axis=1).clip(max=view.price_limits.cap)
        least_mwh = h * float(least.sum())
        asked = float(self.extra_cost(modes, low_mw) + h * np.sum(markup * least)) + premium_eur

        def bid(order: Order, first_price: Floats, dearer: float = 0.0) -> UnitBid:
            first = np.minimum(first_price, cheapest - PRICE_TICK)[:, None]
            # A scheduled stop is a step of its own.
            head = [first - PRICE_TICK * ((stop > 0) & (stop < least))[:, None], first]
            totals = np.hstack([np.where(stop > 0, stop, least)[:, None], least[:, None], outputs])
            curves = Curves.from_totals(
                np.hstack([*head, costs + dearer]), totals, view.price_limits
            )
            return UnitBid(
                self.rejected.modes,
                self.bilateral_mw,
                curves,
                order,
                modes[None] if order.parts else None,
            )

        if scalable:
            even = math.floor(asked / max(least_mwh, EPS) / PRICE_TICK) * PRICE_TICK
            first = np.clip(np.minimum(even, cheapest - PRICE_TICK), *view.price_limits)
            return bid(Scalable(max(round(asked - h * first @ least), 0), least), first)

        above_mwh, above_eur = h * float(sizes.sum()), h * float((sizes * costs).sum())
        # Rejection earns the stop's income too, which acceptance must not count as its own.
        asked += h * float(sure.sum()) * (above_eur / above_mwh if above_mwh else 0)
        whole_eur, whole_mwh = asked + above_eur, least_mwh + above_mwh
        # The income asked may be twice the ladder's worth at most. A first step above 0 would
        # leave minimum output unsold at some prices, so the other steps are made dearer first.
        lacking = whole_eur / 2 - above_eur
        dearer = float(
            price_up(np.clip(lacking, 0, _MOST_MARKUP * abs(above_eur)) / max(above_mwh, EPS))
        )
        first = np.full(least.size, price_up(min(lacking, 0) / max(least_mwh, EPS)))
        if (lacking := lacking - dearer * above_mwh) > 0 and (
            room := self._below_any_price()
        ) @ least > 0:
            first = price_up(room * min(lacking / float(h * room @ least), 1.0))
        plain = bid(
            Simple(), np.maximum(first, view.price_limits.floor + PRICE_TICK * stop.any()), dearer
        )
        whole_eur = min(whole_eur, 2 * h * float((plain.curves.prices * plain.curves.mw).sum()))
        variable = min(whole_eur / whole_mwh, above_eur / above_mwh if above_mwh else math.inf)
        variable = max(math.floor(variable / PRICE_TICK + EPS), 0) / 100
        fixed = max(math.floor(whole_eur - variable * whole_mwh + EPS), 0)
        if not fixed and not variable:
            return None
        order = MinimumIncome(fixed, variable, int(np.count_nonzero(stop)), *gradient)
        return replace(plain, order=order, accepted_modes=modes[None])

    def _below_any_price(self) -> Floats:
        """By period: half the lowest price of the last weeks, or 0."""
        view = self.view
        seen = [day.like(view.day) for day in view.history.days[-_RECENT_DAYS:] if day.whole]
        if len(seen) < _RECENT_DAYS:
            return np.zeros(view.day.periods)
        return np.asarray(np.maximum(np.min(seen, axis=0), 0) / 2)

    def _scheduled_stop(self, sure_mw: Floats) -> Floats | None:
        """What must be sold on rejection, made to fall from period to period."""
        count = int(np.count_nonzero(sure_mw))
        if count * self.unit.period_h > MAX_STOP_H or sure_mw[count:].any():
            return None
        stop = sure_mw.copy()
        for period in reversed(range(count - 1)):
            stop[period] = max(stop[period], round(stop[period + 1] + MW_TICK, 1))
        return stop


def _footing(view: View, name: str) -> Footing:
    """On rejection the unit stops as soon as its minimum times and ramps allow."""
    if name not in view.state:
        raise BidError(f'unknown unit "{name}"; {suggest(name, view.state)}')
    unit = UnitDay.of(view, view.genco.units[view.genco.unit_names.index(name)])
    nothing = np.zeros(view.day.periods)
    run = deliverable(unit, np.zeros(nothing.size, np.int64), nothing)
    return Footing(view, unit, run, nothing)


def minimum_income_bid(view: View, unit: str, wanted: ArrayLike, premium: float = 0.0) -> UnitBid:
    """A ladder at cost in the `wanted` modes, withdrawn unless the day pays for its start and
    running costs and `premium` EUR. It has the form in force that day. Where no such order can be
    made, as when the unit must stay on, the same ladder is bid without it, and flagged."""
    footing = _footing(view, unit)
    day, modes = footing.unit, legal_modes(view, {unit: wanted})[unit]
    run = deliverable(day, modes, np.full(modes.size, day.unit.capacity_mw))
    if bid := footing.minimum_income(run, run.mw, premium):
        return bid
    low, high, _ = ramp_safe_band(day, run, footing.rejected.mw, run.mw)
    if run.modes.any():
        view.flag("orders", f'no minimum income can be asked for unit "{unit}"; it bids without')
    prices, outputs = ladder_rows(day.costs, run.modes)
    cover = Cover(low, footing.bilateral_mw)
    return unit_bid(run.modes, cover, prices, np.minimum(outputs, high[:, None]), view.price_limits)


def exclusive_group_bid(
    view: View, unit: str, profiles: Sequence[ArrayLike], premium: float = 0.0
) -> UnitBid:
    """A block for each of up to five profiles of MW by period, at its cost and `premium` EUR.

    Each is first bent to the unit's minimum times and ramps. What the unit must make in any case
    goes in a ladder at the floor.
    """
    footing, runs = _footing(view, unit), {}
    for profile in profiles:
        if np.shape(profile) != (view.day.periods,):
            raise BidError(
                f'unit "{unit}": a profile needs MW for each of {view.day.periods} periods'
            )
        mw = np.maximum(np.asarray(profile, dtype=float), footing.rejected.mw)
        run = deliverable(
            footing.unit,
            np.maximum(modes_holding(footing.unit.unit, mw), footing.rejected.modes),
            mw,
        )
        if (run.mw > footing.rejected.mw).any() and (run.mw >= footing.rejected.mw).all():
            runs[run.mw.tobytes()] = run
    if not runs:
        return footing.plain_bid()
    modes, outputs = (np.array(column) for column in zip(*runs.values(), strict=True))
    return footing.blocks(modes, outputs, footing.extra_cost(modes, outputs) + premium)
