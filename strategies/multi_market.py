"""Strategies that plan across the day-ahead, intraday and reserve markets, anew at each gate."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from gencosim.bids import ReserveOffer, Trade
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import InputError
from gencosim.market.limits import DAYS, TREE_PATHS
from gencosim.market.markets import Markets
from gencosim.market.rules import MW_TICK
from gencosim.market.spec import Whole, check, within
from gencosim.strategies.horizon import HINDSIGHT_FACTOR, MOST_H, WEEK_H
from gencosim.strategies.milp.effort import OutOfTime
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.form import Form, Mix
from gencosim.strategies.model.later import Shape, open_stages, tree_paths, true_path
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.planning import Planner
from gencosim.strategies.model.submission import intraday_bids, reserve_offers, rounded_purchases_mw
from gencosim.strategies.model.tree import TreeOffer
from gencosim.strategies.neutral import RiskNeutral
from gencosim.strategies.settings import (
    Fraction,
    settings,
)
from gencosim.view import View

_STAGES: tuple[Auction, ...] = (DAY_AHEAD, INTRADAY, RESERVE)
_Branches = Annotated[Whole, within(1, 24)]
_LATER_SHARE = 0.2
"""Of the day's time limit, for each later gate."""


class _AtEveryGate(RiskNeutral):
    def _replan(self, view: View, stage: Auction) -> tuple[DayModel, Floats] | None:
        if open_stages(view)[:1] != (stage,):
            return None
        planner = self._planner(view)
        if planner.paths.stages[:1] != (stage,):
            return None
        rules = self._rules(planner)
        try:
            model, slacks = planner.build(rules)
            solution = planner.solve(model, 0.7)
            if rounded_purchases_mw(model, solution.x) > view.markets.intraday_max_mw + 1e-6:
                form = replace(planner.form, purchase_margin_mw=MW_TICK * len(model.plants))
                model, slacks = replace(planner, form=form).build(rules)
                solution = planner.solve(model)
        except OutOfTime:
            view.flag(*planner.time_limit_flags(None)[0])
            return None
        complaints = [
            rule.later_complaint(stage)
            for rule, slack in zip(rules, slacks, strict=False)
            if slack is not None and slack.value(solution.x) > 0.1
        ]
        for flag in (*planner.time_limit_flags(solution), *filter(None, complaints)):
            view.flag(*flag)
        return model, solution.x

    def _seconds(self, view: View) -> float:
        later = len(view.markets.gates(view.day.date)) - 1
        return self.time_limit_s * (
            1 - _LATER_SHARE * later if view.position is None else _LATER_SHARE
        )

    def bid_intraday(self, view: View) -> Mapping[str, Trade]:
        solved = self._replan(view, INTRADAY)
        return super().bid_intraday(view) if solved is None else intraday_bids(*solved)

    def bid_reserve(self, view: View) -> Mapping[str, ReserveOffer]:
        solved = self._replan(view, RESERVE)
        return {} if solved is None else reserve_offers(*solved)


@settings
class _OnTree(_AtEveryGate):
    tree: Literal["history", "binned"] = "history"
    """Later prices branch by groups of recent days, or as in Menniti and others (`binned`: 10 price
    bins, 10 intraday ratios, 3 reserve outcomes)."""
    branches: Sequence[int] = (4, 2, 2)
    """In the history tree: for the day-ahead, intraday and reserve market."""
    history_days: Annotated[Whole, within(1)] = 28
    """The recent days that later markets' prices are drawn from."""

    def _check(self) -> None:
        super()._check()
        if not isinstance(self.branches, list | tuple) or len(self.branches) != len(_STAGES):
            raise InputError(f"branches must be three whole numbers, not {self.branches!r}")
        for count in self.branches:
            check("branches", count, _Branches)
        DAYS.check(self.history_days, "history_days")
        TREE_PATHS.check(math.prod(self.branches), "branches")

    @property
    def _shape(self) -> Shape:
        return Shape(self.tree, dict(zip(_STAGES, self.branches, strict=True)), self.history_days)

    def _paths(self, view: View) -> Paths:
        return tree_paths(view, self._shape)


@settings
class MultiStage(_OnTree):
    """Spread capacity over all the markets at once, on a scenario tree."""


@settings
class FixedMix(_OnTree):
    """Offer each market a set share of capacity, and pass on what it leaves unsold.

    The share of a market that the study lacks goes to the others. With the day-ahead market alone
    that is all of it, and the bids are those of `RiskNeutral`.
    """

    day_ahead: Fraction = 0.8
    """The day-ahead market's share of each unit's capacity."""
    intraday: Fraction = 0.05
    """The intraday auction's."""
    reserve: Fraction = 0.15
    """The reserve market's."""

    def _check(self) -> None:
        super()._check()
        if abs((total := self.day_ahead + self.intraday + self.reserve) - 1) > 1e-6:
            raise InputError(f"day_ahead, intraday and reserve must add up to 1, not {total:g}")

    def _form(self, view: View) -> Form:
        shares = {stage: getattr(self, stage) for stage in view.markets.gates(view.day.date)}
        return replace(super()._form(view), mix=Mix(buy_back=False, shares=shares))


@settings
class Greedy(_OnTree):
    """Plan on the point forecast alone: all free capacity goes to the market that pays most.

    What a thin market cannot take goes to the next best. One path has no risk, so with risk terms
    the forecast still picks the markets, but the bids are sized on the tree.
    """

    def _planner(self, view: View) -> Planner:
        form = replace(self._form(view), mix=Mix(buy_back=False))
        point = tree_paths(view, self._shape._replace(kind="point"))
        deadline = time.perf_counter() + self._seconds(view)
        planner = Planner(view, point, form, self.gap, self.time_limit_s, deadline, self.solver)
        if not self._terms() or view.position is not None:
            return planner
        set_aside = None
        if later := point.stages[1:]:
            model, _ = planner.build([])
            try:
                x = planner.solve(model, 0.3).x
            except OutOfTime:
                return planner
            offers = [offer for offer in model.offers if isinstance(offer, TreeOffer)]
            set_aside = {stage: np.array([o.planned(stage, x) for o in offers]) for stage in later}
        form = replace(form, mix=Mix(buy_back=False, set_aside=set_aside))
        return replace(planner, paths=self._seen(view, self._paths(view)), form=form)


@settings
class Hindsight(_AtEveryGate):
    """Risk-neutral, knowing the day's prices in every market. A yardstick that no one can bid."""

    uses_scenarios: ClassVar[bool] = False
    sees_future: ClassVar[bool] = True

    @property
    def days_ahead(self) -> int:  # type: ignore[override]
        return math.ceil(
            min(
                HINDSIGHT_FACTOR * WEEK_H
                if isinstance(self.lookahead_h, str)
                else self.lookahead_h,
                MOST_H,
            )
            / 24
        )

    def _check_days(self, genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
        notes = super()._check_days(genco, markets, days)
        if markets.impact is not None and not self.own_effect:
            notes.append(
                "hindsight bids as a price taker, so under price impact others can beat it; "
                "set own_effect = true on it"
            )
        return notes

    def _paths(self, view: View) -> Paths:
        return true_path(view)
