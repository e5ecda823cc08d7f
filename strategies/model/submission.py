"""From a solution to the bids that it stands for."""

import numpy as np

from gencosim.bidding import Cover, split_bilateral, unit_bid
from gencosim.bids import Bids, ReserveOffer, Trade
from gencosim.cover import assign, bilateral_due, futures_due, uncovered
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, INTRADAY
from gencosim.market.curves import Curves, mw_down, mw_up
from gencosim.market.rules import PRICE_TICK, PriceLimits, intraday_limits
from gencosim.simulation.stages.day_ahead_rules import floor_mw
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.menus import MenuOffer
from gencosim.strategies.model.shaping import Moved
from gencosim.strategies.model.tree import TreeOffer


def firm_output(model: DayModel, x: Floats) -> tuple[Floats, Floats]:
    """By unit and period: output at any price, and the bilateral part of it."""
    view = model.view
    exact = np.array([offer.firm_mw.value(x) for offer in model.offers])
    firm, lower = mw_up(exact - 1e-3) + 0.0, mw_down(exact + 1e-3)
    # Units under a limit or a ramp round down, wherever the others' rounding makes up for it or the
    # contracts are short already.
    trial = np.where(
        [[model.limited(plant) or plant.ramps_can_bind] for plant in model.plants], lower, firm
    )
    if (trial < firm).any():
        short = model.short_mw.value(x).sum(axis=0) > 1e-3
        made_up = uncovered(model.dues, trial) <= uncovered(model.dues, firm)
        firm = np.where(short | made_up, trial, firm)
    bilateral = bilateral_due(view.genco, view.day)
    if not bilateral.any():
        return firm, np.zeros_like(firm)
    chosen = np.zeros_like(firm)
    if model.bilateral_mw is not None:
        chosen = np.minimum(mw_down(model.bilateral_mw.value(x) + 1e-3), firm)
    futures = futures_due(view.genco, view.day)
    if chosen.any():
        chosen *= uncovered(futures, firm - chosen) <= uncovered(futures, firm)
    rest = split_bilateral(futures, bilateral - chosen.sum(axis=0), firm - chosen)
    return firm, np.round(chosen + rest, 1)


def contracted_mw(model: DayModel, bids: Bids) -> Floats:
    """By unit and period: the output that contracts take of some simple bids."""
    view, kept_out = model.view, np.array([bid.bilateral_mw for bid in bids.units.values()])
    if not (futures := futures_due(view.genco, view.day)):
        return kept_out
    for_futures: Floats = assign(futures, floor_mw(bids, view.price_limits)).sum(axis=0)
    return np.asarray(np.round(kept_out + for_futures, 1))


def _steps(
    model: DayModel, x: Floats, modes: list[Ints], firm: Floats, kept_out: Floats
) -> list[tuple[Floats, Floats]]:
    if (effect := model.effects.get(DAY_AHEAD)) is None:
        return [offer.steps(x, mode) for offer, mode in zip(model.offers, modes, strict=True)]
    ladders = effect.pressure.marked_up(model.plants, modes, firm, kept_out)
    if model.forms.marked_up_alone:
        return ladders
    prices, steps = effect.cleared_prices(x), []
    for offer, mode, ladder in zip(model.offers, modes, ladders, strict=True):
        assert isinstance(offer, TreeOffer)
        steps.append(offer.steps(x, mode, Moved(prices[offer.plant.zone], ladder)))
    return steps


def day_ahead_bids(model: DayModel, x: Floats) -> Bids:
    if menus := [offer for offer in model.offers if isinstance(offer, MenuOffer)]:
        return Bids({offer.plant.unit.name: offer.bid(x) for offer in menus})
    firm, kept_out = firm_output(model, x)
    short = model.short_mw.value(x).max(initial=0) > 1e-3
    all_modes = [plant.commitment.modes(x) for plant in model.plants]
    bids = {}
    for row, (prices, outputs) in enumerate(_steps(model, x, all_modes, firm, kept_out)):
        offer, modes = model.offers[row], all_modes[row]
        if short:
            # Output that could cover a contract may not carry a price, even if ramps rule it out.
            more = firm.copy()
            more[row] = np.maximum(outputs.max(axis=1), firm[row])
            outputs = (
                outputs * (uncovered(model.dues, more) >= uncovered(model.dues, firm))[:, None]
            )
        cover = Cover(firm[row], kept_out[row])
        bids[offer.plant.unit.name] = unit_bid(
            modes, cover, prices, outputs, model.view.price_limits
        )
    return Bids(bids)


def intraday_bids(model: DayModel, x: Floats) -> dict[str, Trade]:
    limits = intraday_limits(model.view.day.date)
    mirrored = PriceLimits(-limits.cap, -limits.floor)
    trades = {}
    for offer, sold in zip(model.offers, model.sold, strict=True):
        assert isinstance(offer, TreeOffer)
        if INTRADAY not in offer.setting.nodes:
            continue
        effect = model.effects.get(INTRADAY)
        moved = None if effect is None else Moved(effect.cleared_prices(x)[offer.plant.zone], None)
        prices, outputs = offer.steps(x, offer.plant.commitment.modes(x), moved)
        lowest = offer.position_mw.value(x)[offer.traded.first] - sold.energy_mw
        least = -sold.buy_mw if model.form.mix.buy_back else np.zeros_like(lowest)
        # Below its minimum output, a unit sells at any price.
        least = np.where(
            sold.buy_mw > 0,
            np.minimum(least, lowest),
            np.minimum(
                lowest,
                np.maximum(offer.plant.by_mode(offer.plant.low_mw).value(x) - sold.energy_mw, 0),
            ),
        )
        net = np.hstack([least[:, None], outputs - sold.energy_mw[:, None]])
        net = np.clip(
            np.maximum.accumulate(net, axis=1), -sold.buy_mw[:, None], sold.sell_mw[:, None]
        )
        net = mw_down(net + 1e-4)
        prices, edge = np.round(prices, 2), np.ones((len(net), 1))
        sell = Curves.from_totals(np.hstack([limits.floor * edge, prices]), net, limits)
        # What would not be produced at a price is bought back at a tick less.
        bids = np.hstack([prices - PRICE_TICK, limits.cap * edge])
        flipped = Curves.from_totals(-bids[:, ::-1], -net[:, ::-1], mirrored)
        buy = Curves(0.0 - flipped.prices[:, ::-1], flipped.mw[:, ::-1])
        if sell.mw.any() or buy.mw.any():
            trades[offer.plant.unit.name] = Trade(sell, buy)
    return trades


def rounded_purchases_mw(model: DayModel, x: Floats) -> float:
    """The most that the fleet buys back in any period of any path, once bids are on ticks."""
    trading = [o for o in model.offers if isinstance(o, TreeOffer) and INTRADAY in o.setting.nodes]
    bought = (mw_up(offer.buy_mw.value(x) - 1e-4)[offer.traded.of] for offer in trading)
    return float(np.max(sum(bought, np.zeros(1))))


def reserve_offers(model: DayModel, x: Floats) -> dict[str, ReserveOffer]:
    return {
        offer.plant.unit.name: offer.reserve.offer(x)
        for offer in model.offers
        if isinstance(offer, TreeOffer) and offer.reserve is not None
    }
