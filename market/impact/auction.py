"""The day-ahead auction when the company's orders move the price."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.impact.book import Area, Levels
from gencosim.market.impact.response import Response
from gencosim.market.orders import Matched, Order
from gencosim.market.orders.order import EVEN_EUR

_HALVINGS = 36


class Sale(NamedTuple):
    curves: Curves
    order: Order
    zone: str


class Cleared(NamedTuple):
    prices: dict[str, Floats]
    """By zone, shaped like the responses' prices."""
    matched: list[Matched]
    """One for each sale."""


class _Outcome(NamedTuple):
    """The auction with every conditional part decided. Each array has a row a scenario."""

    accepted: Floats
    prices: dict[str, Floats]
    mw: Floats
    """(scenarios, sales, periods)."""

    def replaced(self, rows: Bools, other: "_Outcome") -> "_Outcome":
        wide = rows[:, None]
        return _Outcome(
            np.where(wide, other.accepted, self.accepted),
            {zone: np.where(wide, other.prices[zone], p) for zone, p in self.prices.items()},
            np.where(wide[..., None], other.mw, self.mw),
        )


class _Auction:
    """Supply is linear in the shares accepted, so each part is one table, weighed by its share."""

    def __init__(
        self,
        sales: Sequence[Sale],
        responses: Mapping[str, Response],
        day: DeliveryDay,
        tie_share: float,
    ) -> None:
        self.sales, self.day, self.tie_share = sales, day, tie_share
        levels = Levels([sale.curves for sale in sales], day.periods)
        self.areas = {zone: Area(zone, responses, levels) for zone in responses}
        self.owner = np.repeat(np.arange(len(sales)), [sale.order.parts for sale in sales])
        self.conditional = [
            (n, sale, self.owner == n) for n, sale in enumerate(sales) if sale.order.parts
        ]
        self.min_ratios = np.array([r for sale in sales for r in sale.order.min_ratios])
        exclusive = np.array([sale.order.exclusive for sale in sales])[self.owner]
        self.rivals = (self.owner[:, None] == self.owner) & exclusive

        def table(n: int, accepted: Floats) -> Floats:
            return levels.supply(n, *sales[n].order.standing(sales[n].curves, accepted))

        sure = [table(n, np.zeros(sale.order.parts)) for n, sale in enumerate(sales)]
        parts = [
            table(n, alone) - sure[n]
            for n, sale, _ in self.conditional
            for alone in np.eye(sale.order.parts)
        ]
        self.tables = np.array(sure + parts)
        self.sale_of = np.concatenate([np.arange(len(sales)), self.owner])
        self.zone_of = np.array([sale.zone for sale in sales])

    def _meet(self, accepted: Floats, pinned: Bools, pinned_mw: Floats) -> _Outcome:
        """Clear the steps, while the `pinned` sales sell `pinned_mw` at any price."""
        weights = np.column_stack([np.ones(pinned.shape), accepted]) * ~pinned[:, self.sale_of]
        supply = {}
        for zone in self.areas:
            here = self.zone_of == zone
            supply[zone] = np.tensordot(weights * here[self.sale_of], self.tables, 1)
            if pinned.any():
                supply[zone] += pinned_mw[:, here].sum(axis=1)[..., None]
        prices, mw = {}, pinned_mw.copy()
        for zone, area in self.areas.items():
            margin = area.meet(area.total(supply), self.tie_share)
            prices[zone] = margin.price
            owns = (self.sale_of[:, None] == np.arange(len(self.sales))) & (self.zone_of == zone)
            if owns.any():
                sold = margin.sold(self.tables).swapaxes(0, 1) * weights[..., None]
                mw += (owns.T.astype(float) @ sold) * ~np.isnan(margin.price)[:, None]
        return _Outcome(accepted, prices, mw)

    def settle(self, accepted: Floats) -> _Outcome:
        """A sale that breaks its load gradient is pinned to its best schedule at those prices."""
        pinned = np.zeros((len(accepted), len(self.sales)), dtype=bool)
        pinned_mw = np.zeros((*pinned.shape, self.day.periods))
        while True:
            outcome, before = self._meet(accepted, pinned, pinned_mw), pinned.sum()
            for n, (curves, order, zone) in enumerate(self.sales):
                if order.gradient is None:
                    continue
                mw, minutes = outcome.mw[:, n], self.day.minutes
                if (broken := order.gradient.broken_by(mw, minutes) & ~pinned[:, n]).any():
                    sizes = order.standing(curves, accepted[:, self.owner == n]).step_mw
                    gain = outcome.prices[zone][..., None] - curves.prices
                    pinned_mw[broken, n] = order.gradient.limit(mw, sizes, gain, minutes)[broken]
                    pinned[broken, n] = True
            if pinned.sum() == before:
                return outcome

    def worth(self, prices: Mapping[str, Floats], mw: Floats) -> tuple[Floats, Floats]:
        """Each part's surplus, in EUR and in EUR/MWh."""
        eur, mwh = np.zeros((2, len(mw), len(self.owner)))
        for n, (curves, order, zone), parts in self.conditional:
            eur[:, parts] = order.surplus(curves, prices[zone], mw[:, n], self.day)
            mwh[:, parts] = order.part_mwh(mw[:, n], self.day)
        return eur, eur / np.maximum(mwh, 1e-3)

    def losses(self, outcome: _Outcome) -> Floats:
        """EUR/MWh that each accepted part falls short by."""
        eur, per_mwh = self.worth(outcome.prices, outcome.mw)
        return np.where((outcome.accepted > 0) & (eur < -EVEN_EUR), -per_mwh, 0)

    def first_choice(self, outcome: _Outcome) -> Floats:
        """What a price taker would have accepted at the outcome's prices."""
        chosen = [
            order.clear(curves, outcome.prices[zone], self.day, self.tie_share).accepted
            for _, (curves, order, zone), _ in self.conditional
        ]
        return np.concatenate(chosen, axis=1)

    def withdraw_losers(self, outcome: _Outcome) -> _Outcome:
        while (losses := self.losses(outcome)).any():
            # Of equal losers the last goes, so that the first wins a tie.
            worst = losses.shape[1] - 1 - losses[:, ::-1].astype(np.float32).argmax(axis=1)
            gone = (np.arange(losses.shape[1]) == worst[:, None]) & (losses > 0)
            outcome = self.settle(np.where(gone, 0, outcome.accepted))
        return outcome

    def _hopes(self, outcome: _Outcome) -> Floats:
        """EUR/MWh for the rejected parts that would gain at present prices; else minus infinity."""
        mw = outcome.mw.copy()
        for n, (curves, order, zone), parts in self.conditional:
            if (out := ~outcome.accepted[:, parts].any(axis=1)).any():
                price, whole = outcome.prices[zone][out], np.ones(order.parts)
                mw[out, n] = order.sold(curves, whole, price, self.day, self.tie_share)
        eur, per_mwh = self.worth(outcome.prices, mw)
        held = np.where(outcome.accepted > 0, eur, 0) @ self.rivals
        return np.where((outcome.accepted == 0) & (eur > held + EVEN_EUR), per_mwh, -np.inf)

    def retry(self, outcome: _Outcome) -> _Outcome:
        """Try each rejected part once, the best first, and keep it if no accepted one loses."""
        tried = np.zeros(outcome.accepted.shape, dtype=bool)
        hopes = self._hopes(outcome)
        while (active := (hopes := np.where(tried, -np.inf, hopes)).max(axis=1) > -np.inf).any():
            pick = (np.arange(len(self.owner)) == hopes.argmax(axis=1)[:, None]) & active[:, None]
            tried |= pick
            trial = self.settle(np.where(pick @ self.rivals, 0, outcome.accepted) + pick)
            kept = active & ~self.losses(trial).any(axis=1)
            if (swapped := trial.accepted < outcome.accepted).any():
                # Surplus at the mean of the prices before and after is the change in welfare.
                means = {zone: (p + trial.prices[zone]) / 2 for zone, p in outcome.prices.items()}
                eur, _ = self.worth(means, trial.mw)
                gain = eur.sum(axis=1, where=pick) - eur.sum(axis=1, where=swapped)
                kept &= (gain > EVEN_EUR) | ~swapped.any(axis=1)
            divisible = pick & (self.min_ratios < 1) & ~kept[:, None] & ~self.rivals.any(axis=0)
            if kept.any() or divisible.any():
                outcome = self._largest_share(outcome.replaced(kept, trial), divisible)
                hopes = self._hopes(outcome)
        return outcome

    def _largest_share(self, outcome: _Outcome, pick: Bools) -> _Outcome:
        """Accept as much of each scenario's picked block as leaves no accepted part at a loss."""
        active, start = np.asarray(pick.any(axis=1)), outcome.accepted
        low = share = np.maximum(pick @ self.min_ratios, 1e-6)
        high = np.ones(len(pick))
        for halving in range(_HALVINGS):
            if not active.any():
                break
            trial = self.settle(start + pick * share[:, None])
            fits = active & ~self.losses(trial).any(axis=1)
            outcome, active = outcome.replaced(fits, trial), active if halving else fits
            low, high = np.where(fits, share, low), np.where(fits, high, share)
            share = (low + high) / 2
        return outcome


