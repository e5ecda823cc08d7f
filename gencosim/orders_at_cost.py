"""Turning schedules into an order that the market accepts just when it pays."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gencosim.bidding import Cover, ladder_rows, legal_modes, unit_bid
from gencosim.bids import UnitBid
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import Curves, mw_down, price_up
from gencosim.market.errors import BidError
from gencosim.market.orders import Block, ExclusiveGroup, MinimumIncome, Order, Scalable
from gencosim.market.orders.minimum_income import MAX_STOP_H
from gencosim.market.rules import MW_TICK, PRICE_TICK
from gencosim.market.spec import suggest
from gencosim.operation import EPS, modes_holding, step_toward, window_mw
from gencosim.unit_day import UnitDay
from gencosim.view import View


class Run(NamedTuple):
    """A unit's modes and output through the day."""

    modes: Ints
    mw: Floats


class Footing(NamedTuple):
    """What an order stands on: the unit, and what it does if the order is rejected."""

    view: View
    unit: UnitDay
    rejected: Run
    bilateral_mw: Floats

    def extra_cost(self, modes: Ints, mw: Floats) -> Floats:
        """The income, before tax, that some schedules need to be as good as rejection."""
        unit = self.unit
        return (unit.charged(modes, mw) - unit.charged(*self.rejected)) / unit.kept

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
        modes: Ints,
        low_mw: Floats,
        high_mw: Floats,
        premium_eur: float = 0.0,
        markup: Floats | float = 0.0,
    ) -> UnitBid | None:
        """A ladder at cost between two outputs, withdrawn unless it covers the other costs.

        None if the day's form of the order cannot hold what must be sold even on rejection.
        """
        view, unit, h = self.view, self.unit, self.unit.period_h
        scalable = Scalable.in_force(view.markets.order_date(view.day.date))
        sure = np.round(self.rejected.mw - self.bilateral_mw, 1)
        stop = sure if scalable else self._scheduled_stop(sure)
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

        def bid(order: Order, first_price: Floats, stop: Floats) -> UnitBid:
            first = np.minimum(first_price, cheapest - PRICE_TICK)[:, None]
            # A scheduled stop is a step of its own.
            head = [first - PRICE_TICK * ((stop > 0) & (stop < least))[:, None], first]
            totals = np.hstack([np.where(stop > 0, stop, least)[:, None], least[:, None], outputs])
            curves = Curves.from_totals(np.hstack([*head, costs]), totals, view.price_limits)
            return UnitBid(self.rejected.modes, self.bilateral_mw, curves, order, modes[None])

        if scalable:
            even = math.floor(asked / max(least_mwh, EPS) / PRICE_TICK) * PRICE_TICK
            first = np.clip(np.minimum(even, cheapest - PRICE_TICK), *view.price_limits)
            return bid(Scalable(max(round(asked - h * first @ least), 0), least), first, sure)

        above_mwh, above_eur = h * float(sizes.sum()), h * float((sizes * costs).sum())
        # Rejection earns the stop's income too, which acceptance must not count as its own.
        asked += h * float(sure.sum()) * (above_eur / above_mwh if above_mwh else 0)
        variable = (asked + above_eur) / (least_mwh + above_mwh)
        variable = max(
            round(min(variable, above_eur / above_mwh if above_mwh else math.inf), 2), 0.0
        )
        fixed = max(round(asked + above_eur - variable * (least_mwh + above_mwh)), 0)
        # The first step goes as low as the limit on the income asked allows.
        lacking = (fixed + variable * (least_mwh + above_mwh)) / 2 - above_eur
        lowest = max(
            float(price_up(lacking / max(least_mwh, EPS))) + 2 * PRICE_TICK,
            view.price_limits.floor + PRICE_TICK,
        )
        order = MinimumIncome(fixed, variable, int(np.count_nonzero(stop)))
        return bid(order, np.full(least.size, lowest), stop)

    def _scheduled_stop(self, sure_mw: Floats) -> Floats | None:
        """What must be sold on rejection, made to fall from period to period."""
        count = int(np.count_nonzero(sure_mw))
        if count * self.unit.period_h > MAX_STOP_H or sure_mw[count:].any():
            return None
        stop = sure_mw.copy()
        for period in reversed(range(count - 1)):
            stop[period] = max(stop[period], round(stop[period + 1] + MW_TICK, 1))
        return stop


