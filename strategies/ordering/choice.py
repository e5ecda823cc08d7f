"""From the day's simple bids to the orders asked for: the choice among each unit's options."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gencosim.bids import Bids
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.orders import ExclusiveGroup, MinimumIncome, Order, Scalable
from gencosim.strategies.model.menus import Menus
from gencosim.strategies.model.outcome import (
    outcome_of,
)
from gencosim.strategies.model.planning import Plan, Planner
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.ordering.group import exclusive_group
from gencosim.strategies.ordering.income import minimum_income
from gencosim.strategies.ordering.setting import Maker, Setting

Orders = Literal["simple", "minimum-income", "exclusive-group", "best"]

MAKERS: dict[str, tuple[Maker, tuple[type[Order], ...]]] = {
    "minimum-income": (minimum_income, (MinimumIncome, Scalable)),
    "exclusive-group": (exclusive_group, (ExclusiveGroup,)),
}
"""For each value of `orders`: what makes such a bid, and the order types that it needs one of."""


def makers(orders: str, date: dt.date) -> list[Maker]:
    """Those asked for that are in force."""
    return [
        make
        for name, (make, types) in MAKERS.items()
        if orders in (name, "best") and any(kind.in_force(date) for kind in types)
    ]


def with_orders(planner: Planner, simple: Plan, rules: Sequence[Rule], orders: str) -> Plan:
    """The simple plan shares out the contracts and the limits. Each unit keeps its simple bid
    unless an order does better, and the rules hold for the orders as they clear."""
    view = planner.view
    if simple.model.needs.outputs:
        view.flag(
            "orders", "simple bids are used, since the added constraints name each unit's output"
        )
        return simple
    setting = Setting(planner, simple, rules)
    made = makers(orders, view.markets.order_date(view.day.date))
    options = [setting.options(row, made) for row in range(len(view.genco.units))]
    offered = zip(options, simple.bids.units.values(), strict=True)
    if all(len(own) == 1 and own[0].bid is bid for own, bid in offered):
        return simple
    menus = (
        setting.as_fleets(options)
        if DAY_AHEAD in setting.model.pressures
        else Menus(options, setting.cleared.rest)
    )
    if not rules:
        chance = planner.paths.probability
        worth = [np.array([o.worth(chance) for o in own]) for own in menus.options]
        picks = [int(np.argmax(np.sum(worth, axis=0) if menus.together else own)) for own in worth]
        chosen = [own[at] for own, at in zip(menus.options, picks, strict=True)]
        outcome = outcome_of(setting.model, [option.totals for option in chosen], menus.rest)
        bids = Bids(
            dict(zip(view.genco.unit_names, (o.bid for o in chosen), strict=True)),
            planner.promise((), outcome),
        )
        plan = Plan(setting.model, None, bids, outcome, [])
    else:
        plan = replace(planner, form=replace(planner.form, menus=menus)).day_ahead(rules)
        kinds = {flag.kind for flag in simple.flags} | {"time_limit"}
        if plan.x is None or any(flag.kind not in kinds for flag in plan.flags):
            return replace(
                simple, flags=[*simple.flags, *(f for f in plan.flags if f.kind == "time_limit")]
            )
    late = [flag for flag in simple.flags if flag.kind == "time_limit" and flag not in plan.flags]
    return replace(plan, flags=[*late, *plan.flags])