def clear_auction(
    sales: Sequence[tuple[Curves, Order, str]],
    responses: Mapping[str, Response],
    day: DeliveryDay,
    tie_share: float = 1.0,
) -> Cleared:
    """The prices at which the sales meet the rest of the market, and what each one sells.

    Steps at the final price are matched pro rata. No accepted order loses money at the final
    prices: the worst loser is withdrawn until none is left, and then each rejected one is tried
    again. As in the real auction, an order may be rejected although the final prices would pay it.
    """
    shape = next(iter(responses.values())).published.shape
    if not sales:
        return Cleared({zone: r.price(np.zeros(shape)) for zone, r in responses.items()}, [])
    auction = _Auction([Sale(*sale) for sale in sales], responses, day, tie_share)
    outcome = auction.settle(np.zeros((int(np.prod(shape[:-1])), len(auction.owner))))
    if auction.conditional and (choice := auction.first_choice(outcome)).any():
        outcome = auction.retry(auction.withdraw_losers(auction.settle(choice)))
    matched = []
    for n, (_, order, _) in enumerate(sales):
        mw = np.round(outcome.mw[:, n], 6) + 0.0
        accepted = outcome.accepted[:, auction.owner == n] * mw.any(axis=1, keepdims=True)
        matched.append(Matched(mw.reshape(shape), accepted.reshape(*shape[:-1], order.parts)))
    return Cleared({zone: p.reshape(shape) for zone, p in outcome.prices.items()}, matched)
