"""What a market stage is, and the day's dealings that each one adds to."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from gencosim.bids import Bids, Flag, Position
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.auctions import Auction
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import mw_down
from gencosim.market.markets import Markets
from gencosim.market.rules import RESULT_DELAY
from gencosim.simulation.dispatch import Dispatch
from gencosim.strategy import Strategy
from gencosim.view import View

B = TypeVar("B")
ByZone = Mapping[str, Floats]


class Cleared(NamedTuple):
    prices: ByZone
    position: Position
    """All that has been sold, this market included."""


@dataclass
class Trading:
    """One delivery day's dealings so far."""

    genco: GenCo
    markets: Markets
    day: DeliveryDay
    seed: int
    position: Position
    flags: list[Flag] = field(default_factory=list)
    bids: Bids | None = None
    """The day-ahead ones."""
    accepted: Sequence[Floats] = ()
    """For each unit, the share accepted of each conditional part of its order."""
    prices: dict[str, ByZone] = field(default_factory=dict)
    """At which each stage cleared, by its name."""
    before: dict[str, Position] = field(default_factory=dict)
    after: dict[str, Position] = field(default_factory=dict)
    """The position on either side of each stage, by its name."""

    def book(self, stage: str, cleared: Cleared) -> None:
        self.before[stage] = self.position
        self.prices[stage], self.position = cleared
        self.after[stage] = self.position

    def sold_mwh(self, stage: str) -> Floats:
        """The energy that one stage added to the position."""
        return self.day.period_h * (self.after[stage].energy_mw - self.before[stage].energy_mw)

    @property
    def zones(self) -> list[str]:
        """Of the units."""
        return [unit.zone or self.markets.zone for unit in self.genco.units]

    def unit_prices(self, stage: str) -> Floats:
        return np.array([self.prices[stage][zone] for zone in self.zones])

    def flag(self, kind: str, message: str) -> None:
        if Flag(kind, message) not in self.flags:
            self.flags.append(Flag(kind, message))


class Stage(ABC, Generic[B]):
    """One market: its gate, its rules check, its clearing and its settlement."""

    name: ClassVar[str]
    incomes: ClassVar[tuple[str, ...]] = ()
    """The ledger's columns that `settle` fills. Incomes are taxed."""
    costs: ClassVar[tuple[str, ...]] = ()

    def gate(self, markets: Markets, date: dt.date) -> dt.datetime | None:
        """When it closes for `date`; None if the study has no such market.

        A market that `Markets` does not know of states its own gate, after the day-ahead result.
        """
        return markets.gates(date).get(Auction(self.name))

    def result_time(self, markets: Markets, date: dt.date) -> dt.datetime:
        gate = self.gate(markets, date)
        assert gate is not None
        return gate + RESULT_DELAY

    @abstractmethod
    def ask(self, strategy: Strategy, view: View) -> object: ...

    @abstractmethod
    def check(self, view: View, answer: object) -> B:
        """Raise `BidError` for the first broken rule."""

    @abstractmethod
    def published(self, markets: Markets, day: DeliveryDay) -> ByZone:
        """The historical prices; NaN where there was no result."""

    @abstractmethod
    def clear(self, trading: Trading, bids: B) -> Cleared: ...

    @abstractmethod
    def settle(self, trading: Trading, delivered: Dispatch) -> Mapping[str, Floats]:
        """EUR by unit and period, for any of its columns."""

    def note_missing(self, trading: Trading, price: Floats) -> None:
        if missing := int(np.isnan(price).sum()):
            message = f"no {self.name} price in {missing} periods: nothing traded"
            trading.flag("missing_price", message)


def capped(mw: Floats, cap_mw: Floats | float) -> Floats:
    """The units' volumes, cut pro rata where together they are above the cap."""
    total = mw.sum(axis=0)
    over = total > cap_mw + 1e-6
    return np.where(over, mw_down(mw * cap_mw / np.where(over, total, 1)), np.round(mw, 6))
