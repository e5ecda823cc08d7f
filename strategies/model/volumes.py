"""The later markets are thin, so the whole fleet shares a cap in each."""

from collections.abc import Iterable, Sequence

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import INTRADAY
from gencosim.market.calendar import DeliveryDay
from gencosim.market.prices import DayPrices
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.cuts import RoundingCuts
from gencosim.strategies.model.nodes import Nodes, distinct
from gencosim.strategies.model.tree import TreeOffer
from gencosim.view import View


def _cases(trees: Iterable[Nodes]) -> tuple[Ints, Ints]:
    """One (path, period) for each combination of the units' nodes that occurs."""
    return distinct([nodes.of for nodes in dict.fromkeys(trees)])


def cap_volumes(
    program: Program, view: View, offers: Sequence[TreeOffer], purchase_margin_mw: float
) -> None:
    trading = [offer for offer in offers if INTRADAY in offer.setting.nodes]
    cap = np.full(view.day.periods, view.markets.intraday_max_mw)
    _cap(program, [(offer.traded, offer.sell_mw) for offer in trading], cap)
    _cap(
        program,
        [(offer.traded, offer.buy_mw) for offer in trading],
        np.maximum(cap - purchase_margin_mw, 0),
    )
    if held := [(o.reserve.nodes, o.reserve.total_mw) for o in offers if o.reserve is not None]:
        _cap(program, held, _reserve_cap_mw(view))


def cut_on_output(
    program: Program, offers: Sequence[TreeOffer], short_mw: Expr, due_mw: Floats
) -> None:
    """What the contracts need and cannot be bought back is produced, on every path."""
    path, period = _cases(offer.last for offer in offers)
    supply = [*(offer.output_mw[offer.last.of[path, period]] for offer in offers), short_mw[period]]
    program.cuts.append(RoundingCuts([offer.plant for offer in offers], supply, due_mw, period))


def _reserve_cap_mw(view: View) -> Floats:
    """Until the system states the day's need, the last one stated stands in."""
    markets, day = view.future or view.markets, view.day
    required = None if markets.reserve is None else markets.reserve.required_mw
    if required and required.get(day.date) is None and (earlier := required.before(day.date)):
        last = DeliveryDay(earlier.days[-1].date, day.minutes)
        return DayPrices(last, markets.reserve_cap_mw(last)).like(day)
    return markets.reserve_cap_mw(day)


def _cap(program: Program, volumes: Sequence[tuple[Nodes, Expr]], cap_mw: Floats) -> None:
    if volumes:
        path, period = _cases(nodes for nodes, _ in volumes)
        fleet = total(mw[nodes.of[path, period]] for nodes, mw in volumes)
        program.require("market_volume_cap", fleet <= cap_mw[period], fleet.coefs.any(axis=-1))
