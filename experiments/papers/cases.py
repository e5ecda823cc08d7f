"""One case of a study: a day's bids, and what the ledger makes of them over the scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from gencosim.bids import Bids
from gencosim.experiments.papers.history import PastDays
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.prices import DayPrices, Prices
from gencosim.simulation.entry import backtest, day_view, submit
from gencosim.simulation.ledger import COSTS, INCOMES, VOLUMES
from gencosim.simulation.stages.day_ahead_rules import floor_mw
from gencosim.strategy import Strategy
from gencosim.view import View

Figures = Mapping[str, Mapping[str, Sequence[float]]]
"""By figure and source, a value for each case."""


@dataclass
class _Replay(Strategy):
    uses_scenarios: ClassVar[bool] = False
    bids: Bids

    def bid(self, view: View) -> Bids:
        return self.bids


@dataclass(frozen=True, eq=False)
class Case:
    view: View
    bids: Bids

    @classmethod
    def solve(cls, genco: GenCo, strategy: Strategy, past: PastDays, count: int) -> "Case":
        """On `count` scenarios."""
        view = day_view(genco, strategy, day=past.next_day, scenarios=past.scenarios(count))
        return cls(view, submit(strategy, view))

    @cached_property
    def expected(self) -> dict[str, float]:
        """The ledger's profit, its parts and its volumes, averaged over the scenarios."""
        view, replay = self.view, _Replay(replace(self.bids, promise={}))
        day, totals = view.day, []
        for path in view.scenarios.prices:
            prices = Prices((DayPrices(day, path),))
            settled = backtest(view.genco, replay, prices, start=day.date, end=day.date)
            totals.append(settled.days[0].totals)
        chances = view.scenarios.probabilities
        keys = "profit", *INCOMES, *COSTS, *VOLUMES
        return {key: float(chances @ [row[key] for row in totals]) for key in keys}

    @property
    def bilateral_mw(self) -> Floats:
        """By unit and hour, like the next two."""
        return np.array([bid.bilateral_mw for bid in self.bids.units.values()])

    @property
    def accepting_mw(self) -> Floats:
        return floor_mw(self.bids, self.view.price_limits)

    @property
    def matched_mw(self) -> Floats:
        """Expected, and with the price-accepting part."""
        scenarios = self.view.scenarios
        sold = [bid.curves.clear(scenarios.prices) for bid in self.bids.units.values()]
        return np.asarray(scenarios.probabilities @ np.array(sold))

    @property
    def futures_value(self) -> float:
        """The futures' energy at the expected market price."""
        scenarios = self.view.scenarios
        due = sum(contract.due_mw(self.view.day) for contract in self.view.genco.futures)
        return float((scenarios.probabilities @ scenarios.prices * due).sum())


def flags_of(cases: Mapping[str, Case]) -> list[str]:
    return [
        f"Flag in {name} ({kind}): {message}"
        for name, case in cases.items()
        for kind, message in case.view.flags
    ]


def side_by_side(cases: Sequence[str], figures: Figures) -> pd.DataFrame:
    """A column a case, and a row for each figure and each source of it."""
    rows = {(name, source): row for name, by in figures.items() for source, row in by.items()}
    index = pd.MultiIndex.from_tuples(list(rows), names=["figure", "source"])
    return pd.DataFrame([list(row) for row in rows.values()], index, list(cases), dtype=float)


def change(values: Sequence[float]) -> list[float]:
    """In per cent of the first."""
    return [100 * (value - values[0]) / abs(values[0]) if values[0] else np.nan for value in values]