def ramp_safe_band(
    unit: UnitDay, run: Run, least_mw: Floats, most_mw: Floats
) -> tuple[Floats, Floats]:
    """The outputs around a schedule between which any sequence keeps the unit's ramps."""
    low = np.minimum(np.maximum(unit.in_modes(unit.low_mw, run.modes), least_mw), run.mw)
    high = np.maximum(np.minimum(unit.in_modes(unit.high_mw, run.modes), most_mw), run.mw)
    if not unit.ramps_can_bind:
        return low, high
    fall, rise = unit.ramp_limits(run.modes)
    change = np.diff(run.mw, prepend=unit.state.output_mw)
    spare_up, spare_down = np.maximum(rise - change, 0), np.maximum(fall + change, 0)
    below, above = run.mw - low, high - run.mw

    def shared(spare: Floats, earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
        """Two neighbours split what a ramp leaves; either takes what the other cannot use."""
        before = np.append(0, earlier[:-1])
        for_later = np.minimum(later, np.maximum(spare / 2, spare - before))
        return np.minimum(earlier, np.append((spare - for_later)[1:], np.inf)), for_later

    below, above = shared(spare_up, below, above)
    above, below = shared(spare_down, above, below)
    return np.round(run.mw - mw_down(below), 1), np.round(run.mw + mw_down(above), 1)


def _footing(view: View, name: str) -> Footing:
    """On rejection the unit stops as soon as its minimum times and ramps allow."""
    if name not in view.state:
        raise BidError(f'unknown unit "{name}"; {suggest(name, view.state)}')
    unit = UnitDay.of(view, view.genco.units[view.genco.unit_names.index(name)])
    nothing = np.zeros(view.day.periods)
    run = _deliverable(unit, np.zeros(nothing.size, np.int64), nothing)
    return Footing(view, unit, run, nothing)


def _deliverable(unit: UnitDay, wanted: Ints, mw: Floats) -> Run:
    """The schedule nearest `wanted` that minimum times allow, with each change of mode put off
    until the ramps can have got there."""
    state, modes = unit.state, np.zeros(wanted.size, np.int64)
    low = high = state.output_mw
    for t, top in enumerate(unit.possible.sum(axis=0).tolist()):
        for mode in (step_toward(unit.unit, state, int(wanted[t]), top), state.mode):
            if state.mode > top:
                reach = [
                    (unit.low_mw[mode - 1, t], unit.high_mw[mode - 1, t]) if mode else (0.0, 0.0)
                ]
                break
            ends = (
                window_mw(unit.unit, state.mode, end, mode, unit.available_mw[t], unit.period_h)
                for end in (low, high)
            )
            if reach := [window for window in ends if window is not None]:
                break
        low, high = min(window[0] for window in reach), max(window[1] for window in reach)
        state, modes[t] = state.after(mode, unit.period_h), mode
    if (run := unit.nearest_run(modes, mw)) is None:
        raise BidError(
            f'unit "{unit.unit.name}": its ramps cannot follow these modes and its outages'
        )
    return Run(modes, run)


def minimum_income_bid(view: View, unit: str, wanted: ArrayLike, premium: float = 0.0) -> UnitBid:
    """A ladder at cost in the `wanted` modes, withdrawn unless the day pays for its start and
    running costs and `premium` EUR. It has the form in force that day. Where no such order can be
    made, as when the unit must stay on, the same ladder is bid without it, and flagged."""
    footing = _footing(view, unit)
    day, modes = footing.unit, legal_modes(view, {unit: wanted})[unit]
    run = _deliverable(day, modes, np.full(modes.size, day.unit.capacity_mw))
    low, high = ramp_safe_band(day, run, footing.rejected.mw, run.mw)
    if bid := footing.minimum_income(run.modes, low, high, premium):
        return bid
    if run.modes.any():
        view.flag("orders", f'unit "{unit}" cannot stop in time, so its bid has no condition')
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
        run = _deliverable(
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
